"""The methods by name, and the whole choice among them. docs/methods.md has it as a table."""

from collections.abc import Callable

import numpy as np

from ccdnb._options import Options
from ccdnb._penalties.gram import narrowest_order
from ccdnb._penalties.grid_maps import GradientMap
from ccdnb._problem import Problem

from .active_set.method import ActiveSet
from .base import Method
from .direct.denoiser import Denoiser
from .direct.line import LineDenoiser
from .direct.slopes import SlopeDenoiser
from .direct.sparse import InteriorPoint
from .paper.admm import ExactADMM, is_denoising, is_stencil
from .paper.ccd import CompressiveCD
from .paper.rcg import RestartedCG
from .paper.thresholding import FISTA, ISTA
from .subspace.method import SubspaceMethod
from .timed import Timed
from .variation import is_plain_variation

Kind = Callable[[Problem, Options], Method]

# It takes any problem, and so also takes over from a method that is exhausted or unsuited.
DEFAULT: Kind = SubspaceMethod

_BY_NAME: dict[str, Kind] = {
    "subspace": DEFAULT,
    "ccd": CompressiveCD,
    "rcg": RestartedCG,
    "admm": ExactADMM,
    "fista": FISTA,
    "ista": ISTA,
    "direct": LineDenoiser,
    "active-set": ActiveSet,
    "interior": InteriorPoint,
}
# lam and memory pass unused, so that one call can be tried with every method.
_ONLY_FOR = {"cg_steps": ("rcg",), "step": ("fista", "ista"), "subspace": ("subspace",)}

# On a line a factorisation takes linear time. On an image it is worth it up to this many unknowns.
_LINE_BANDWIDTH, _MOST_FACTORISED = 12, 10_000
_FACTORISED_ROW_LENGTH = 700  # A 5 × 5 stencil is sparse enough.
_SMALLEST_TIMED = 10_000  # Data and unknowns. Below this, Python's own time outweighs any step's.
# Data for each unknown. With fewer, short steps are slow to fill in what A does not see.
_LEAST_TIMED_DATA = 0.25


def make_method(problem: Problem, options: Options, resumed: str = "") -> Method:
    """`resumed` names the method of a checkpoint, which an earlier release may have chosen."""
    asked = options.method
    if not isinstance(asked, str) or asked not in ("auto", *_BY_NAME):
        raise ValueError(f"unknown method {asked!r}; choose from auto, {', '.join(_BY_NAME)}")
    kind = _choose(problem, options, resumed) if asked == "auto" else _BY_NAME[asked]
    name = getattr(kind, "name", "subspace")
    for option, users in _ONLY_FOR.items():
        if getattr(options, option) is not None and name not in users:
            raise ValueError(f"{option} applies to method={' or '.join(users)}, not to {name}")
    if lack := _lack(asked, problem):
        raise ValueError(f"method={asked!r} {lack}")
    if asked == "auto" and kind is DEFAULT and _is_timed(problem, options, resumed):
        kind = Timed
    return kind(problem, options)


def _choose(problem: Problem, options: Options, resumed: str) -> Kind:
    """The default method, unless its inner solves would cost far more than the A they save."""
    if options.subspace is not None or problem.further_terms:
        return DEFAULT
    if _is_slope_denoising(problem):
        return SlopeDenoiser
    operand, B = problem.A.inner.operand, problem.penalty
    if options.lam is None and resumed not in ("admm", "subspace"):
        if _is_line_denoising(problem):
            return LineDenoiser
        is_real_line = problem.A.inner.is_real and max(B.grid) == B.columns
        # Elsewhere ADMM's steps are cheap and few where cosines diagonalise BᵀB.
        is_hard = (operand.is_identity and is_real_line) or not B.is_diagonal
        if is_hard and _is_sparse_problem(problem):
            return InteriorPoint
    if problem.space.hidden:
        return DEFAULT
    if not (operand.is_identity or is_stencil(operand.matrix)):
        is_free = not _asks_for_subspace(options) and resumed in ("", ActiveSet.name)
        return ActiveSet if is_free and _is_lasso_on_array(problem) else DEFAULT
    if is_denoising(problem) and options.lam is None and problem.x0 is None and not B.box:
        return Denoiser
    return ExactADMM


