"""Sample values that stand for "no data"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

import numpy as np

from ccdnb._types import Array

# A value that was stored in single precision, and declared in double, differs by this much.
_SINGLE_ROUNDING = float(np.finfo(np.float32).eps)
# C's %g prints six digits, so a number with as many may have been rounded.
_DIGITS_OF_A_ROUNDED_NUMBER = 6
# No measurement is this large, so such a number is a fill value however few digits it has.
_BEYOND_ANY_MEASUREMENT = 1e30


@dataclass(frozen=True)
class NoData:
    """For each sample of a pixel, the range of values that marks a gap."""

    low: Array
    high: Array
    is_colour_key: bool = False  # Only a pixel whose samples all match is a gap.

    @classmethod
    def from_text(
        cls, texts: Sequence[str | None], dtype: np.dtype, is_colour_key: bool = False
    ) -> "NoData":
        """From the value that a file declares for each sample, if it declares one."""
        low, high = np.array([_range_meant(text, dtype) for text in texts]).T
        return cls(low, high, is_colour_key)

    def matches(self, samples: Array) -> Array:
        is_match = (self.low <= samples) & (samples <= self.high)
        if self.is_colour_key:
            return np.broadcast_to(is_match.all(axis=-1, keepdims=True), samples.shape)
        return is_match


def is_fill(samples: Array) -> Array:
    """NaN, infinity and the largest floats, none of which needs declaring."""
    if samples.dtype.kind != "f":
        return np.zeros(samples.shape, bool)
    fill = ~np.isfinite(samples)
    for precision in np.float32, np.float64:
        if samples.itemsize >= np.dtype(precision).itemsize:
            largest = np.finfo(precision).max
            fill |= (abs(samples) >= 0.999 * largest) & (abs(samples) <= largest)
    return fill


def _range_meant(text: str | None, dtype: np.dtype) -> tuple[float, float]:
    """The stored values that a declared one may stand for. No value lies between two NaNs."""
    text = (text or "").strip().replace(",", ".")
    if not text or "#" in text:  # Windows prints NaN and infinity as 1.#QNAN and 1.#INF.
        return math.nan, math.nan
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"its no-data value, {text!r}, is not a number") from None
    value = float(number)
    if not math.isfinite(value):
        return math.nan, math.nan

    slack = 0.0
    _, digits, exponent = number.as_tuple()
    if len(digits) >= _DIGITS_OF_A_ROUNDED_NUMBER or abs(value) > _BEYOND_ANY_MEASUREMENT:
        slack = 0.5 * 10.0 ** int(exponent)
    if dtype.kind != "f":
        return value - slack, value + slack
    slack = max(slack, _SINGLE_ROUNDING * abs(value))
    largest = float(np.finfo(dtype).max)
    stored = float(dtype.type(min(max(value, -largest), largest)))
    return min(value - slack, stored), max(value + slack, stored)
