"""The search for the α at which the residual is as large as the noise."""

import math
from dataclasses import replace

from ccdnb._misfits.base import Scatter
from ccdnb._run.advice import warn
from ccdnb._run.continuation import Continuation
from ccdnb._run.negligible import Scales
from ccdnb._run.result import Result
from ccdnb._status import Status
from ccdnb.kernels._directions import length

_STEP, _MOST_STEPS = math.log(4), 20  # By which the search widens, in log α.
# A huge weight can put the first α far too high, so the way down may be longer.
_MOST_STEPS_DOWN = 60
# A penalty is as low as it can be if it is below this share of its scale, or if giving up the whole
# fit to the noise would lower it by less than this share.
_NO_PENALTY, _LEAST_PENALTY = 1e-6, 1e-3
_CLOSE_ENOUGH, _JUMP = 1e-5, 0.05  # Of the noise.
_LIKE_NOISE, _MORE_OUTLIERS = 0.8, 1.3


class _Search:
    """Each α is solved once, and is known by its logarithm."""

    def __init__(self, sequence: Continuation, noise: float) -> None:
        self.sequence, self.noise = sequence, noise
        self._most_outliers = math.inf
        self._tried: dict[float, tuple[Result, Scatter]] = {}

    def at(self, log_alpha: float) -> tuple[Result, Scatter]:
        if log_alpha not in self._tried:
            result = self.sequence.solve(math.exp(log_alpha))
            self._tried[log_alpha] = result, self.sequence.scatter
        return self._tried[log_alpha]

    def is_underfitted(self, log_alpha: float) -> bool:
        scatter = self.at(log_alpha)[1]
        return max(scatter.of_all, scatter.without_outliers) > self.noise

    def note_outliers(self, log_alpha: float) -> None:
        """Once the others look like noise, many more outliers would be a feature of the model."""
        scatter = self.at(log_alpha)[1]
        if scatter.outliers and scatter.without_outliers > _LIKE_NOISE * self.noise:
            self._most_outliers = min(self._most_outliers, _MORE_OUTLIERS * scatter.outliers + 2)

    def fitted_side(self, root: float) -> float:
        """The root, unless the residual jumps there."""
        if self.excess(root) < _JUMP:
            return root
        return min(tried for tried in self._tried if tried > root and self.excess(tried) <= 0)

    def excess(self, log_alpha: float) -> float:
        scatter = self.at(log_alpha)[1]
        if scatter.outliers > self._most_outliers:
            return 1.0
        ratio = scatter.without_outliers / self.noise
        return 0.0 if abs(ratio - 1) < _CLOSE_ENOUGH else math.log(max(ratio, 1e-10))

    def is_futile(self, near: float, far: float) -> bool:
        """The residual is flat in α at both ends: with no penalty, and at least squares."""
        before, after = self.at(near)[0], self.at(far)[0]
        is_flat = math.isclose(before.residual_norm, after.residual_norm, rel_tol=1e-7)
        has_penalty = after.penalty > 1e-6 * after.objective
        return not after.converged or (
            is_flat and (self.is_simplest(far) if far < near else has_penalty)
        )

    def is_simplest(self, log_alpha: float) -> bool:
        """Whether no model that fits the data within the noise has a lower penalty."""
        result, problem = self.at(log_alpha)[0], self.sequence.stages.problem
        misfit_of_noise = result.alpha / 2 * problem.A.data_count * self.noise**2
        if result.penalty == 0 or misfit_of_noise <= _LEAST_PENALTY * result.penalty:
            return True
        return result.penalty <= _NO_PENALTY * Scales(problem).penalty(
            length(abs(result.x).ravel())
        )


def fit_noise(sequence: Continuation, noise: float) -> Result:
    """Rise until all the data are fitted, then fall back until the outliers are let go.

    Coming from below, a feature that is not yet fitted would pass for outliers.
    """
    from scipy.optimize import brentq

    search = _Search(sequence, noise)
    ladder = [
        math.log(sequence.natural_alpha) + k * _STEP
        for k in range(-_MOST_STEPS_DOWN, _MOST_STEPS + 1)
    ]
    top = _MOST_STEPS_DOWN
    while search.is_underfitted(ladder[top]) and top + 1 < len(ladder):
        top += 1
        if search.is_futile(ladder[top - 1], ladder[top]):
            break
    if search.excess(ladder[top]) > 0:
        result, scatter = search.at(ladder[top])
        status = Status.NOISE_NOT_REACHED
        reason = status.value.format(noise=noise, least=scatter.without_outliers)
        warn(reason)
        return replace(sequence.conclude(result), converged=False, reason=reason, status=status)

    for rung in range(top, 0, -1):
        near, far = ladder[rung], ladder[rung - 1]
        search.note_outliers(near)
        if search.excess(far) >= 0:
            root = brentq(search.excess, far, near, xtol=1e-3)
            return sequence.conclude(search.at(search.fitted_side(root))[0])
        if search.is_futile(near, far):
            break
    simplest = sequence.conclude(search.at(far)[0])
    if not simplest.converged:
        return simplest
    return replace(simplest, reason=Status.WITHIN_NOISE.value, status=Status.WITHIN_NOISE)
