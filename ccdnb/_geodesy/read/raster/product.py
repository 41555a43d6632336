"""What is known of a displacement raster before it is read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from .layers import Layer


@dataclass
class Product:
    """Fields are None where the producer does not fix them."""

    values: Layer
    producer: str | None = None
    unit: str | None = None
    sign: str | None = None
    wavelength: float | None = None
    angles: dict[str, Layer | float] = field(default_factory=dict)
    coherence: Layer | None = None
    height: Layer | None = None
    mask: Layer | None = None  # Zero where the data are not to be used.


def first_file(folders: Iterable[Path], *patterns: str) -> Path | None:
    """The first pattern's match in the first folder that has one, unless there are several."""
    for folder in folders:
        for pattern in patterns:
            matches = list(folder.glob(pattern))
            if len(matches) == 1:
                return matches[0]
    return None
