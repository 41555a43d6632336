"""What each part of the solver buys: a plain call with it, and with it switched off.

`python -m benchmarks.ablation [WORDS ...]` prints the rows whose names hold any of these words.
Each part is tried on problems where it is at work, since elsewhere it changes nothing.
"""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from math import inf
from typing import Any
from unittest.mock import patch

import numpy as np

import ccdnb
from ccdnb._methods.subspace.inner.carriers import Applied
from ccdnb._methods.subspace.method import SubspaceMethod
from ccdnb._methods.subspace.metrics.choice import KINDS
from ccdnb._methods.subspace.strategy import Strategy
from ccdnb._proof.dual_point import DualPoint

from . import imaging, proofs, special_cases, uneven
from .cells import Row
from .special_cases import Call

_BUDGET = 300
# A switch maps the names of settings, or else paths that start with "ccdnb.", to their values.
Switch = dict[str, Any]
_SUBSPACE, _CHOICE = "ccdnb._methods.subspace", "ccdnb._methods.choice"


def _nothing(*arguments: Any) -> None:
    return None


def _without_metrics(*names: str) -> Switch:
    return {f"{_SUBSPACE}.metrics.choice.KINDS": [kind for kind in KINDS if kind.name not in names]}


# Each part, with the switch that turns it off and the problems that it is tried on.
PARTS: dict[str, tuple[Switch, list[str]]] = {
    "metric: any spectrum": (
        _without_metrics("cosine", "periodic", "padded", "gain", "windows"),
        ["zoom"],
    ),
    "metric: a spectrum in cosines": (_without_metrics("cosine"), ["zoom"]),
    "metric: a periodic spectrum": (_without_metrics("periodic"), ["mri"]),
    "metric: a padded spectrum": (_without_metrics("padded", "gain", "windows"), ["motion"]),
    "metric: a gain for each place": (_without_metrics("gain"), ["vignette"]),
    "metric: a spectrum for each window": (_without_metrics("windows"), ["defocus"]),
    "metric: the illumination outside the windows": (
        {f"{_SUBSPACE}.metrics.local._UNEVEN_LIGHT": inf},
        ["dim depths"],
    ),
    "metric: a gain for each entry": (_without_metrics("space", "gain", "windows"), ["inpainting"]),
    "metric: a gain for each column": (
        {f"{_SUBSPACE}.metrics.diagonal._UNEVEN_COLUMNS": inf},
        ["unscaled columns"],
    ),
    "metric: finding the rows of a flattened image": (
        {f"{_SUBSPACE}.strategy.hidden_grid": lambda v, image, size: (size,)},
        ["reflectivity"],
    ),
    "metric: deflation, which removes it along the latest steps": (
        {f"{_SUBSPACE}.stand_in.StandIn.deflate": _nothing},
        ["occluded"],
    ),
    "metric: dropping a poor one once the model is very sparse": (
        {"strategy.very_sparse": 0.0},
        ["tones"],
    ),
    "metric: a second probe once the run is stuck": ({"strategy.faintest": inf}, ["heavy data"]),
    "κ: aiming lower with each step": ({"kappa.fade": 1.0}, ["occluded"]),
    "κ: a slower fall under a deflated metric": (
        {"kappa.fastest_deflated_fall": 0.2},
        ["ct", "zoom"],
    ),
    "κ: a rise after a step that fails": ({"kappa.retreat": 1.0}, ["seed 40"]),
    "step: shortening one that overshoots": ({"line_search.nearly_whole": 0.0}, ["motion"]),
    "step: lengthening one under Huber's misfit": ({"line_search.longest": 1}, ["outliers"]),
    "step: a smaller α while the data are fitted almost exactly": (
        {"softening.small_misfit": 0.0},
        ["basis pursuit"],
    ),
    "memory: fewer directions where A has a high rank": ({"strategy.high_rank": inf}, ["limited"]),
    "memory: the latest steps survive a compression": (
        {"curvature.memory.recent_steps": 1},
        ["occluded"],
    ),
    "memory: no data vectors on large problems": ({"curvature.small": inf}, ["blur"]),
    "inner ADMM: over-relaxation": ({"admm.relaxation": 1.0}, ["motion"]),
    "inner ADMM: more sweeps as the run goes on": ({"admm.solves_to_grow": inf}, ["impedance"]),
    "inner ADMM: stopping once little is left to gain": ({"admm.left_over": 0.0}, ["motion"]),
    "inner ADMM: more sweeps where A has a low rank": (
        {"admm.steps_at_low_rank": 0},
        ["deep source"],
    ),
    "inner ADMM: more sweeps late in an L1 problem": ({"admm.late_gain": 0.0}, ["reflectivity"]),
    "inner ADMM: further sweeps while there is no descent": ({"admm.patience": 1}, ["noisy steps"]),
    "inner ADMM: holding λ and σ between small changes": (
        {"admm.hysteresis": 1.0},
        ["decay times"],
    ),
    "inner ADMM: Anderson's extrapolation": ({"admm.extrapolated": inf}, ["noisy steps"]),
    "inner ADMM: single precision": ({"admm.single_unknowns": inf}, ["blur"]),
    "inner ADMM: a further variable for local gains": (
        {f"{_SUBSPACE}.inner.system.Copied": Applied},
        ["inpainting"],
    ),
    "inner ADMM: a sparse factorisation": (
        {"admm.factorised_unknowns": 0, "admm.probed_unknowns": 0},
        ["decay times"],
    ),
    "inner ADMM: recovering the multiplier of a warm start": (
        {"ccdnb._methods.split._recovered_multiplier": _nothing},
        ["warm start"],
    ),
    "inner Newton solver for L1": ({f"{_SUBSPACE}.strategy.is_entrywise": _nothing}, ["spikes"]),
    "inner Newton solver: leaving out entries that stay zero": (
        {"newton.screened_unknowns": inf},
        ["tones"],
    ),
    "inner interior-point solver for a run that is stuck": (
        {"exact.most_work": 0},
        ["decay times"],
    ),
    "approximate adjoint: discounting the part of the gradient that no step has confirmed": (
        {f"{_SUBSPACE}.curvature.trust._LEAST": 1.0},
        ["folded noise"],
    ),
    "approximate adjoint: Broyden's correction": (
        {f"{_SUBSPACE}.curvature.data_rows.DataRows._match_image": _nothing},
        ["folded noise"],
    ),
    "Poisson: a multiplier that lets steps cross a mean of zero": (
        {f"{_SUBSPACE}.curvature.data_rows.edge_crossed_by": _nothing},
        ["empty field"],
    ),
    "Huber: flatter parabolas at far outliers": (
        {"ccdnb._misfits.huber._FLATTEST": 1.0},
        ["seed 210"],
    ),
    "`minimize`: a metric that varies with place": (
        {"strategy.steady": 0.0},
        ["vignette as a loss"],
    ),
    "`minimize`: a spectrum instead, if the first step is no parabola": (
        {"strategy.steady": inf},
        ["robust loss"],
    ),
    "`minimize`: refusing a step that gains far less than promised": (
        {"curvature.loss.sufficient": 0.0},
        ["transmission"],
    ),
    "`minimize`: the rows of least squares while the loss is quadratic": (
        {"curvature.loss.parabola_slack": -1.0},
        ["vignette as a loss"],
    ),
    "`minimize`: Powell's damping": ({"curvature.loss.damping": 1e-9}, ["robust loss"]),
    "proof: no correction on rows of tiny weight": (
        {"ccdnb._proof.tiny_weights.TinyWeights.exist": False},
        ["edge map"],
    ),
    "proof: Douglas and Rachford's iteration": (
        {"ccdnb._run.schedule._MOST_ROUNDS": 0},
        ["limited"],
    ),
    "proof: cutting planes for L1": ({"ccdnb._proof.tightening._cut": _nothing}, ["reflectivity"]),
    "proof: single precision": ({"ccdnb._proof.certificate._LOOSE": inf}, ["blur"]),
    "proof: waiting after a try that fell short": (
        {"ccdnb._run.schedule._LONGEST_REST": 0.0},
        ["impedance"],
    ),
    "proof: none while the objective falls fast": (
        {"ccdnb._run.schedule._RACING": inf},
        ["occluded"],
    ),
    "method: the direct denoiser of a line": (
        {f"{_CHOICE}._is_line_denoising": _nothing},
        ["noisy line"],
    ),
    "method: interior point for sparse matrices": (
        {f"{_CHOICE}._is_sparse_problem": _nothing},
        ["bent line"],
    ),
    "method: the denoiser of images": ({f"{_CHOICE}.is_denoising": _nothing}, ["noisy image"]),
    "method: the denoiser for TGV": (
        {f"{_CHOICE}._is_slope_denoising": _nothing},
        ["noisy image, TGV"],
    ),
    "method: an active set for L1 on an array": (
        {f"{_CHOICE}._is_lasso_on_array": _nothing},
        ["sensing as an array"],
    ),
}


