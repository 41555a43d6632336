"""A text table as people save it, split into a preamble and rows of cells."""

import codecs
import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .numbers import is_number
from .units import UNIT

# None stands for runs of blanks. On a tie the earlier one wins.
_DELIMITERS = ("\t", ";", "|", ",", None)
_SAMPLED_LINES, _LONGEST_PREAMBLE = 50, 500
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"""["']?\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|\*)""", re.IGNORECASE)
_NOTHING = re.compile(r"""[\s,;|"']*|[-=+|:\s]{4,}|```\w*""")  # Empty cells, a ruler or a fence.
_UNIT_WORD = re.compile(UNIT)


class Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text.lstrip()))


class TextTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.joins_units = True  # Between blanks: whether "12.5 mm" is one cell, or two.
        texts = re.split(r"\r\n|\r|\n", self._decode(path.read_bytes()))
        self.lines = [Line(n, t) for n, t in enumerate(texts, 1) if not _NOTHING.fullmatch(t)]
        content = [line for line in self.lines if not line.is_comment]
        sample = content[:: max(len(content) // _SAMPLED_LINES, 1)]
        self.delimiter = max(_DELIMITERS, key=lambda d: sum(_score(line, d) for line in sample))
        self.first_row = next((line for line in content if self.is_numeric(line)), None)
        end = self.first_row.number if self.first_row else math.inf
        self.preamble = [line for line in self.lines[:_LONGEST_PREAMBLE] if line.number < end]

    def _decode(self, raw: bytes) -> str:
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
        beginning = raw[:200]
        has_two_byte_letters = beginning.count(0) > len(beginning) // 3
        if encoding == "utf-8" and has_two_byte_letters:
            encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            # Numbers read alike in every legacy code page; only station names can differ.
            text = raw.decode("cp1252", errors="replace")
        text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
        if "\x00" in text:
            raise ValueError(f"{self.path} is not a text table or a known raster; export it as CSV")
        return text

    def cells(self, line: Line) -> list[str]:
        cells = split(line.text, self.delimiter)
        if self.joins_units:
            for index in reversed(self._unit_words(cells)):
                cells[index - 1 : index + 1] = [f"{cells[index - 1]} {cells[index]}"]
        return cells

    def unit_words(self, line: Line) -> list[int]:
        """Which of a row's words are units that follow a number, if blanks part its cells."""
        return self._unit_words(split(line.text, self.delimiter))

    def _unit_words(self, words: list[str]) -> list[int]:
        if self.delimiter is not None:
            return []
        units = (i for i, word in enumerate(words) if i and _UNIT_WORD.fullmatch(word))
        return [i for i in units if is_number(words[i - 1])]

    def is_numeric(self, line: Line) -> bool:
        cells = [cell for cell in self.cells(line) if cell]
        numbers = sum(map(is_number, cells))
        # Dashes stand for missing numbers, but also fill a row of units.
        return numbers >= 3 and 2 * numbers > len(cells) and any(map(str.isdigit, line.text))

    def rows_after(self, number: int) -> Iterator[Line]:
        return (line for line in self.lines if line.number > number and not line.is_comment)

    def starred_rows(self) -> list[int]:
        """The numbers of comments that may be rows, of stations whose names start with a star."""
        starred = (line for line in self.lines if re.match(r'\s*"?\*+[A-Za-z]', line.text))
        return [line.number for line in starred if self.is_numeric(line)]

    def error(self, number: int, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {number}: {cause}")


def split(text: str, delimiter: str | None) -> list[str]:
    text = re.sub(r"\s+[#%]\s.*", "", text) if "#" in text or "%" in text else text
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    if delimiter is None:
        text = re.sub(r"\s", " ", text.strip())
    cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _score(line: Line, delimiter: str | None) -> int:
    """Numbers count for a delimiter, other cells against it, and a line left whole most of all."""
    cells = [cell for cell in split(line.text, delimiter) if cell]
    numbers = sum(map(is_number, cells))
    others = len(cells) - numbers
    return numbers - others if numbers > 1 else -10