def _lack(name: str, problem: Problem) -> str:
    """What a method that was asked for by name needs, if the problem does not have it."""
    if name == "direct" and not _is_line_denoising(problem):
        return "only denoises a real line, with A the identity and no bounds, under TV"
    if name == "active-set" and not _is_lasso_on_array(problem):
        return (
            "needs a real dense array under an L1 penalty with no weight of zero, least squares, "
            "and a start that is mostly zeros"
        )
    if name == "interior" and not _is_sparse_problem(problem):
        return "needs a sparse A and a sparse B other than the identity, on a line or a small grid"
    return ""


def _asks_for_subspace(options: Options) -> bool:
    own_options = options.subspace, options.lam, options.memory
    return options.costly or any(option is not None for option in own_options)


def _is_timed(problem: Problem, options: Options, resumed: str) -> bool:
    """Whether proximal steps may start the run. A resumed run keeps the way that it began."""
    A, B = problem.A, problem.penalty
    if problem.further_terms or not (B.is_separable or is_plain_variation(B)):
        return False
    if resumed:
        return resumed == Timed.name
    is_large = A.rows >= _LEAST_TIMED_DATA * A.columns and A.rows + A.columns > _SMALLEST_TIMED
    return options.timed and is_large and not _asks_for_subspace(options)


def _is_line_denoising(problem: Problem) -> bool:
    B = problem.penalty
    if not problem.A.is_identity or problem.space.is_complex or len(B.blocks) > 1:
        return False
    return isinstance(B.norms[0].B, GradientMap) and max(B.grid) == B.columns


def _is_slope_denoising(problem: Problem) -> bool:
    """Whether A keeps u and drops TGV's slopes, on a grid that is neither small nor a line."""
    A, B, space = problem.A, problem.penalty, problem.space
    is_plain = A.inner.operand.is_identity and A.weights is None and A.rows == space.seen
    return bool(space.hidden) and is_plain and B.has_tight_majorant and max(B.grid) < space.seen


def _is_lasso_on_array(problem: Problem) -> bool:
    """Whether A is a real array, every entry is penalised, and the start is sparse enough."""
    A, B, settings = problem.A, problem.penalty, ActiveSet.settings
    if not (isinstance(A.inner.matrix, np.ndarray) and A.inner.is_real):
        return False
    if problem.further_terms or not (B.is_separable and B.norms[0].weights.all()):
        return False
    start = B.feasible(np.zeros(A.columns) if problem.x0 is None else problem.x0)
    too_many = min(settings.capacity(A) + 1, 2 * A.rows + settings.fewest_new)
    return int(np.count_nonzero(start)) < too_many


def _is_sparse_problem(problem: Problem) -> bool:
    """Whether both matrices are at hand, and a factorisation of the two is affordable."""
    B, A = problem.penalty.without_box(), problem.A
    is_sparse = A.inner.operand.is_identity or is_stencil(A.inner.matrix, _FACTORISED_ROW_LENGTH)
    if not is_sparse or B.is_identity or B.has_long_groups:
        return False
    if B.columns > _MOST_FACTORISED and max(B.grid) < problem.space.seen:
        return False
    if not is_stencil(of_B := B.sparse(), _FACTORISED_ROW_LENGTH):
        return False
    of_A, of_B = abs(A.matrix()), abs(of_B)
    bandwidth = narrowest_order(of_A.T @ of_A + of_B.T @ of_B)[1]
    return B.columns <= _MOST_FACTORISED or bandwidth <= _LINE_BANDWIDTH
