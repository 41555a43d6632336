"""Units of displacement, as files and options spell them."""

import math
import re

METRES_PER = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_SPELLINGS = {"mm": "mm|millimet", "cm": "cm|centimet", "m": r"m(?![a-z])|met[er]", "rad": "rad"}
PER_YEAR = r"(?:\s*(?:/|per)\s*(?:yr|year|y|a)|[\s.·](?:yr|year|y|a)\^?(?:-1|⁻¹))"
# A unit with nothing else, as it stands after a number or in a row of units.
UNIT = rf"(?:[mck]?m|(?:milli|centi)?met(?:er|re)s?|deg(?:rees?)?|rad(?:ians?)?){PER_YEAR}?"


def unit_in(text: str | None) -> str | None:
    """'Millimetres/year' is in mm."""
    text = (text or "").strip().lower()
    return next((unit for unit, start in _SPELLINGS.items() if re.match(start, text)), None)


def is_per_year(*texts: str | None) -> bool:
    """Whether any of these units is that of a rate."""
    return any(
        re.match(r"\s*[a-z]+([\W_]|per)+(yr|y|year|a)\b", (text or "").lower()) for text in texts
    )


def metres_per(unit: str, wavelength: float | None, what: str) -> float:
    """Phase counts the way there and back."""
    if unit in METRES_PER:
        return METRES_PER[unit]
    if not unit.startswith("rad"):
        raise ValueError(f"{what} is in {unit}, but must be a length")
    if wavelength is None:
        raise ValueError(
            f"{what} is phase in radians, and not a length; give the radar's --wavelength in "
            "metres (0.05546576 for Sentinel-1)"
        )
    return wavelength / (4 * math.pi)
