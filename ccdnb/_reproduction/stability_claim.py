"""The claim that the paper's algorithms converge, tried on each as it is printed."""

import numpy as np

from ccdnb._types import Array

from . import plan
from .markdown import in_words, rough_range, table
from .results import Results
from .study import Study, context, tabulate
from .verdicts import Claim, Role, Row

DIVERGED = 10  # An error that no useful model has: zero has an error of 1.
_STABLE, _RIVAL = "our stable form", "the best RCG"


def _divergence(errors: Array) -> float:
    """The first iteration whose error is beyond use, or infinity."""
    is_sound = errors < DIVERGED
    return np.inf if is_sound.all() else float(np.argmin(is_sound) + 1)


def _labels(spikes: Study) -> list[str]:
    tolerances = plan.printed_tolerances(spikes.settings)
    return [_STABLE, *(f"as printed, with a tolerance of {each:g}" for each in tolerances)]


def _errors(by_seed: list[Results], trials: list[tuple[int, float]]) -> Array:
    """Indexed by label, seed, trial and iteration."""
    found = [[results.recurrence_errors(*trial) for trial in trials] for results in by_seed]
    return np.moveaxis(np.array(found), 2, 0)


def _divergences(errors: Array) -> Array:
    return np.apply_along_axis(_divergence, -1, errors)


def _early_errors_if_stable(spikes: Study) -> dict[str, Array]:
    """Algorithm 4's, by seed and λ, in each form that never diverges; and then the best RCG's."""
    by_seed = _long_seeds(spikes)
    errors = _errors(by_seed, [(4, lam) for lam in spikes.lams])
    stable = {
        label: each[..., spikes.early - 1]
        for label, each in zip(_labels(spikes), errors, strict=True)
        if (each < DIVERGED).all()
    }
    rcg = tabulate(by_seed, lambda each, lam: each.best_rcg(lam, spikes.early).at(spikes.early))
    return stable | {_RIVAL: rcg}


def _long_seeds(spikes: Study) -> list[Results]:
    return spikes.by_seed[: len(plan.long_seeds(spikes.config))]


def other_lams(spikes: Study) -> list[str]:
    found = _divergences(_errors(_long_seeds(spikes), [(4, lam) for lam in spikes.lams]))
    labelled = zip(_labels(spikes), found, strict=True)
    divergences = [[label, *map(rough_range, values.T)] for label, values in labelled]
    early = [
        [label, *(f"{error:.2f}" for error in errors[0])]
        for label, errors in _early_errors_if_stable(spikes).items()
    ]
    return [
        "[A figure](README.md#the-printed-algorithms-diverge) shows these runs. The paper's "
        "experiments use Algorithm 4, so here it is at each of their λ:",
        table(["", *spikes.columns], divergences),
        "A loose tolerance also discards good directions. These are the errors after "
        f"{spikes.early} pairs, on the first seed, of the forms that never diverge:",
        table(["", *spikes.columns], early),
    ]


def _finding(spikes: Study, rows: list[Row]) -> str:
    tolerances = plan.printed_tolerances(spikes.settings)
    unstable = [
        f"{'all' if row.never.all() else 'some'} diverge with a tolerance of {tolerance:g}"
        for tolerance, row in zip(tolerances, rows, strict=True)
        if not row.passes.all()
    ]
    sentences = [f"As printed, {in_words(unstable) or 'none diverges'}."]
    column = np.argmin(spikes.lams)
    errors = {label: each[0, column] for label, each in _early_errors_if_stable(spikes).items()}
    for tolerance, row in zip(tolerances, rows, strict=True):
        if row.passes.all() and {row.label, _STABLE} <= errors.keys():
            sentences.append(
                f"With {tolerance:g} they are stable, and CCD's error on the spikes after "
                f"{spikes.early} pairs is then {errors[row.label]:.2f}, against "
                f"{errors[_STABLE]:.2f} for our stable form and {errors[_RIVAL]:.2f} for RCG."
            )
            break
    return " ".join(sentences)


def convergence_claim(spikes: Study) -> Claim:
    lam = min(spikes.lams)
    trials = [(algorithm, lam) for algorithm in plan.PRINTED_ALGORITHMS]
    (_, *labels), (stable, *found) = _labels(spikes), _divergences(_errors(spikes.by_seed, trials))
    rows = [
        Row(label, values, values == np.inf, Role.PRINTED)
        for label, values in zip(labels, found, strict=True)
    ]
    return Claim(
        "the printed algorithms' stability",
        "Algorithms 2, 3, 4 and 6 serve in practice if a direction is discarded when its δ falls "
        "below a tolerance, which is not given (§2, §4, §6.1).",
        f"The values are the iteration at which the error on the spikes passes {DIVERGED}, at "
        f"λ = {lam:g}. They must be ∞, which means that it does not within {spikes.late}.",
        [f"Algorithm {algorithm}" for algorithm in plan.PRINTED_ALGORITHMS],
        np.ones(len(trials), bool),
        [*rows, context(_STABLE, stable)],
        "Our stable form is a rewriting, and so is not judged. The tolerance is on δ / sᵀs, the "
        "share of its energy that a new direction keeps. Algorithm 2 is given Algorithm 3's first "
        "right-hand side throughout, and Algorithm 6 the constraint that the model is zero between "
        "the true spikes. Rounding sets off the divergence, so a cell gives only a rough range "
        "over the seeds. The paper's proof is for exact arithmetic, and this does not contradict "
        "it.",
        finding=_finding(spikes, rows),
        is_chaotic=True,
    )
