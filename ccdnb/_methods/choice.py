"""The methods by name, and the choice among them."""

import math
from typing import Any

from ccdnb import _checks as check
from ccdnb._methods.paper.admm import ExactADMM, is_denoising, is_stencil
from ccdnb._methods.paper.ccd import CompressiveCD
from ccdnb._methods.paper.rcg import RestartedCG
from ccdnb._methods.paper.thresholding import FISTA, ISTA
from ccdnb._methods.subspace.method import SubspaceMethod
from ccdnb._problem import Problem

from .base import Options, Solver
from .direct.banded import BandedInteriorPoint, is_banded_denoising
from .direct.dual_start import Denoiser
from .direct.line import LineDenoiser, is_line_denoising

_SPECIALISTS: dict[type[Solver], str] = {
    LineDenoiser: "TV",
    BandedInteriorPoint: "a banded B",
}
_GENERALISTS: list[type[Solver]] = [
    SubspaceMethod,
    CompressiveCD,
    RestartedCG,
    ExactADMM,
    FISTA,
    ISTA,
]
_METHODS = {method.name: method for method in [*_GENERALISTS, *_SPECIALISTS]}
# lam and memory pass unused, so that one call can be tried with every method.
_ONLY_FOR = {"cg_steps": ("rcg",), "step": ("fista", "ista"), "subspace": ("subspace",)}


def read_options(
    lam: Any = None,
    memory: Any = None,
    cg_steps: Any = None,
    step: Any = None,
    subspace: Any = None,
    costly: Any = False,
) -> Options:
    is_unlimited = isinstance(memory, float) and memory == math.inf
    return Options(
        lam=None if lam is None else check.positive("lam", lam),
        memory=memory if memory is None or is_unlimited else check.whole("memory", memory, 0),
        cg_steps=None if cg_steps is None else check.whole("cg_steps", cg_steps, 1),
        step=None if step is None else check.positive("step", step),
        subspace=subspace,
        costly=bool(costly),
    )


def make_solver(method: str, problem: Problem, options: Options, resumed: str = "") -> Solver:
    """`resumed` names the method of a checkpoint, which an earlier release may have chosen."""
    if not isinstance(method, str) or method not in ("auto", *_METHODS):
        raise ValueError(f"unknown method {method!r}; choose from auto, {', '.join(_METHODS)}")
    kind = _choose(problem, options, resumed) if method == "auto" else _METHODS[method]
    for option, users in _ONLY_FOR.items():
        if getattr(options, option) is not None and kind.name not in users:
            raise ValueError(f"{option} applies to method={' or '.join(users)}, not to {kind.name}")
    if kind in _SPECIALISTS and method != "auto" and not _suits(kind, problem):
        raise ValueError(
            f"method={method!r} only denoises a real line, with A the identity and no bounds, "
            f"under {_SPECIALISTS[kind]}"
        )
    return kind(problem, options)


def _suits(kind: type[Solver], problem: Problem) -> bool:
    return is_line_denoising(problem) if kind is LineDenoiser else is_banded_denoising(problem)


def _choose(problem: Problem, options: Options, resumed: str) -> type[Solver]:
    """The subspace method, unless its inner solves would cost far more than the A they save."""
    if options.subspace is not None or problem.further_terms:
        return SubspaceMethod
    if options.lam is None and resumed != ExactADMM.name:
        for kind in _SPECIALISTS:
            if _suits(kind, problem):
                return kind
    if is_denoising(problem):
        is_cold = options.lam is None and problem.x0 is None and not problem.penalty.box
        return Denoiser if is_cold else ExactADMM
    operand = problem.A.inner.operand
    return ExactADMM if operand.is_identity or is_stencil(operand.matrix) else SubspaceMethod
