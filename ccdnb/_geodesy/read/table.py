"""The named columns of a table, as numbers."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ccdnb._types import Array

from . import looks
from .cell_units import Quantities, quantities, units_in_row, word_beneath
from .claims import Claims
from .columns import MEASURED, Column, find_flaw, given_columns, read_label
from .conventions import TableConvention
from .header import Header, comments_state_a_rate, find_header, trimmed, units_in_comments
from .numbers import is_number, read_columns
from .options import Options
from .standard import recognise, series_producer
from .text import Line, TextTable

# A spreadsheet's last rows. In capitals, MEAN or SUM could be a station.
_SUMMARY = re.compile(
    r"""\W*((?i:(grand )?totals?|average)|[Ss]um|[Mm]ean):?["']?\s*([,;|]|\s[-+\d])"""
)
_SERIES = (
    "is a time series of positions from {}, but an inversion needs one displacement or velocity "
    "for each station; subtract two dates, or use a table of velocities such as MIDAS's"
)


@dataclass
class Table:
    text: TextTable
    convention: TableConvention
    claims: Claims
    values: dict[str, Array]
    units: dict[str, str | None]
    commented_units: set[str]
    names: list[str] | None
    line_numbers: Array
    states_a_rate: bool

    def __len__(self) -> int:
        return len(self.line_numbers)

    def require(self, holds: Array, name: str, cause: str) -> None:
        if not holds.all():
            row = int(np.argmin(holds))
            shown = f"{name} is {self.values[name][row]:g}"
            raise self.text.error(self.line_numbers[row], f"{shown}, {cause}")

    def doubt(self, holds: Array, name: str, cause: str) -> None:
        try:
            self.require(holds, name, cause)
        except ValueError as complaint:
            self.claims.warnings.append(f"{complaint}.")

    def drop(self, rows: Array, which: str) -> None:
        """Remove the rows for which `rows` is true, and say so."""
        if rows.all():
            raise ValueError(f"{self.text.path} has only rows {which}")
        if not rows.any():
            return
        self.claims.notes.append(f"dropped {rows.sum()} of {len(self)} rows {which}")
        self.values = {name: column[~rows] for name, column in self.values.items()}
        self.line_numbers = self.line_numbers[~rows]
        if self.names:
            self.names = [self.names[row] for row in np.flatnonzero(~rows)]


def options_settled_by(path: Path, options: Options) -> set[str]:
    """Those that this table can do without."""
    text = TextTable(path)
    standard, header = recognise(text), find_header(text)
    if standard is not None:
        columns, settled = standard.columns, {"columns", "units", "sign", "wavelength"}
    elif header is not None and not find_flaw(header.columns, options.angles):
        columns, settled = header.columns, {"columns"}
    else:
        return {"columns"} if series_producer(text) else set()
    names = {column.name for column in columns if column.name}
    if all(column.unit for column in columns if column.name in MEASURED):
        settled.add("units")
    if "los" not in names:
        settled |= {"sign", "wavelength"}
    return settled | {"angles"} if "los" not in names or looks.complete_way(names) else settled


def read_table(path: Path, label: str, options: Options) -> Table:
    """Every row, with NaN for what is missing."""
    text = TextTable(path)
    if text.first_row is None:
        raise ValueError(f"{path} has no rows with a position and a displacement")
    standard = recognise(text)
    convention = TableConvention(columns="")
    labels: list[str] = []
    if options.columns is not None:
        header, layout = find_header(text), given_columns(options.columns, options.angles)
        if standard is not None:  # Naming the columns does not move their origin.
            convention = replace(convention, has_own_origin=standard.convention.has_own_origin)
    elif standard is not None:
        convention, layout, header = standard
        labels = header.labels if header else []
    else:
        header = _require_header(text, find_header(text), options)
        layout, labels = header.columns, header.labels
    text.joins_units = _units_follow_numbers(text, layout, header)
    claims = Claims(label, options, convention)
    lines, units = _data_lines(text, header)
    while len(lines) > 1 and _SUMMARY.match(lines[-1].text):
        claims.notes.append(f"line {lines.pop().number} is not used, since it sums up the others")
    used = _used_columns(layout)
    cells = _cells_by_column(text, lines, used, labels)
    names = cells.pop("name", None)
    if convention.producer:
        claims.notes.append(f"read as a table from {convention.producer}")
    elif unused := [name for i, name in enumerate(labels) if name and i not in used.values()]:
        claims.notes.append(f"columns not used: {', '.join(unused)}")
    if producer := series_producer(text):
        claims.warn(f"looks like a time series of positions from {producer}, not displacements")

    def error(row: int, cause: str) -> ValueError:
        return text.error(lines[row].number, cause)

    labelled = {name: layout[i].unit or units.get(i) for name, i in used.items()}
    heights = cells.pop("height", None)
    stated = {name: quantities(name, cells[name], labelled[name], error) for name in cells}
    values = _values(stated, error)
    for name in sorted(used.keys() & MEASURED):
        is_open = not (stated[name].unit or options.units or convention.unit)
        if is_open and header and (word := word_beneath(text, header, used[name])):
            claims.warn(f"has {word!r} beneath {name}, which is no known unit; give --units")
    if heights is not None:
        try:
            stated["height"] = quantities("height", heights, labelled["height"], error)
            values = _values(stated, error)
        except ValueError as flaw:
            claims.warnings.append(f"{flaw}; so no height is used.")

    header_line = header.line if header else None
    own = [layout, header.columns] if header and len(header.columns) == len(layout) else [layout]
    is_rate = any(
        stated[name].is_rate or any(columns[used[name]].is_rate for columns in own)
        for name in used.keys() & MEASURED
    )
    table = Table(
        text,
        convention,
        claims,
        values,
        {name: column.unit for name, column in stated.items()},
        units_in_comments(text, header_line),
        names,
        np.array([line.number for line in lines]),
        is_rate or comments_state_a_rate(text, header_line),
    )
    if starred := text.starred_rows():
        claims.warn(f"has rows that start with *, as line {starred[0]} does; they are left out")
    return table


