"""Units that a table's cells state: in a row beneath the header, or after each number."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from . import looks
from .columns import header_labels
from .header import Header, trimmed
from .numbers import is_number, split_unit
from .text import Line, TextTable
from .units import METRES_PER, UNIT, is_per_year, unit_in

_RADIANS_PER = {"deg": math.pi / 180, "rad": 1.0}
_ANGLES = {"lon", "lat", *looks.NAMES} - set(looks.VECTOR)
_IN_A_ROW_OF_UNITS = re.compile(rf"(?i)\W*(?:({UNIT})|n/?a|none|unitless|1)?\W*")


def _short(unit: str) -> str:
    """'Degrees' is deg, and 'millimetres/yr' is mm."""
    unit = unit.lower()
    return "deg" if unit.startswith(("deg", "°")) else unit_in(unit) or "km"


def units_in_row(text: TextTable, line: Line) -> dict[int, str]:
    """By column, if this line has nothing but a unit or a stand-in, such as a dash, for each."""
    assert text.first_row
    row = text.cells(text.first_row)
    for cells in text.cells(line), *header_labels(line.text):
        matches = [_IN_A_ROW_OF_UNITS.fullmatch(cell) for cell in cells]
        if all(matches) and len(trimmed(row)) <= len(cells) <= len(row):
            return {i: _short(match[1]) for i, match in enumerate(matches) if match and match[1]}
    return {}


def word_beneath(text: TextTable, header: Header, index: int) -> str:
    """What stands between a column's label and its numbers, unless it is a unit or a stand-in."""
    for line in text.preamble:
        if line.number > header.line.number and not line.is_comment:
            cell = "".join(text.cells(line)[index : index + 1])
            if not (_IN_A_ROW_OF_UNITS.fullmatch(cell) or is_number(cell)):
                return cell
    return ""


class Quantities(NamedTuple):
    numbers: list[str]  # The cells without their units.
    unit: str | None
    factors: Array | float = 1.0  # From each cell's unit to that one.
    is_rate: bool = False


def quantities(
    name: str, cells: list[str], labelled: str | None, error: Callable[[int, str], Exception]
) -> Quantities:
    """A cell's own unit holds for it. One without has the label's, or that of all the others."""
    if not any(split_unit(cell)[1] for cell in cells):
        return Quantities(cells, labelled)
    numbers, stated = zip(*map(split_unit, cells), strict=True)
    spellings = list(dict.fromkeys(filter(None, stated)))
    unit, is_rate = _short(labelled or spellings[0]), is_per_year(spellings[0])
    sizes = _RADIANS_PER if name in _ANGLES or unit in _RADIANS_PER else METRES_PER

    def refuse(row: int, cause: str) -> Exception:
        return error(row, f"{name} is {cells[row]!r}, {cause}")

    factors = {"": 1.0}
    for spelling in spellings:
        if not {unit, _short(spelling)} <= sizes.keys() or is_per_year(spelling) != is_rate:
            raise refuse(stated.index(spelling), "whose unit does not suit its column")
        factors[spelling] = sizes[_short(spelling)] / sizes[unit]
    if labelled is None and len(set(factors.values())) > 1:
        for row, cell in enumerate(cells):
            if not stated[row] and any(map(str.isdigit, cell)):
                raise refuse(row, "without a unit, in a column that has several")
    return Quantities(list(numbers), unit, np.array([factors[s] for s in stated]), is_rate)
