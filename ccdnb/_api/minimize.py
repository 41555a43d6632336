"""`minimize`: the front door for a loss that is known by its value and gradient."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ccdnb._files import PathLike
from ccdnb._methods.subspace.for_losses import LossMethod
from ccdnb._options import Options
from ccdnb._run.result import Result, State

from .posing import pose_loss
from .running import prepare, run_to_the_end
from .tensors import takes_tensors


@takes_tensors
def minimize(
    fun: Callable[[Any], Any],
    x0: ArrayLike,
    alpha: float = 1.0,
    B: Any = None,
    *,
    convex: bool = False,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    tol: float | None = None,
    budget: int | None = None,
    maxiter: int | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
    checkpoint_every: int = 1,
    memory: float | None = None,
    lam: float | None = None,
    costly: bool = False,
    real: bool = False,
    illumination: ArrayLike | None = None,
) -> Result:
    """Minimise ‖Bu‖₁ + α f(u), for a smooth loss f, in few evaluations and with no smoothing.

    Parameters
    ----------
    fun : function
        Gives f and its gradient, for a model in the shape and precision of `x0`. The model is
        within the bounds, and `fun` may keep or change it. Where f is NaN or inf, the step is
        shortened. For a complex model the gradient is ∂f/∂Re u + i ∂f/∂Im u, such as Aᴴ(Au − d).
        If `x0` is PyTorch's or JAX's, `fun` may give f alone, and that library differentiates it.
    x0 : array
        The model to start from. If f is not convex, it decides which minimum is found. If
        it is an array of PyTorch's or JAX's, so is every model, and `result.x`.
    alpha : float
        The weight of the loss.
    B : operator, penalty or list, optional
        As for `solve`. By default the penalty is ‖u‖₁.
    convex : bool
        State that f is convex and never negative. The run then proves its gap. If an evaluation
        contradicts the statement, the run goes on without a proof, and warns.
    tol : float, optional
        The relative gap to stop at, or without a proof the share within which the objective must
        settle; 1e-3 by default.
    budget : int, optional
        At most this many calls of `fun`.
    checkpoint : path, optional
        A file to save the run in. The same call resumes from it, and repeats no evaluation. It
        therefore cannot notice that `fun` has changed.

    Other Parameters
    ----------------
    bounds, maxiter, callback, progress, checkpoint_every, memory, lam, costly, real, illumination
        As for `solve`.

    Returns
    -------
    Result
        `forward` counts the calls of `fun`. Without a proof `gap` is inf, and `converged` means
        that the objective has settled. `residual_norm` is √(2f), or 0 if f is negative.

    Warns
    -----
    ConvergenceWarning
        If the run ends short of a positive `tol`, if the gradient disagrees with the values, or
        if f turns out not to be convex.

    Notes
    -----
    If an exception or Ctrl-C ends the run, the best iterate so far is in the exception's `result`
    attribute.

    Examples
    --------
    >>> import numpy as np
    >>> def fun(u):
    ...     return np.sum(np.exp(u) - 3 * u), np.exp(u) - 3
    >>> np.exp(minimize(fun, [0.0], tol=1e-9).x).round(3)
    array([2.])
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function of the model, not {type(fun).__name__}")
    options = Options.among(locals() | {"certify": bool(convex)})
    return run_to_the_end(prepare(pose_loss(fun, alpha, B, options), options, LossMethod))
