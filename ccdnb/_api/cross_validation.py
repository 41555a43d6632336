"""`solve_cross_validated`: choosing α by how well it predicts data that were held out."""

import math
import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._methods.accuracy import RELAXED_TOL
from ccdnb._operators.fields import Fields, with_inferred_fields
from ccdnb._run.advice import warn
from ccdnb._run.continuation import Continuation
from ccdnb._run.result import Result
from ccdnb._run.validation_curve import ValidationCurve
from ccdnb._status import Status
from ccdnb._types import Array, OperatorLike

from .holdout import Holdout
from .path import begin_continuation, options_for_several_alphas
from .posing import pose
from .solve import solve
from .tensors import takes_tensors
from .valley import Valley

_SEARCH_SHARE = 0.8  # Of a budget.
_LEAST_BUDGET = 20
_ENDS_THE_SEARCH = Status.BUDGET_SPENT, Status.CALLBACK_STOPPED, Status.WRONG_ADJOINT


@takes_tensors
def solve_cross_validated(
    A: OperatorLike,
    d: ArrayLike,
    B: Any = None,
    *,
    share: float = 0.1,
    groups: ArrayLike | None = None,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Choose the α whose model best predicts data that were held out. It needs no noise level.

    It searches with rough solves on one shared subspace, and then solves with all the data.

    Parameters
    ----------
    A, d, B
        As for `solve`.
    share : float
        How much of the data, or of the groups, to hold out. Masked data do not count.
    groups : array, optional
        A label for each datum, flat or in any shape that broadcasts to d's. Data with the same
        label are held out together. Use it where they share their errors, as those of one shot do.
    seed : int
        Decides which data are held out.
    **options
        Those of `solve_path`. `tol`, `certify` and `subspace` serve only the last solve. The search
        may use four fifths of a `budget`. The last solve adds ".final" to a `checkpoint`'s name.

    Returns
    -------
    Result
        The solution at the α found, which is its `alpha`, with the curve in its `validation`. It
        counts the whole search, and one application of A for each prediction.

    Warns
    -----
    ConvergenceWarning
        If the curve is flat or has no minimum. The result then has the status `NO_BEST_ALPHA`,
        and the least α that predicted as well as any.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.normal(size=(400, 300))
    >>> d = rng.normal(A[:, 7] - A[:, 20])
    >>> np.flatnonzero(abs(solve_cross_validated(A, d).x) > 0.5).tolist()
    [7, 20]
    """
    if check.positive("share", share) >= 1:
        raise ValueError(f"share must be below 1, not {share}")
    seed, settings = check.whole("seed", seed, 0), options_for_several_alphas(options)
    has_budget = settings.budget not in (None, math.inf)
    budget = check.whole("budget", settings.budget, _LEAST_BUDGET) if has_budget else math.inf

    def attempt(fields: Fields) -> _Search:
        whole = pose(A, d, 1.0, B, settings, fields)
        whole.A.forward_count = 0  # The search's A counts earlier attempts.
        holdout = Holdout(whole, settings.chosen_misfit(), share, groups, seed)
        rough: dict[str, Any] = {"certify": False, "tol": RELAXED_TOL, "subspace": None}
        rough["budget"] = int(_SEARCH_SHARE * budget) if has_budget else None
        given = options | rough | {"weights": holdout.training_weights}
        return _Search(begin_continuation(A, d, B, fields, {"held out": share}, **given), holdout)

    search = with_inferred_fields(attempt)
    (forward, adjoint), curve = search.spent, search.curve()
    if search.ending is Status.CALLBACK_STOPPED:
        return replace(search.last, forward=forward, adjoint=adjoint, validation=curve)
    options["budget"] = budget - max(forward, adjoint)
    if settings.checkpoint is not None:  # A search that was cut short may yet choose another α.
        options["checkpoint"] = None if search.ending else f"{os.fspath(settings.checkpoint)}.final"
    flaw = search.flaw()
    del search  # Its directions take as much memory as the next solve's will.

    result = solve(A, d, curve.chosen, B, **options)
    result.history["forward"] += forward
    result.history["adjoint"] += adjoint
    forward, adjoint = forward + result.forward, adjoint + result.adjoint
    result = replace(result, forward=forward, adjoint=adjoint, validation=curve)
    if flaw is None:
        return result
    reason = Status.NO_BEST_ALPHA.value.format(flaw=flaw)
    warn(f"{reason}. The result is for alpha={curve.chosen:.3g}; see result.validation.plot().")
    if not result.converged:
        return result
    return replace(result, converged=False, reason=reason, status=Status.NO_BEST_ALPHA)


class _CutShort(Exception):
    """The search cannot go on."""


class _Search:
    """Solves without the held-out data, wherever the valley asks, and counts what that costs."""

    last: Result

    def __init__(self, sequence: Continuation, holdout: Holdout) -> None:
        self._sequence, self._holdout = sequence, holdout
        self.ending: Status | None = None
        self.valley = Valley()
        with suppress(_CutShort):
            self.valley.search(self._score)

    def _alpha(self, place: float) -> float:
        return float(self._sequence.natural_alpha * 2.0**place)

    def _score(self, place: int) -> Array:
        if self.ending:
            raise _CutShort
        A = self._sequence.stages.problem.A
        A.budget -= A.cost  # For the prediction.
        self.last = self._sequence.solve(self._alpha(place))
        if self.last.status in _ENDS_THE_SEARCH:
            self.ending = self.last.status
            if self.valley.tried:  # Otherwise an unfinished model is all that there is to go by.
                raise _CutShort
        return self._holdout.misfits(self.last.x)

    @property
    def spent(self) -> tuple[int, int]:
        A, predictions = self._sequence.stages.problem.A, self._holdout.whole.A.forward_count
        return A.forward_count + predictions, A.adjoint_count

    def flaw(self) -> str | None:
        flaw = self.valley.flaw()
        if flaw and self.ending:
            return f"was not followed to a minimum, because {self.ending.value}"
        return flaw

    def curve(self) -> ValidationCurve:
        valley, places = self.valley, sorted(self.valley.tried)
        alphas, misfits = (np.array(list(map(f, places))) for f in (self._alpha, valley.total))
        return ValidationCurve(alphas, misfits, self._holdout.mask, self._alpha(valley.choice()))
