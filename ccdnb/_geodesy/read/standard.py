"""Tables that geodesy's standard tools write, recognised by their headers or their rows."""

import re
from typing import NamedTuple

from .columns import Column, find_flaw, given_columns, header_labels, read_label, stem_of
from .conventions import POSITION_SERIES, TABLES, TableConvention
from .header import Header, find_header
from .text import TextTable


class Standard(NamedTuple):
    convention: TableConvention
    columns: list[Column]
    header: Header | None = None  # If it has a label for each column.


def recognise(text: TextTable) -> Standard | None:
    return _by_labels(text) or _by_layout(text)


def series_producer(text: TextTable) -> str:
    """Who wrote this table, if it is a time series of positions; or nothing."""
    lines = [line.text for line in (*text.preamble, text.first_row) if line]
    producers = POSITION_SERIES.items()
    return next((name for name, start in producers if any(re.search(start, t) for t in lines)), "")


def _by_labels(text: TextTable) -> Standard | None:
    named = [each for each in TABLES if each.labels and re.fullmatch(each.name, text.path.name)]
    for line in text.preamble:
        for labels in header_labels(line.text):
            stems = {stem_of(label) for label in labels}
            for convention in named:
                if stems.issuperset(convention.labels.split()):
                    columns = _columns(labels, convention.columns)
                    return Standard(convention, columns, Header(line, labels, columns))
    return None


def _by_layout(text: TextTable) -> Standard | None:
    """A header that names the columns in its own way overrules the look of the rows."""
    header = find_header(text)
    if text.first_row is None or (header is not None and not find_flaw(header.columns)):
        return None
    cells, above = text.cells(text.first_row), "\n".join(line.text for line in text.preamble)
    has_header = re.search(r"(?i)\blon\w*\W+lat|\blat\w*\W+lon", above)
    for convention in TABLES:
        if has_header and convention.header:
            fits = re.search(convention.header, above)
        else:
            fits = re.fullmatch(convention.row, " ".join(cells))
        if fits:
            layout = convention.columns.split()
            # Some versions lack a last column of heights.
            layout = layout[:-1] if layout[len(cells) :] == ["height"] else layout
            return Standard(convention, given_columns(layout))
    return None


def _columns(labels: list[str], meanings: str) -> list[Column]:
    """What the producer means by its own labels, and by the others what any table would."""
    known = dict(pair.split("=") for pair in meanings.split())
    own = [read_label(known[stem_of(label)]) for label in labels if stem_of(label) in known]
    columns = []
    for label in labels:
        plain = read_label(label)
        if stem_of(label) in known:
            meant = read_label(known[stem_of(label)])
            columns.append(Column(meant.name, plain.unit or meant.unit, plain.is_rate))
        elif plain.name in {column.name for column in own}:
            columns.append(Column(None))
        else:
            columns.append(plain)
    return columns
