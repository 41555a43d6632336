"""A table's columns as observations, in metres."""

import os
from pathlib import Path

import numpy as np

from ccdnb._geodesy.observations import LocalObservations, Observations
from ccdnb._types import Array

from . import looks, plausible
from .columns import COMPONENTS, MEASURED
from .options import Options
from .table import Table, read_table
from .units import METRES_PER, is_per_year, metres_per, unit_in

_NARROWEST_SCENE = 100.0  # Metres. Below this, x and y are likelier to be degrees or kilometres.
_BEYOND_ANY_STATION = 10.0  # No real value is this many times as large as all the others.


def read_points(path: Path, label: str, options: Options) -> Observations:
    table = read_table(path, label, options)
    convention, claims = table.convention, table.claims
    measured = [name for name in MEASURED if name in table.values]
    heights = _heights(table)
    _drop_missing(table, measured, options)
    _drop_superseded(table)
    # What the file means is judged on all of it, since a crop may be quiet in any unit.
    measured = _without_empty_vertical(table, measured)
    units, is_track = _displacement_units(table, measured, options), measured == ["los"]
    if options.crop is not None:
        table.drop(~options.within_crop(*_position(table, options)), "outside the crop")
    position, geographic = _position(table, options)
    if convention.caveat:
        claims.warn(convention.caveat)
    if options.coherence is not None:
        claims.notes.append("--coherence is not used, since this is a table")

    components = [_in_metres(table, name, units[name] or "m", options) for name in measured]
    unstated = (part for name, part in zip(measured, components, strict=True) if not units[name])
    doubts = (plausible.judge_as_metres(position, part, is_track)[0] for part in unstated)
    if doubt := next(filter(None, doubts), ""):
        claims.warn(doubt)
    displacement = np.concatenate(components)
    if is_track:
        look = _line_of_sight(table, position[:, 1] if geographic else None, options)
        displacement *= claims.sign(units["los"], convention.sign)
    else:
        axes = [COMPONENTS.index(name) for name in measured]
        look = np.repeat(np.eye(3)[axes], len(table), axis=0)
    height = None if heights is None else _at_every_row(table, position, heights)
    sigma = _sigma(table, units, options)
    is_rate = table.states_a_rate or is_per_year(options.units, convention.unit)
    kind = LocalObservations if convention.has_own_origin and not geographic else Observations
    return kind(
        np.tile(position, (len(measured), 1)),
        displacement,
        look,
        sigma,
        geographic,
        is_track,
        label,
        table.names * len(measured) if table.names else None,
        tuple(claims.notes),
        None if height is None else np.tile(height, len(measured)),
        tuple(claims.warnings),
        per_year=is_rate or None,
    )


def _heights(table: Table) -> dict[int, float] | None:
    """Takes the column out, since a flaw in it costs no row. Gives metres by line number."""
    if "height" not in table.values:
        return None
    stated = table.values.pop("height")
    metres = stated * METRES_PER.get(table.units["height"] or "m", np.nan)
    is_known = plausible.is_height(metres) & ~plausible.is_code(stated, _BEYOND_ANY_STATION)
    if is_known.mean() < 0.5:
        table.claims.notes.append(
            "most heights are missing, or are not the ground's, so none is used"
        )
        return None
    return dict(zip(table.line_numbers[is_known], metres[is_known], strict=True))


def _at_every_row(table: Table, position: Array, heights: dict[int, float]) -> Array | None:
    from scipy.spatial import KDTree

    height = np.array([heights.get(number, np.nan) for number in table.line_numbers])
    lacks = np.isnan(height)
    if lacks.all():
        return None
    if lacks.any():
        height[lacks] = height[~lacks][KDTree(position[~lacks]).query(position[lacks])[1]]
        table.claims.notes.append(f"{lacks.sum()} rows have no height, and take their neighbours'")
    return height