def _values(
    stated: dict[str, Quantities], error: Callable[[int, str], Exception]
) -> dict[str, Array]:
    numbers = read_columns({name: column.numbers for name, column in stated.items()}, error)
    return {name: numbers[name] * column.factors for name, column in stated.items()}


def _units_follow_numbers(text: TextTable, layout: list[Column], header: Header | None) -> bool:
    """Not if the "mm" of "12.5 mm" has a label of its own, or is skipped by --columns."""
    assert text.first_row
    words = text.unit_words(text.first_row)
    if not words:
        return False
    if header is not None and header.columns == layout:
        return len(trimmed(header.labels)) != len(text.cells(text.first_row)) + len(words)
    return {layout[index].name for index in words if index < len(layout)} != {None}


def _require_header(text: TextTable, header: Header | None, options: Options) -> Header:
    is_unusable = header is None or find_flaw(header.columns, options.angles)
    if is_unusable and (producer := series_producer(text)):
        raise ValueError(f"{text.path} {_SERIES.format(producer)}")
    advice = "name them with --columns, such as lon,lat,heading,incidence,los"
    if header is None:
        assert text.first_row
        raise text.error(text.first_row.number, f"no header says what the columns are; {advice}")
    if flaw := find_flaw(header.columns, options.angles):
        raise text.error(header.line.number, f"the header's columns {flaw}; {advice}")
    return header


def _used_columns(layout: list[Column]) -> dict[str, int]:
    """The first column of each name, and of several look directions only the best."""
    used: dict[str, int] = {}
    for index, column in enumerate(layout):
        if column.name:
            used.setdefault(column.name, index)
    if "track_angle" in used:
        used.setdefault("heading", used.pop("track_angle"))
    way = looks.complete_way(used)
    if way or "los" not in used:
        spare = looks.NAMES - set(way) if "los" in used else looks.NAMES
        return {name: index for name, index in used.items() if name not in spare}
    return used


def _data_lines(text: TextTable, header: Header | None) -> tuple[list[Line], dict[int, str | None]]:
    """The rows, and each column's unit as the header or a line beneath it states it."""
    assert text.first_row
    below = [line for line in text.preamble if header is None or line.number > header.line.number]
    unit_rows = {line: stated for line in below if (stated := units_in_row(text, line))}
    units: dict[int, str | None] = {i: u for row in unit_rows.values() for i, u in row.items()}
    if header is None:
        return list(text.rows_after(text.first_row.number - 1)), units
    units = {i: column.unit for i, column in enumerate(header.columns)} | units
    lines = []
    for line in text.rows_after(header.line.number):
        is_early = line.number < text.first_row.number
        if is_early and line in unit_rows:
            continue
        if is_early and not any(is_number(cell) for cell in text.cells(line) if cell.strip("-")):
            labelled = (read_label(cell).unit for cell in text.cells(line))
            units |= {i: unit for i, unit in enumerate(labelled) if unit}
        elif line.text != header.line.text:  # Joined files repeat their header.
            lines.append(line)
    return lines, units


def _cells_by_column(
    text: TextTable, lines: list[Line], used: dict[str, int], labels: list[str]
) -> dict[str, list[str]]:
    """Only the used cells are kept, since a row may carry hundreds of dates."""
    needed = max(used.values()) + 1
    columns: dict[str, list[str]] = {name: [] for name in used}
    counts, filled = [], []
    for line in lines:
        row = text.cells(line)
        counts.append(len(row))
        filled.append(len(trimmed(row)))
        if len(row) >= needed:
            for name, index in used.items():
                columns[name].append(row[index])

    # A cell too many or too few would shift the others into the wrong columns.
    usual = Counter(filled).most_common(1)[0][0]
    width = len(trimmed(labels)) if labels else max(usual, needed)
    most = max(width, len(labels))
    # Between delimiters, a row that ends early has only lost columns that are not used.
    least = width if text.delimiter is None else needed
    for line, count, last in zip(lines, counts, filled, strict=True):
        if last > most or count < least:
            raise text.error(line.number, f"there are {count} values, but {width} columns")
    return columns
