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

_METHODS: dict[str, type[Solver]] = {
    method.name: method
    for method in (SubspaceMethod, CompressiveCD, RestartedCG, ExactADMM, FISTA, ISTA)
}
# lam and memory pass unused, so that one call can be tried with every method.
_ONLY_FOR = {"cg_steps": ("rcg",), "step": ("fista", "ista"), "subspace": ("subspace",)}


def read_options(
    lam: Any = None,
    memory: Any = None,
    cg_steps: Any = None,
    step: Any = None,
    subspace: Any = None,
) -> Options:
    is_unlimited = isinstance(memory, float) and memory == math.inf
    return Options(
        lam=None if lam is None else check.positive("lam", lam),
        memory=memory if memory is None or is_unlimited else check.whole("memory", memory, 0),
        cg_steps=None if cg_steps is None else check.whole("cg_steps", cg_steps, 1),
        step=None if step is None else check.positive("step", step),
        subspace=subspace,
    )


def make_solver(method: str, problem: Problem, options: Options) -> Solver:
    if not isinstance(method, str) or method not in ("auto", *_METHODS):
        raise ValueError(f"unknown method {method!r}; choose from auto, {', '.join(_METHODS)}")
    name = _choose(problem, options) if method == "auto" else method
    for option, users in _ONLY_FOR.items():
        if getattr(options, option) is not None and name not in users:
            raise ValueError(f"{option} applies to method={' or '.join(users)}, not to {name}")
    return _METHODS[name](problem, options)


def _choose(problem: Problem, options: Options) -> str:
    """The subspace method, unless its inner solves would cost far more than the A they save."""
    if options.subspace is not None:
        return "subspace"
    operand = problem.A.inner.operand
    if is_denoising(problem) or operand.is_identity or is_stencil(operand.matrix):
        return "admm"
    return "subspace"