def _changed(settings: Any, name: str, value: Any) -> Any:
    first, _, rest = name.partition(".")
    value = _changed(getattr(settings, first), rest, value) if rest else value
    return replace(settings, **{first: value})


@contextmanager
def switched(switch: Switch) -> Iterator[None]:
    """A name that the code no longer has raises an error."""
    settings = SubspaceMethod.settings
    with ExitStack() as stack:
        for name, value in switch.items():
            if name.startswith("ccdnb."):
                stack.enter_context(patch(name, value))
            else:
                settings = _changed(settings, name, value)
        stack.enter_context(patch.object(SubspaceMethod, "settings", settings))
        yield


@cache
def _problem(name: str) -> Call:
    if name.startswith("seed "):
        return lambda **limits: proofs.answer(int(name.removeprefix("seed ")))[1]
    if name in special_cases.MAKERS:
        return special_cases.MAKERS[name]()
    return (imaging.MAKERS | uneven.MAKERS)[name]().solve


def _cost(name: str, switch: Switch) -> str:
    call, review, project = _problem(name), Strategy.review, DualPoint.project
    done: Counter[str] = Counter()

    def counted_review(strategy: Strategy, inner: Any, step: Any, *others: Any) -> None:
        done["work"] += step.work
        review(strategy, inner, step, *others)

    def counted_project(*arguments: Any, **options: Any) -> None:
        done["projections"] += 1
        project(*arguments, **options)

    with switched(switch), warnings.catch_warnings(action="ignore"):
        call(maxiter=2)  # This loads the kernels.
        with (
            patch.object(Strategy, "review", counted_review),
            patch.object(DualPoint, "project", counted_project),
        ):
            start = time.process_time()
            result = call(budget=_BUDGET)
    seconds = time.process_time() - start
    return (
        f"{_outcome(result)}, {done['work'] / 1e6:.3g} M, {done['projections']} P, {seconds:.2g} s"
    )


def _outcome(result: ccdnb.Result) -> str:
    if not result.converged:
        return f"no proof at {result.objective:.5g} after {result.forward} pairs"
    history = result.history
    close = history["forward"][np.argmax(history["objective"] <= 1.001 * result.objective)]
    return f"{close} and {result.forward} pairs"


@cache
def _cost_with_all(name: str) -> str:
    return _cost(name, {})


def rows(*words: str) -> Iterator[Row]:
    for part, (switch, problems) in PARTS.items():
        if not words or any(word in part for word in words):
            for name in problems:
                costs = {"with it": _cost_with_all(name), "without it": _cost(name, switch)}
                yield {"part": part, "problem": name, **costs}


if __name__ == "__main__":
    for row in rows(*sys.argv[1:]):
        print(*row.values(), sep=" | ", flush=True)
