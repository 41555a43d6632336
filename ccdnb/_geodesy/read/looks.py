"""The unit vector toward the satellite, from each of the ways that processors state it."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

import numpy as np
from scipy.special import cosdg, sindg

from ccdnb._types import Array

from .claims import Claims
from .units import unit_in

_T = TypeVar("_T")
VECTOR = ("look_e", "look_n", "look_u")
# In order of preference, where a file has several.
WAYS = (VECTOR, ("heading", "incidence"), ("azimuth", "incidence"), ("lv_theta", "lv_phi"))
NAMES = {name for way in WAYS for name in way}
# Radar satellites fly within about 20° of a meridian. This allows more, up to the latitude where
# their orbits turn.
_MOST_OFF_MERIDIAN, _POLAR_LATITUDE = 45.0, 72.0
_MOST_DISAGREEMENT = 8.0  # Degrees between two looks. A swath's edge is this far from its middle.

# Called with (holds, name, cause), it shows the first value for which something does not hold.
Check = Callable[[Array, str, str], None]


def complete_way(names: Collection[str]) -> tuple[str, ...]:
    return next((way for way in WAYS if set(way) <= set(names)), ())


def missing_angle(names: Collection[str]) -> str:
    """What would complete a look direction that is given in part, or nothing."""
    if complete_way(names):
        return ""
    begun = next((way for way in WAYS if set(way) & set(names)), ())
    return next((name for name in begun if name not in names), "")


def completed(first: Mapping[str, _T], second: Mapping[str, _T]) -> dict[str, _T]:
    """The best whole look that takes all it can from `first`; or else the parts that there are."""
    both = {**second, **first}
    using_first = (way for way in WAYS if set(way) <= both.keys() and first.keys() <= set(way))
    way = complete_way(first) or next(using_first, ()) or complete_way(both)
    return {name: both[name] for name in way or both}


def compare(used: Array, unused: Array, is_own_used: bool, claims: Claims) -> None:
    """Warn if the look that the options give is not the file's own. Each has a vector per row."""
    one, other = np.median(used, axis=0), np.median(unused, axis=0)
    apart = np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other)), one @ other))
    if apart > _MOST_DISAGREEMENT:
        claims.warn(
            f"has a look of its own, {apart:.0f}° from that of --heading, --azimuth or "
            f"--incidence; {'its own' if is_own_used else 'theirs'} is used"
        )


def unchecked(holds: Array, name: str, cause: str) -> None:
    """The `Check` for angles that are only compared."""


def look_vectors(
    values: Mapping[str, Array],
    units: Mapping[str, str | None],
    side: str | None,
    latitude: Array | None = None,
    require: Check = unchecked,
    doubt: Check = unchecked,
) -> Array:
    """`values` holds one complete way. Angles are in their producer's unit, unless one is given.

    `require` refuses what is impossible, and `doubt` warns of what is unlikely.
    """
    way = complete_way(values)
    if way == VECTOR:
        look = np.column_stack([values[name] for name in VECTOR])
        lengths = np.linalg.norm(look, axis=1)
        require(abs(lengths - 1) < 0.02, "look_u", "and the look vector's length is not 1")
        require(look[:, 2] >= 0, "look_u", "but the vector must point up, to the satellite")
        return look / lengths[:, None]

    def degrees(name: str) -> Array:
        unit = units.get(name) or ("rad" if name.startswith("lv_") else "deg")
        return np.degrees(values[name]) if unit_in(unit) == "rad" else values[name]

    if "lv_theta" in way:  # Up from the horizontal, and anticlockwise from east.
        incidence, bearing = 90 - degrees("lv_theta"), 90 - degrees("lv_phi")
        require(_is_acute(incidence), "lv_theta", "outside 0 to pi/2 radians; is it lv_theta_deg?")
        return _toward(incidence, bearing)

    direction, incidence = way[0], degrees("incidence")
    require(_is_acute(incidence), "incidence", "outside 0 to 90 degrees")
    if incidence.max() < np.pi / 2:
        require(incidence == 0, "incidence", "too small for degrees; is it incidence_rad?")
    if direction == "azimuth":  # Of the look, anticlockwise from north.
        bearing = -degrees("azimuth")
    elif side == "left":
        bearing = degrees("heading") + 90
    else:
        bearing = degrees("heading") - 90
    if np.any(incidence % 90):  # A component of motion has no heading to doubt.
        if not units.get(direction):
            _doubt_radians(values[direction], direction, doubt)
        _doubt_orbit(bearing, direction, latitude, doubt)
    return _toward(incidence, bearing)


def _is_acute(degrees: Array) -> Array:
    return (degrees >= 0) & (degrees <= 90)


def _toward(incidence: Array, bearing: Array) -> Array:
    """From degrees off the vertical, and clockwise from north."""
    across = sindg(incidence)  # In degrees, so that a right angle gives an exact zero.
    return np.column_stack([across * sindg(bearing), across * cosdg(bearing), cosdg(incidence)])


def _doubt_radians(angle: Array, name: str, doubt: Check) -> None:
    if abs(angle).max() <= 2 * np.pi:
        doubt(
            angle == np.round(angle),
            name,
            "which is taken as degrees but looks like radians. If so, give degrees, or name the "
            f"column {name}_rad; if not, pass --any-heading",
        )


def _doubt_orbit(bearing: Array, name: str, latitude: Array | None, doubt: Check) -> None:
    off_meridian = abs(bearing % 180 - 90)
    is_plausible = off_meridian <= _MOST_OFF_MERIDIAN
    if latitude is not None:
        is_plausible |= abs(latitude) > _POLAR_LATITUDE
    other = {
        "heading": "the look's azimuth, as ISCE and MintPy write it? Then call it azimuth",
        "azimuth": "the direction of flight? Then call it heading",
    }
    doubt(
        is_plausible,
        name,
        "but radar satellites head within about 20° of north or south, except near the poles. "
        f"Is it {other[name]}. For an aircraft or a polar scene, pass --any-heading",
    )


TAKEN_AS_VERTICAL = (
    "has no whole look direction, so it is taken as vertical, which shifts the sources and biases "
    "their volumes; give --heading and --incidence"
)
