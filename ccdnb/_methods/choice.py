"""The methods by name, and the choice among them."""

from collections.abc import Callable
from functools import partial

from ccdnb._options import Options
from ccdnb._problem import Problem

from .active_set.method import ActiveSet, is_lasso_on_array
from .adapter import Adapter, Solver
from .base import Method
from .direct.dual_start import Denoiser, VariationDenoiser
from .direct.line import LineDenoiser, is_line_denoising
from .direct.slopes import SlopeDenoiser, is_slope_denoising
from .direct.sparse import InteriorPoint, is_sparse_problem
from .paper.admm import ExactADMM, is_denoising, is_stencil
from .paper.ccd import CompressiveCD
from .paper.rcg import RestartedCG
from .paper.thresholding import FISTA, ISTA
from .proximal.method import Proximal, has_light_prox
from .relay import Relay
from .subspace.method import SubspaceMethod
from .timed import Timed, may_start_lightly
from .variation import is_plain_variation

_GENERALISTS: list[type[Solver]] = [
    SubspaceMethod,
    CompressiveCD,
    RestartedCG,
    ExactADMM,
    FISTA,
    ISTA,
]
# Each with the test of whether it suits a problem, and that in words.
_SPECIALISTS: dict[type[Solver], tuple[Callable[[Problem], bool], str]] = {
    LineDenoiser: (
        is_line_denoising,
        "only denoises a real line, with A the identity and no bounds, under TV",
    ),
    ActiveSet: (
        is_lasso_on_array,
        "needs a real dense array under an L1 penalty with no weight of zero, least squares, "
        "and a start that is mostly zeros",
    ),
    InteriorPoint: (
        is_sparse_problem,
        "needs a sparse A and a sparse B other than the identity, on a line or a small grid",
    ),
}
_METHODS: dict[str, type[Solver]] = {kind.name: kind for kind in [*_GENERALISTS, *_SPECIALISTS]}
# lam and memory pass unused, so that one call can be tried with every method.
_ONLY_FOR = {"cg_steps": ("rcg",), "step": ("fista", "ista"), "subspace": ("subspace",)}


def make_method(problem: Problem, options: Options, resumed: str = "") -> Method:
    """`resumed` names the method of a checkpoint, which an earlier release may have chosen."""
    method = options.method
    if not isinstance(method, str) or method not in ("auto", *_METHODS):
        raise ValueError(f"unknown method {method!r}; choose from auto, {', '.join(_METHODS)}")
    kind = _choose(problem, options, resumed) if method == "auto" else _METHODS[method]
    for option, users in _ONLY_FOR.items():
        if getattr(options, option) is not None and kind.name not in users:
            raise ValueError(f"{option} applies to method={' or '.join(users)}, not to {kind.name}")
    for specialist, (suits, needs) in _SPECIALISTS.items():
        if method == specialist.name and not suits(problem):
            raise ValueError(f"method={method!r} {needs}")
    if kind is ActiveSet:
        return Adapter(partial(Relay, kind), problem, options)
    if method == "auto" and kind is SubspaceMethod and _is_timed(problem, options, resumed):
        return Adapter(Timed, problem, options)
    return Adapter(kind, problem, options)


def _is_timed(problem: Problem, options: Options, resumed: str) -> bool:
    """A resumed run keeps the way that it began."""
    if resumed:
        return resumed == Proximal.name and has_light_prox(problem)
    return options.timed and not _asks_for_subspace(options) and may_start_lightly(problem)


def _asks_for_subspace(options: Options) -> bool:
    own_options = options.subspace, options.lam, options.memory
    return options.costly or any(option is not None for option in own_options)


def _choose(problem: Problem, options: Options, resumed: str) -> type[Solver]:
    """The subspace method, unless its inner solves would cost far more than the A they save."""
    if options.subspace is not None or problem.further_terms:
        return SubspaceMethod
    if is_slope_denoising(problem):
        return SlopeDenoiser
    operand, B = problem.A.inner.operand, problem.penalty
    if options.lam is None and resumed not in (ExactADMM.name, SubspaceMethod.name):
        if is_line_denoising(problem):
            return LineDenoiser
        is_real_line = problem.A.inner.is_real and max(B.grid) == B.columns
        # Elsewhere ADMM's steps are cheap and few where cosines diagonalise BᵀB.
        is_hard = (operand.is_identity and is_real_line) or not B.is_diagonal
        if is_hard and is_sparse_problem(problem):
            return InteriorPoint
    if problem.space.hidden:
        return SubspaceMethod
    if not (operand.is_identity or is_stencil(operand.matrix)):
        is_free = not _asks_for_subspace(options) and resumed in ("", ActiveSet.name)
        return ActiveSet if is_free and is_lasso_on_array(problem) else SubspaceMethod
    if is_denoising(problem) and options.lam is None and problem.x0 is None and not B.box:
        return VariationDenoiser if is_plain_variation(B) else Denoiser
    return ExactADMM