def _drop_missing(table: Table, measured: list[str], options: Options) -> None:
    cells = np.array(list(table.values.values()))
    is_missing = ~np.isfinite(cells)
    is_incomplete = np.asarray(is_missing.any(axis=0))
    if is_incomplete.all():
        emptiest = list(table.values)[is_missing.sum(axis=1).argmax()]
        raise ValueError(
            f"every row of {table.text.path} has a missing value, most often in {emptiest}"
        )
    table.drop(is_incomplete, "with NaN")
    is_huge = np.max(np.abs(list(table.values.values())), axis=0) > plausible.HUGE
    table.drop(is_huge, f"with a no-data value beyond {plausible.HUGE:g}")

    if options.nodata is not None:
        is_stated = np.any([table.values[name] == options.nodata for name in measured], axis=0)
        table.drop(is_stated, f"with the no-data value {options.nodata:g}")
    for name in measured:
        values = table.values[name]
        advice = "a no-data code? Write NaN, or name it with --nodata"
        table.require(~plausible.is_code(values, _BEYOND_ANY_STATION), name, advice)
        is_suspect = plausible.is_code(values)
        check = table.require if is_suspect.sum() > 1 else table.doubt
        check(~is_suspect, name, advice)
    if measured == ["los"] and (fill := plausible.fill_value(table.values["los"])) is not None:
        table.drop(table.values["los"] == fill, f"with exactly {fill:g}, taken for no-data")


def _drop_superseded(table: Table) -> None:
    if table.convention.repeats_stations and table.names:
        # A station is listed again after each jump in its position.
        last_rows = {name: row for row, name in enumerate(table.names)}
        is_superseded = ~np.isin(np.arange(len(table)), list(last_rows.values()))
        table.drop(is_superseded, "whose station is listed again later")


def _without_empty_vertical(table: Table, measured: list[str]) -> list[str]:
    """Horizontal velocity fields are often padded with a vertical of zeros."""
    if measured != list(COMPONENTS) or len(table) < plausible.ENOUGH_TO_JUDGE:
        return measured
    if table.values["up"].any() or not table.values["east"].any():
        return measured
    table.claims.notes.append("up is 0 at every station, so it is not used")
    return measured[:2]


def _displacement_units(
    table: Table, measured: list[str], options: Options
) -> dict[str, str | None]:
    """A column's label comes first, since --units is for columns that state none."""
    labelled, given = {name: table.units[name] for name in measured}, unit_in(options.units)
    if given and (others := {unit for unit in labelled.values() if unit} - {given}):
        table.claims.warn(
            f"has columns in {' and '.join(sorted(others))}, to which --units ({given}) does not "
            "apply; to overrule a label, give the unit in --columns, as in los_mm"
        )
    if all(labelled.values()):
        return labelled
    if measured == ["los"] and options.wavelength and not (given or table.convention.unit):
        table.claims.notes.append("values are taken as phase in radians, as a wavelength is given")
        return {"los": "rad"}
    stated = _stated_unit(table, measured, is_needed=not (given or table.convention.unit))
    shared = table.claims.settle("units", given, stated, unit_in(table.convention.unit))
    if shared:
        table.claims.notes.append(f"displacements are taken in {shared}")
    return {name: unit or shared for name, unit in labelled.items()}


def _stated_unit(table: Table, measured: list[str], is_needed: bool) -> str | None:
    """The one unit that the other components, or else the comments, state."""
    labelled = {unit for name in measured if (unit := table.units[name])}
    units = labelled or table.commented_units
    if not units:
        return None
    values = np.concatenate([table.values[name] for name in measured])
    if len(units) == 1 and (labelled or not plausible.is_too_small_for(min(units), values)):
        return min(units)
    if is_needed:
        table.claims.warn(
            f"mentions {' and '.join(sorted(units))}, but its values of up to "
            f"{abs(values).max():.2g} are taken in m; say with --units which is right"
        )
    return None


def _in_metres(table: Table, name: str, default: str, options: Options) -> Array:
    unit = table.units[name] or default
    return table.values[name] * metres_per(unit, options.wavelength, f"{table.text.path}: {name}")


