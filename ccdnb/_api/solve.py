"""`solve`: the front door."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ccdnb._files import PathLike
from ccdnb._methods.subspace.curvature.reuse import Subspace
from ccdnb._misfits import custom
from ccdnb._misfits.base import Misfit
from ccdnb._operators.fields import Fields, with_inferred_fields
from ccdnb._options import Options
from ccdnb._run.result import Result, State
from ccdnb._types import OperatorLike

from .posing import pose
from .running import prepare, run_to_the_end
from .tensors import takes_tensors


@takes_tensors
def solve(
    A: OperatorLike,
    d: ArrayLike,
    alpha: float,
    B: Any = None,
    *,
    method: str = "auto",
    lam: float | None = None,
    memory: float | None = None,
    tol: float | None = None,
    budget: int | None = None,
    maxiter: int | None = None,
    x0: ArrayLike | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool = False,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    weights: ArrayLike | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: int = 1,
    real: bool = False,
    subspace: Subspace | None = None,
    check_adjoint: bool = False,
    cg_steps: int | None = None,
    step: float | None = None,
    huber: float | None = None,
    costly: bool = False,
    misfit: Misfit | custom.Misfit | None = None,
    timed: bool = False,
    certify: bool = True,
    illumination: ArrayLike | None = None,
) -> Result:
    """Minimise ‖Bu‖₁ + α/2 ‖Au − d‖², and prove how close the answer is.

    Parameters
    ----------
    A : array, sparse matrix, operator, function or pair of functions
        The modelling operator: anything with `shape`, `matvec` and `rmatvec`, or SigPy's `Linop`.
        Whether it is real or complex is read from its products, not from its `dtype`.
        A pair (forward, adjoint) works on flat arrays, and one adjoint(d) tells the model's size.
        A lone linear function or module of PyTorch's or JAX's takes arrays like `x0`, and that
        library supplies its adjoint.
    d : array
        The data, flat or in their own shape. Their precision sets the run's. Masked entries are
        left out. If d or `x0` is an array of PyTorch's or JAX's, your functions get such arrays,
        and `result.x` is one.
    alpha : float
        The weight of the misfit, in units of the penalty per squared unit of d. A larger α fits
        the data more closely.
    B : operator, penalty or list, optional
        Anything that A can be, `L1`, `TV`, `TGV`, `Wavelet`, `L21`, `Groups`, `L2`, `Proximal`,
        a PyProximal operator, or a list of these, which are summed. By default it is ‖u‖₁.
    tol : float, optional
        The relative duality gap to stop at. 0 runs to the budget, and does not warn. Without it,
        the run goes on to 1e-6 (1e-4 in single precision) where that is cheap, and otherwise
        stops at a proven 1e-3; `Result.status` says which.
    certify : bool
        False spends nothing on a proof. The run stops once the objective has changed by less than
        `tol` (1e-3 by default) over the last quarter of its iterations, with the status `SETTLED`
        and a `gap` of inf.
    bounds : (low, high), optional
        Each a scalar, an array or None, in the model's units. They make the model real.
    weights : array, optional
        One inverse standard deviation per datum. A zero masks the datum.
    misfit : optional
        What a residual costs: `LeastSquares()` by default, `Huber(threshold)`, `Poisson()`, or a
        `Misfit` of your own.
    huber : float, optional
        Short for `misfit=Huber(huber)`: a weighted residual beyond this size costs only linearly.
    real : bool
        Look for a real model, although A or d is complex.
    x0 : array, optional
        A model to start from.
    subspace : Subspace, optional
        `result.subspace` of an earlier solve with the same A and weights.
    illumination : array, optional
        An estimate of the diagonal of AᵀA, at any scale, in the model's shape. It changes only how
        fast the default method converges. Without it, a smooth one is learned.
    costly : bool
        State that A takes far longer than a few hundred cosine transforms of the model. The
        default method then works harder, and keeps more, to save pairs.
    timed : bool
        Time A against the solver's own work, and spend more pairs where that is faster. Two runs
        may then differ, within their gaps. `Result.stages` tells which methods ran.

    Other Parameters
    ----------------
    budget : int, optional
        At most this many applications of A, and as many of its adjoint.
    maxiter : int, optional
        At most this many iterations.
    callback : function, optional
        Called with a `State` after every iteration. A true value stops the run.
    progress : bool
        Show a progress bar.
    checkpoint : path, optional
        A file to save the run in. The same call resumes from it.
    checkpoint_every : int
        Iterations between two saves.
    check_adjoint : bool
        Spend one pair on a dot test first.
    method : str
        "auto" chooses among "subspace", "active-set", "admm", "direct" and "interior".
        The paper's methods are "ccd", "rcg", "admm", "fista" and "ista".
    lam : float, optional
        ADMM's penalty λ. By default it is chosen, and adjusted on the way.
    memory : int, optional
        How many earlier directions are kept (the paper's m); `math.inf` keeps all.
    cg_steps : int, optional
        Conjugate-gradient steps per iteration of "rcg" (the paper's N_c); 5 by default.
    step : float, optional
        The step γ of "fista" and "ista"; by default 1 / (α‖A‖²), estimated.

    Returns
    -------
    Result
        The model `x`, with its objective, its proven `gap`, and what the run cost.

    Warns
    -----
    ConvergenceWarning
        If the run ends short of a positive `tol`, or if A is found to be at fault.

    Notes
    -----
    If an exception or Ctrl-C ends the run, the best iterate so far is in the exception's `result`
    attribute.

    Examples
    --------
    >>> import numpy as np
    >>> solve(np.eye(3), [3.0, 0.5, -2.0], alpha=1.0, tol=1e-12).x.round(4) + 0.0
    array([ 2.,  0., -1.])
    """
    options = Options.among(locals())

    def attempt(fields: Fields) -> Result:
        return run_to_the_end(prepare(pose(A, d, alpha, B, options, fields), options))

    return with_inferred_fields(attempt)
