"""What each column of a table holds, from its header or from the user."""

import re
from collections.abc import Sequence
from typing import NamedTuple

COMPONENTS = ("east", "north", "up")
LOOK = ("look_e", "look_n", "look_u")
METRES_PER = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}

_ALIASES = {
    "name": "station site sta stat id code stationname stationid sitename",
    "lon": "long longitude lng",
    "lat": "latitude",
    "x": "easting utmx utme",
    "y": "northing utmy utmn",
    "los": "dlos ulos vlos losdisp losdisplacement losvel losvelocity d disp displacement "
    "deformation value vel velocity rate",
    "sigma": "sig std stdev stddev sd err error uncertainty sigmalos lossigma "
    "losstd loserr loserror",
    "heading": "head headingangle",
    "incidence": "inc incidenceangle incangle",
}
for _component, _axis, _look in zip(COMPONENTS, "xyz", LOOK, strict=True):
    _letter = _component[0]
    _spellings = (_letter, _axis, _component)
    _values = [prefix + s for prefix in ("u", "v", "d") for s in _spellings]
    _errors = [
        p + s for p in ("s", "e", "sig", "sigma", "std", "err") for s in (*_spellings, *_values)
    ]
    _ALIASES[_component] = " ".join([_letter, *_values] + ["vertical"] * (_component == "up"))
    _ALIASES[f"sigma_{_component}"] = " ".join(_errors + [s + "sigma" for s in _spellings])
    _ALIASES[_look] = " ".join(p + s for p in ("look", "los", "l", "unit") for s in _spellings)

_MEANINGS = {
    alias: name
    for name, aliases in _ALIASES.items()
    for alias in (name.replace("_", ""), *aliases.split())
}
_UNIT = re.compile(
    r"(?:^|[\s_(\[]+)(mm|cm|km|m|deg|degrees?|°|rad|radians?)(?:[/_\s]*(?:yr|y|year|a))?[\s)\]]*$"
)


class Column(NamedTuple):
    name: str | None  # None for a column that is not used.
    unit: str | None = None


def read_label(label: str) -> Column:
    """'LOS (mm/yr)' is the column los, in mm."""
    label = label.strip().strip("\"'").lower()
    unit = _UNIT.search(label)
    stem = re.sub(r"[\W_]", "", label[: unit.start()] if unit else label)
    return Column(_MEANINGS.get(stem), unit and unit[1])


def header_labels(text: str) -> list[list[str]]:
    """The ways to split a line that may be a header, whose separator need not be the rows'."""
    text = re.sub(r"""^\s*("?)[#%/\s]*([\w ]+:\s)?""", r"\1", text)
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?', text)
    return [[cell.strip() for cell in text.split(mark)] for mark in "\t;|,"] + [words]


def given_columns(columns: str | Sequence[str]) -> list[Column]:
    labels = re.split(r"\s*,\s*|\s+", columns.strip()) if isinstance(columns, str) else columns
    found = [read_label(label) for label in labels]
    for label, column in zip(labels, found, strict=True):
        if column.name is None and label.strip() not in ("-", "_", ""):
            raise ValueError(f"unknown column {label!r}; use - or one of {', '.join(_ALIASES)}")
    if flaw := find_flaw(found):
        raise ValueError(f"the columns {','.join(labels)} {flaw}")
    return found


def find_flaw(columns: list[Column]) -> str:
    """Why these columns do not describe observations, or nothing."""
    names = [column.name for column in columns if column.name not in (None, "name")]
    present = set(names)
    if not ({"lon", "lat"} <= present or {"x", "y"} <= present):
        return "give no position: lon and lat, or x and y"
    if not present & {"los", *COMPONENTS}:
        return "give no displacement: los, or east, north, up"
    if twice := next((name for name in names if names.count(name) > 1), None):
        return f"give {twice} twice"
    for group in ("heading", "incidence"), LOOK:
        if present & set(group) and (missing := [name for name in group if name not in present]):
            return f"give only part of the look direction: {missing[0]} is missing"
    if "los" in present and present & set(COMPONENTS):
        return "mix los with east, north or up; a look vector's columns are look_e, look_n, look_u"
    return ""
