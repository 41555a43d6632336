"""What the lines above a table's numbers say about its columns and their unit."""

import re
from dataclasses import dataclass

from .columns import Column, find_flaw, header_labels, read_label
from .text import Line, TextTable
from .units import PER_YEAR

_LENGTHS = {"milli": "mm", "mm": "mm", "centi": "cm", "cm": "cm", "m": "m"}
# Such as "units: mm/yr" or "LOS velocities in millimetres", with no other quantity in between.
_STATED_UNIT = re.compile(
    r"\b(?:units?|los|displacements?|deformation|velocity|velocities|rates?|values|data)\b"
    r"(?:[\s:=(\[\"',;]|\b(?:are|is|in|of|given)\b)*"
    r"(?:(milli|centi|m)m?et(?:er|re)s?|(mm|cm|m))\b",
    re.IGNORECASE,
)
_OTHER_QUANTITY = re.compile(r"(height|elevation|coordinate|position|map|\b[xy])s?\W*$", re.I)
_RATE = re.compile(rf"(?<![\d.] )(?<![\d.])\b(mm|cm|m){PER_YEAR}\b", re.I)


@dataclass
class Header:
    line: Line
    labels: list[str]
    columns: list[Column]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def find_header(text: TextTable) -> Header | None:
    """The line before the numbers that names the most columns."""
    width = len(trimmed(text.cells(text.first_row))) if text.first_row else 0
    best, best_merit = None, (False, False, 0, 0)
    for line in text.preamble:
        for labels in header_labels(line.text):
            columns = [read_label(label) for label in labels]
            known = sum(column.name is not None for column in columns)
            fits_the_rows = known >= 2 and len(trimmed(labels)) == width
            is_usable = not find_flaw(columns)
            merit = fits_the_rows, is_usable, known, line.number
            if (fits_the_rows or is_usable) and merit > best_merit:
                best, best_merit = Header(line, labels, columns), merit
    return best


def comments_state_a_rate(text: TextTable, header: Line | None) -> bool:
    return any(_RATE.search(line.text) for line in text.preamble if line != header)


def units_in_comments(text: TextTable, header: Line | None) -> set[str]:
    """The units of displacement that titles and comments above the numbers state."""
    units = set()
    for line in text.preamble:
        if line == header:
            continue
        for match in _STATED_UNIT.finditer(line.text):
            if not _OTHER_QUANTITY.search(line.text[: match.start()]):
                units.add(_LENGTHS[(match[1] or match[2]).lower()])
        units |= {unit.lower() for unit in _RATE.findall(line.text)}
    return units
