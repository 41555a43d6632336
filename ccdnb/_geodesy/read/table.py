"""The named columns of a table, as numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._types import Array

from .columns import Column, find_flaw, given_columns, header_labels, read_label
from .numbers import is_number, read_columns
from .text import Line, TextTable


@dataclass
class Table:
    """The rows that have no missing value."""

    text: TextTable
    values: dict[str, Array]
    units: dict[str, str | None]
    names: list[str] | None
    line_numbers: Array
    dropped: int
    unused: list[str]

    def require(self, holds: Array, name: str, cause: str) -> None:
        if not holds.all():
            row = int(np.argmin(holds))
            shown = f"{name} is {self.values[name][row]:g}"
            raise self.text.error(self.line_numbers[row], f"{shown}, {cause}")


@dataclass
class Header:
    line: Line
    labels: list[str]
    columns: list[Column]


def find_header(text: TextTable) -> Header | None:
    """The line before the numbers that names the most columns."""
    end = text.first_row.number if text.first_row else np.inf
    candidates = [
        Header(line, labels, [read_label(label) for label in labels])
        for line in text.lines[:500]
        if line.number < end
        for labels in header_labels(line.text)
    ]

    def merit(header: Header) -> tuple[bool, bool, int, int]:
        known = sum(column.name is not None for column in header.columns)
        width = len(_trimmed(text.cells(text.first_row))) if text.first_row else 0
        fits = len(_trimmed(header.labels)) == width
        return known >= 2 and fits, not find_flaw(header.columns), known, header.line.number

    best = max(candidates, key=merit, default=None)
    return best if best and any(merit(best)[:2]) else None


def has_usable_header(path: Path) -> bool:
    header = find_header(TextTable(path))
    return header is not None and not find_flaw(header.columns)


def read_table(path: Path, columns: str | Sequence[str] | None) -> Table:
    text = TextTable(path)
    if text.first_row is None:
        raise ValueError(f"{path} has no rows with a position and a displacement")
    header = find_header(text)
    layout = _header_columns(text, header) if columns is None else given_columns(columns)
    lines, units = _data_lines(text, header)
    rows = [text.cells(line) for line in lines]
    _check_widths(text, lines, rows, layout, header if columns is None else None)

    def cells(index: int) -> list[str]:
        return [row[index] for row in rows]

    used = {c.name: i for i, c in reversed(list(enumerate(layout))) if c.name}
    names = cells(used.pop("name")) if "name" in used else None
    values = read_columns(
        {name: cells(i) for name, i in used.items()},
        lambda row, cause: text.error(lines[row].number, cause),
    )
    whole: Any = np.isfinite(list(values.values())).all(axis=0)
    if not whole.any():
        emptiest = min(values, key=lambda name: np.isfinite(values[name]).sum())
        raise ValueError(f"every row of {path} has a missing value, most often in {emptiest}")
    labelled = zip(header.labels, layout, strict=True) if header and columns is None else ()
    return Table(
        text,
        {name: column[whole] for name, column in values.items()},
        {name: layout[i].unit or units.get(i) for name, i in used.items()},
        names and [name for name, kept in zip(names, whole, strict=True) if kept],
        np.array([line.number for line in lines])[whole],
        int(np.sum(~whole)),
        [label for label, column in labelled if label and column.name is None],
    )


def _header_columns(text: TextTable, header: Header | None) -> list[Column]:
    advice = "name them with --columns, such as lon,lat,heading,incidence,los"
    if header is None:
        assert text.first_row
        raise text.error(text.first_row.number, f"no header says what the columns are; {advice}")
    if flaw := find_flaw(header.columns):
        raise text.error(header.line.number, f"the header's columns {flaw}; {advice}")
    return header.columns


def _data_lines(text: TextTable, header: Header | None) -> tuple[list[Line], dict[int, str | None]]:
    """The rows, and each column's unit as the header or a line beneath it states it."""
    assert text.first_row
    if header is None:
        return list(text.rows_after(text.first_row.number - 1)), {}
    units = {i: column.unit for i, column in enumerate(header.columns)}
    lines = []
    for line in text.rows_after(header.line.number):
        is_early = line.number < text.first_row.number
        if is_early and not any(is_number(cell) for cell in text.cells(line) if cell.strip("-")):
            units |= {
                i: u for i, cell in enumerate(text.cells(line)) if (u := read_label(cell).unit)
            }
        elif line.text != header.line.text:  # Joined files repeat their header.
            lines.append(line)
    return lines, units


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _check_widths(
    text: TextTable,
    lines: list[Line],
    rows: list[list[str]],
    layout: list[Column],
    header: Header | None,
) -> None:
    """A cell too many or too few would shift the others into the wrong columns."""
    needed = max(i + 1 for i, column in enumerate(layout) if column.name)
    usual = Counter(len(_trimmed(row)) for row in rows).most_common(1)[0][0]
    width = len(_trimmed(header.labels)) if header else max(usual, needed)
    is_delimited = text.delimiter is not None
    for line, row in zip(lines, rows, strict=True):
        too_many = len(_trimmed(row)) > max(width, len(header.labels) if header else usual)
        if too_many or len(row) < (needed if is_delimited else width):
            raise text.error(line.number, f"there are {len(row)} values, but {width} columns")
