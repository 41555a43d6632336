"""What either model gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccdnb._run.result import Result
from ccdnb._types import Array

from .mogi import Stations
from .noise import Noise
from .nuisance import Trend
from .survey import Survey


class Source(NamedTuple):
    position: Array  # x, y and depth.
    volume: float
    covariance: Array  # Of x, y, depth and volume.
    signal: float  # The RMS of the weighted displacement that it causes.
    gain: float  # By how much it lowers χ².
    doubt: str  # Why it is doubtful, or nothing.


@dataclass(frozen=True, eq=False)
class Fit:
    volumes: Array  # The solver's model in m³ per cell, in the grid's shape.
    sources: list[Source]  # The most significant first.
    displacement: Callable[[Stations], Array]  # Without the trends.
    trends: list[Trend]
    noise: Noise
    result: Result
    rule: str  # How α was chosen.
    warnings: list[str]


def signal_of(survey: Survey, displacement: Array) -> float:
    return float(np.sqrt(np.mean(survey.whiten(displacement) ** 2)))


def by_significance(sources: list[Source]) -> list[Source]:
    return sorted(sources, key=lambda source: (bool(source.doubt), -source.signal))