def _position(table: Table, options: Options) -> tuple[Array, bool]:
    """With whether it is in degrees."""
    values, convention = table.values, table.convention
    if {"lon", "lat"} <= values.keys():
        return _lon_lat(table, "lon", "lat"), True
    units = [table.units[name] or "" for name in "xy"]
    could_be_degrees = abs(values["x"]).max() <= 360 and abs(values["y"]).max() <= 90
    says_degrees = all(unit.startswith(("deg", "°")) for unit in units)
    if says_degrees or (convention.may_be_degrees and could_be_degrees):
        return _lon_lat(table, "x", "y"), True
    # A unit that is stated for one axis holds for both.
    position = np.column_stack(
        [_in_metres(table, name, max(units) or "m", options) for name in "xy"]
    )
    if convention.crs:
        from pyproj import Transformer

        to_degrees = Transformer.from_crs(convention.crs, "EPSG:4326", always_xy=True)
        return np.column_stack(to_degrees.transform(*position.T)), True
    span = np.ptp(position, axis=0).max()
    if not any(units) and len(table) >= plausible.ENOUGH_TO_JUDGE and 0 < span < _NARROWEST_SCENE:
        doubt = (
            f"has x and y that span only {span:.3g}, which is little for metres. Are they degrees, "
            "or kilometres? Then"
        )
        if convention.producer and convention.has_own_origin:
            advice = "add the scene's corner, which it leaves out, and name the columns lon,lat"
            raise ValueError(f"{table.text.path} {doubt} {advice}")
        table.claims.warn(
            f"{doubt} name the columns lon,lat or x_km,y_km (or else x_m,y_m), in the header or "
            "by --columns"
        )
    return position, False


def _lon_lat(table: Table, east: str, north: str) -> Array:
    lon, lat = table.values[east], table.values[north]
    cause = "outside -90 to 90; are the columns swapped, or in metres?"
    table.require(abs(lat) <= 90, north, cause)
    table.require(abs(lon) <= 360, east, "outside -360 to 360; is it in metres?")
    return np.column_stack([np.where(lon < -180, lon + 360, lon), lat])


def _line_of_sight(table: Table, latitude: Array | None, options: Options) -> Array:
    """The angles that are given, and the table's own for the rest."""
    own = {name: table.values[name] for name in looks.NAMES & table.values.keys()}
    given = {}
    for name, angle in options.angles.items():
        if not isinstance(angle, str | os.PathLike):
            given[name] = np.full(len(table), float(angle))
        elif not looks.complete_way(own):
            raise ValueError(f"{table.text.path} is a table, so {name} must be a number")

    def vectors(angles: dict[str, Array], *checks: looks.Check) -> Array:
        units = {name: table.units[name] for name in angles if angles[name] is own.get(name)}
        return looks.look_vectors(angles, units, options.look, latitude, *checks)

    used, unused = looks.completed(given, own), looks.completed(own, given)
    is_own_used = "angles" in options.meant_for_others
    if is_own_used:
        used, unused = unused, used
    if not looks.complete_way(used):
        table.claims.notes.append("no look direction is given, so it is taken as vertical")
        if table.convention.producer or used:
            table.claims.warn(looks.TAKEN_AS_VERTICAL)
        return np.array([0.0, 0.0, 1.0])
    table.values |= used  # For the checks to show.
    look = vectors(used, table.require, looks.unchecked if options.any_heading else table.doubt)
    if given:
        looks.compare(look, vectors(unused), is_own_used, table.claims)
    return look


def _sigma(table: Table, units: dict[str, str | None], options: Options) -> Array | None:
    """`units` holds each measured component's, which its sigma shares unless it has its own."""
    names = {
        component: f"sigma_{component}" if f"sigma_{component}" in table.values else "sigma"
        for component in units
    }
    lacking = [component for component, name in names.items() if name not in table.values]
    if len(lacking) == len(names):
        return None
    if lacking:
        raise ValueError(
            f"{table.text.path}: some components have a sigma, but {lacking[0]} has none"
        )
    sigma = np.concatenate(
        [_in_metres(table, name, units[of] or "m", options) for of, name in names.items()]
    )
    if table.convention.producer:
        # Producers round small sigmas to 0, or write 0 for want of any.
        return np.maximum(sigma, sigma[sigma > 0].min()) if (sigma > 0).any() else None
    for name in names.values():
        table.require(table.values[name] > 0, name, "but a standard deviation must be positive")
    return sigma
