"""Values that cannot be what they claim: no-data codes, and lengths in an unstated unit."""

import math

import numpy as np

from ccdnb._types import Array

from .options import Options

METRES_PER = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
# The first are codes wherever they stand; the second only if they lie far outside the rest.
_CODES = (-9999, 9999, -99999, 99999, -999999, -32768, -32767, 32767, 65535)
_SMALL_CODES = (-999, 999, -999.9, 999.9, -999.99, -9999.9, 9999.9, -99, -99.9, -99.99)
HUGE = 1e19  # GDAL, GMT and netCDF fill with numbers beyond this.
_LONGEST_SAMPLE = 200_000
# A value other than 0 is taken for a fill only if it has this share of the data.
_FILL_SHARE = 0.05
# In metres: displacement that is refused if no unit is stated, and that draws a warning; and the
# typical step between neighbours that is refused.
_IMPLAUSIBLE, _SUSPICIOUS, _IMPLAUSIBLE_STEP = 10.0, 2.0, 0.3
ENOUGH_TO_JUDGE = 5


def is_code(values: Array) -> Array:
    def among(codes: tuple[float, ...]) -> Array:
        return np.isin(values, np.array(codes, values.dtype))

    certain, possible = among(_CODES), among(_SMALL_CODES)
    if not possible.any():
        return certain
    rest = abs(values[~(certain | possible) & np.isfinite(values)])
    return certain | (possible & (abs(values) > 2 * rest.max(initial=0.0)))


def is_height(values: Array) -> Array:
    """Between the deepest sea floor that is surveyed and the highest summit, and no code."""
    return (values > -9000) & (values < 9000) & (values != -999)


def fill_value(values: Array) -> float | None:
    """A value that is far more common than those next to it, as an undeclared 0 for no-data is."""
    flat = values.ravel()
    if flat.size > _LONGEST_SAMPLE:
        flat = np.random.default_rng(0).choice(flat, _LONGEST_SAMPLE)
    distinct, counts = np.unique(flat[np.isfinite(flat)], return_counts=True)
    if len(distinct) < ENOUGH_TO_JUDGE:
        return None
    # Rounded data repeat their values too, but then the next values up and down do as well.
    beside = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
    stands_out = counts > 4 * beside + 2
    is_fill = stands_out & ((distinct == 0) | (counts > _FILL_SHARE * counts.sum()))
    return float(distinct[np.argmax(counts * is_fill)]) if is_fill.any() else None


def metres_per(unit: str, options: Options, what: str) -> float:
    """Phase counts the way there and back."""
    if unit in METRES_PER:
        return METRES_PER[unit]
    if not unit.startswith("rad"):
        raise ValueError(f"{what} is in {unit}, but must be a length")
    if options.wavelength is None:
        raise ValueError(
            f"{what} is phase in radians, and not a length; give the radar's --wavelength in "
            "metres (0.05546576 for Sentinel-1)"
        )
    return options.wavelength / (4 * math.pi)


def judge_as_metres(position: Array, values: Array, is_track: bool, label: str) -> list[str]:
    """Refuse one component's values that cannot be metres, and warn of those that hardly can."""
    from scipy.spatial import KDTree

    if len(values) < ENOUGH_TO_JUDGE:
        return []
    size = np.quantile(abs(values - np.median(values) if is_track else values), 0.99)
    neighbours = KDTree(position).query(position, 2)[1][:, 1]
    step = np.median(abs(values - values[neighbours]))
    advice = "state the unit with --units mm, cm or m, or for phase give --wavelength"
    if size > _IMPLAUSIBLE or step > _IMPLAUSIBLE_STEP:
        raise ValueError(
            f"{label} states no unit, and its values reach {size:.3g} and differ by {step:.2g} "
            "between neighbours, which is too much for metres. Are they millimetres? "
            f"Please {advice}"
        )
    if size > _SUSPICIOUS:
        return [f"{label} states no unit, and as metres its values reach {size:.2g} m; {advice}."]
    return []
