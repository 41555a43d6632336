"""What the subspace method asks of an inner solver."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ccdnb._methods.subspace.metrics.base import Metric
from ccdnb._methods.subspace.model import Model, Step
from ccdnb._penalties.ties import Ties
from ccdnb._problem import Problem
from ccdnb._types import Array


class InnerSolver(ABC):
    """It minimises one model after another, as far as that is worth its time."""

    rounding = 1e-14  # The share of the objective below which it cannot tell a descent.

    def __init__(self, problem: Problem) -> None:
        self.problem, self.B = problem, problem.penalty

    @cached_property
    def ties(self) -> Ties:
        return Ties(self.B)

    def takes(self, metric: type[Metric]) -> bool:
        return not metric.in_cosines

    @abstractmethod
    def minimise(self, model: Model) -> Step: ...


def plain_rows(model: Model, dtype: Any) -> tuple[Array, Array, Array]:
    """With Γ = LLᵀ, the rows L⁻¹W and the offset Lᵀc give the model's misfit as least squares."""
    misfit = model.misfit
    W, lower = misfit.rows_in((), dtype).held, np.linalg.cholesky(misfit.gamma)
    if np.array_equal(lower, np.eye(len(lower))):
        return W, misfit.c, lower
    return (np.linalg.inv(lower) @ W).astype(W.dtype, copy=False), lower.T @ misfit.c, lower
