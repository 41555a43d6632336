"""Numbers as people write them: with decimal points or commas, grouped or not."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ccdnb._types import Array

from .units import UNIT

_MISSING = {
    "",
    "-",
    "--",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "nan",
    "-nan",
    "+nan",
    "inf",
    "-inf",
}
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "infinity", "-infinity"}
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "°": "", "\u00a0": " ", "\u202f": " "})


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([ed][-+]?\d+)?")


_WITH_DECIMAL = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_WITH_UNIT = re.compile(rf"(.*[\d.])\s*({UNIT})", re.IGNORECASE)


def split_unit(cell: str) -> tuple[str, str]:
    """'12.5 mm' is 12.5 and mm. A cell without a unit stays whole."""
    may_have_one = cell[-1:].isalpha() or cell.endswith(("-1", "⁻¹"))  # Most cells have none.
    match = _WITH_UNIT.fullmatch(cell) if may_have_one else None
    return (match[1], match[2].lower()) if match else (cell, "")


def _tidy(cell: str) -> str:
    return cell.lower().translate(_SPELLINGS).lstrip("'")


def is_number(cell: str) -> bool:
    """Whether this is a number, with or without a unit, or stands for a missing one."""
    text = _tidy(split_unit(cell)[0])
    return text in _MISSING or any(pattern.fullmatch(text) for pattern in _WITH_DECIMAL.values())


def read_columns(
    columns: Mapping[str, Sequence[str]], error: Callable[[int, str], Exception]
) -> dict[str, Array]:
    """Convert each column. `error(row, cause)` makes the exception for a cell that cannot be."""
    try:
        return {name: np.array(cells, float) for name, cells in columns.items()}
    except ValueError:
        pass
    tidied = {name: [_tidy(cell) for cell in cells] for name, cells in columns.items()}
    decimal = _decimal_mark(tidied)
    out = {name: np.full(len(cells), np.nan) for name, cells in columns.items()}
    for name, texts in tidied.items():
        # 1,234 is taken for a thousand only where its own column shows that it groups digits.
        groups = decimal is not None and any("," in text and "." in text for text in texts)
        for row, text in enumerate(texts):
            if text in _MISSING:
                continue
            shown = f"{name} is {columns[name][row]!r}"
            if not is_number(text) or split_unit(text)[1]:
                raise error(row, f"{shown}, which is not a number")
            other_mark = "." if decimal == "," else ","
            is_grouped = groups and _WITH_DECIMAL[decimal or "."].fullmatch(text)
            if other_mark in text and not is_grouped:
                raise error(
                    row,
                    f"{shown}, and its {other_mark!r} could be a decimal mark or group thousands; "
                    "save the table with one kind of decimal mark and no grouping",
                )
            ungrouped = re.sub(f"[{other_mark} '’]", "", text)
            # Fortran writes its exponents with a d.
            out[name][row] = float(ungrouped.replace(",", ".").replace("d", "e"))
    return out


def _decimal_mark(columns: dict[str, list[str]]) -> str | None:
    """The mark that most cells prove, by being readable with it alone."""
    votes = dict.fromkeys(_WITH_DECIMAL, 0)
    for texts in columns.values():
        for text in texts[:: max(len(texts) // 500, 1)]:
            fitting = [mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
