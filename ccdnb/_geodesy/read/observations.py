"""One InSAR track or GNSS table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ccdnb import _checks as check
from ccdnb._files import PathLike
from ccdnb._types import Array

from .columns import COMPONENTS, LOOK, METRES_PER
from .table import Table, read_table

_NO_DATA_CODES = (-9999, -99999, -32768, 9999, 99999)


@dataclass(eq=False)
class Observations:
    """Displacements, each measured at one position along one direction.

    Attributes:
        position: (n, 2) east and north in metres, or longitude and latitude if `geographic`.
        displacement: (n,) in metres, positive along `look`.
        look: (n, 3) or (3,) unit vectors (east, north, up); for InSAR, toward the satellite.
        sigma: (n,) standard deviations in metres, if they are known.
        geographic: whether `position` is in degrees.
        is_track: whether the data are relative, as InSAR is, and so get an offset of their own.
        label: what reports call this set.
        names: each datum's station, if they have names.
        notes: what the reader dropped or assumed.
    """

    position: Array
    displacement: Array
    look: Array | tuple[float, float, float] = (0.0, 0.0, 1.0)
    sigma: Array | None = None
    geographic: bool = False
    is_track: bool = True
    label: str = "data"
    names: Sequence[str] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        n = np.size(self.displacement)
        shapes = {"position": (n, 2), "displacement": (n,), "look": (n, 3), "sigma": (n,)}
        for name, shape in shapes.items():
            if (value := getattr(self, name)) is not None:
                array = check.finite(name, check.numeric(name, value, real=True))
                if not n or array.shape not in (shape, () if name == "sigma" else shape[1:]):
                    raise ValueError(f"{name} has shape {array.shape}, but must have shape {shape}")
                setattr(self, name, np.broadcast_to(array, shape).astype(float))
        if self.sigma is not None and not (self.sigma > 0).all():
            raise ValueError("sigma must be positive")

    def __len__(self) -> int:
        return self.displacement.size


def read_observations(
    path: PathLike,
    columns: str | Sequence[str] | None = None,
    *,
    units: str = "m",
    sign: str = "toward",
) -> Observations:
    """Read an InSAR track or a GNSS table.

    Args:
        path: a text table.
        columns: what the columns hold, such as "lon,lat,heading,incidence,los". By default the
            header says.
        units: "m", "cm" or "mm", for displacements whose column states no unit.
        sign: whether a positive `los` is motion "toward" the satellite, or "away" from it.
    """
    if units not in ("m", "cm", "mm"):
        raise ValueError(f"units must be m, cm or mm, not {units!r}")
    if sign not in ("toward", "away"):
        raise ValueError(f"sign must be toward or away, not {sign!r}")
    table = read_table(Path(path), columns)
    values, count = table.values, len(table.line_numbers)
    geographic = {"lon", "lat"} <= values.keys()
    measured = [name for name in ("los", *COMPONENTS) if name in values]
    for name in measured:
        table.require(~np.isin(values[name], _NO_DATA_CODES), name, "a no-data code? Write NaN")
    notes = [f"dropped {table.dropped} of {count + table.dropped} rows with NaN"] * bool(
        table.dropped
    )
    if table.unused:
        notes.append(f"columns not used: {', '.join(table.unused)}")

    displacement = np.concatenate([_in_metres(table, name, units) for name in measured])
    if is_track := measured == ["los"]:
        look = _line_of_sight(table)
        displacement *= 1 if sign == "toward" else -1
        if not values.keys() & {"heading", "look_u"}:
            notes.append("no look direction is given, so it is taken as vertical")
    else:
        look = np.repeat(np.eye(3)[[COMPONENTS.index(name) for name in measured]], count, axis=0)
    return Observations(
        np.tile(_position(table, geographic), (len(measured), 1)),
        displacement,
        look,
        _sigma(table, measured, units),
        geographic,
        is_track,
        Path(path).name,
        table.names and table.names * len(measured),
        tuple(notes),
    )


def _in_metres(table: Table, name: str, default: str) -> Array:
    if (unit := table.units[name] or default) not in METRES_PER:
        raise ValueError(f"{table.text.path}: {name} is in {unit}, but must be a length")
    return table.values[name] * METRES_PER[unit]


def _position(table: Table, geographic: bool) -> Array:
    if not geographic:
        return np.column_stack([_in_metres(table, name, "m") for name in "xy"])
    lon, lat = table.values["lon"], table.values["lat"]
    table.require(
        abs(lat) <= 90, "lat", "outside -90 to 90; are the columns swapped, or in metres?"
    )
    table.require(abs(lon) <= 360, "lon", "outside -360 to 360; is it in metres?")
    return np.column_stack([lon, lat])


def _line_of_sight(table: Table) -> Array:
    values = table.values
    if "look_u" in values:
        look = np.column_stack([values[name] for name in LOOK])
        lengths = np.linalg.norm(look, axis=1)
        table.require(abs(lengths - 1) < 0.02, "look_u", "and the look vector's length is not 1")
        table.require(look[:, 2] >= 0, "look_u", "but the vector must point up, to the satellite")
        return look / lengths[:, None]
    if "heading" not in values:
        return np.array([0.0, 0.0, 1.0])
    heading, incidence = (
        values[name] if (table.units[name] or "").startswith("rad") else np.radians(values[name])
        for name in ("heading", "incidence")
    )
    table.require(
        (incidence >= 0) & (incidence < np.pi / 2), "incidence", "outside 0 to 90 degrees"
    )
    if incidence.max() < np.radians(np.pi / 2):
        table.require(incidence == 0, "incidence", "too small for degrees; is it incidence_rad?")
    across = np.sin(incidence)
    return np.column_stack([-across * np.cos(heading), across * np.sin(heading), np.cos(incidence)])


def _sigma(table: Table, measured: list[str], units: str) -> Array | None:
    names = [f"sigma_{n}" if f"sigma_{n}" in table.values else "sigma" for n in measured]
    if missing := [
        n for n, sigma in zip(measured, names, strict=True) if sigma not in table.values
    ]:
        if len(missing) < len(measured):
            raise ValueError(
                f"{table.text.path}: some components have a sigma, but {missing[0]} has none"
            )
        return None
    for name in names:
        table.require(table.values[name] > 0, name, "but a standard deviation must be positive")
    pairs = zip(measured, names, strict=True)
    return np.concatenate([_in_metres(table, s, table.units[n] or units) for n, s in pairs])
