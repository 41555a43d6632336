"""The libraries' solvers for the small problems, each with a small grid of settings."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pylops
import pyproximal
import skglm
from pylops.optimization.sparsity import fista, splitbregman
from pyproximal.optimization.primal import ADMML2
from pyproximal.optimization.primaldual import PrimalDual
from sklearn.linear_model import Lasso, LassoLars

from ccdnb._types import Array

from .measure import Method
from .problems import Problem
from .race import Fit


def lasso_fits(problem: Problem) -> Iterator[tuple[str, list[Fit]]]:
    """The solvers that need A's entries, which they get in the layout that they like best."""
    by_column, weight = np.asfortranarray(problem.A), 1 / (problem.alpha * problem.d.size)

    def fit(estimator: Any, **options: Any) -> Array:
        return estimator(weight, fit_intercept=False, **options).fit(by_column, problem.d).coef_

    def lars(use_gram: bool, _: float) -> Array:
        return fit(LassoLars, precompute=use_gram, max_iter=10_000, fit_path=False)

    def working_sets(first_size: int, tolerance: float) -> Array:
        return fit(skglm.Lasso, p0=first_size, tol=tolerance * weight, max_iter=200)

    def coordinates(selection: str, tolerance: float) -> Array:
        options = {"selection": selection, "random_state": 0, "copy_X": False}
        return fit(Lasso, tol=tolerance, max_iter=10_000, **options)

    yield "scikit-learn LassoLars", [partial(lars, use_gram) for use_gram in (False, True)]
    yield "skglm", [partial(working_sets, size) for size in (10, 100)]
    yield "scikit-learn Lasso", [partial(coordinates, order) for order in ("cyclic", "random")]


class Peers:
    """They are told ‖A‖, and a λ worked out from the minimiser, at no charge."""

    def __init__(self, problem: Problem, norm: float, minimiser: np.ndarray) -> None:
        self.d, self.alpha, self.norm = problem.d, problem.alpha, norm
        self.zero, self.is_sparse = np.zeros(minimiser.size), problem.grid is None
        self.B = pylops.Identity(minimiser.size)
        if problem.grid:
            self.B = pylops.Gradient(problem.grid, kind="forward")
        self.lam = np.sqrt(self.B.shape[0]) / np.linalg.norm(self.B.matvec(minimiser))

    def __iter__(self) -> Iterator[tuple[str, list[Method]]]:
        lams = [self.lam * factor for factor in (0.3, 3, 0.03)]
        if self.is_sparse:
            yield "PyLops FISTA", [partial(self._fista, step) for step in (1.3, 1.0)]
        yield "PyProximal PrimalDual", [partial(self._primal_dual, lam) for lam in lams]
        yield "PyProximal ADMML2", [partial(self._admm, lam) for lam in lams]
        yield "PyLops split Bregman", [partial(self._bregman, lam) for lam in lams]

    def _fista(self, step: float, A: Any, iterations: int, watch: Any) -> Any:
        options = {"eps": 2 / self.alpha, "alpha": step / self.norm**2, "tol": 0}
        return fista(
            pylops.aslinearoperator(A), self.d, niter=iterations, callback=watch, **options
        )

    def _bregman(self, lam: float, A: Any, iterations: int, watch: Any) -> Any:
        # Its one parameter is both the quadratic weight and the threshold, so it enters squared.
        weights = {"mu": self.alpha / lam**2, "epsRL1s": [1 / lam]}
        steps = {"niter_outer": iterations, "niter_inner": 1, "iter_lim": 5, "tol": 0}
        return splitbregman(
            pylops.aslinearoperator(A), self.d, [self.B], callback=watch, **weights, **steps
        )

    def _admm(self, lam: float, A: Any, iterations: int, watch: Any) -> Any:
        terms = pyproximal.L1(1 / self.alpha), pylops.aslinearoperator(A), self.d, self.B
        return ADMML2(
            *terms, self.zero, self.alpha / lam, niter=iterations, callback=watch, iter_lim=5
        )

    def _primal_dual(self, lam: float, A: Any, iterations: int, watch: Any) -> Any:
        norm_of_B = 1.0 if self.is_sparse else np.sqrt(8)
        scale = norm_of_B / self.norm  # So that both blocks have the same norm.
        K = pylops.VStack([scale * pylops.aslinearoperator(A), self.B])
        fit = pyproximal.L2(b=scale * self.d, sigma=self.alpha / scale**2)
        g = pyproximal.VStack([fit, pyproximal.L1()], nn=[self.d.size, self.B.shape[0]])
        tau = 0.5 / (lam * norm_of_B**2)
        return PrimalDual(
            pyproximal.Box(), g, K, self.zero, tau, lam, niter=iterations, callback=watch
        )
