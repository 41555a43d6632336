"""What an inversion found: the record that the writers read."""

from dataclasses import dataclass
from typing import Any

from ccdnb._geodesy.fit.survey import Survey
from ccdnb._run.result import Result
from ccdnb._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The fields of `Inversion`, which describes them."""

    sources: dict[str, Array]
    model: Array
    x: Array
    y: Array
    depth: Array
    predicted: Array
    residual: Array
    summary: dict[str, Any]
    result: Result
    _survey: Survey
