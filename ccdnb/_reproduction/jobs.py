"""What each job is told.

A job is one JSON argument. It holds only the settings that the job depends on, and a hash of the
source it runs, so Snakemake reruns exactly the jobs that a change affects.
"""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from . import plan
from .plan import Config

_OPERATOR_KEYS = ("size", "extent", "depth", "scale", "scale_factor")
_MODEL_KEYS = ("corner", "positions", "amplitudes", "blocks", "noise")
_PACKAGE = Path(__file__).parents[1]
# A run may use any folder but these, so that a new one is hashed without being listed.
_APPLICATIONS = ("_cli", "_geodesy", "_images", "_reproduction")
_LIBRARY = (
    "*.py",
    *(
        f"{file.parent.name}/**/*.py"
        for file in _PACKAGE.glob("*/__init__.py")
        if file.parent.name not in _APPLICATIONS
    ),
)


def _here(*modules: str) -> tuple[str, ...]:
    return tuple(f"_reproduction/{module}.py" for module in modules)


_COMPUTING = _LIBRARY + _here("experiments", "lasso", "launch", "runs", "tv_fista")
_PRESENTING = _here("launch", "markdown", "results")
# The source that each task runs, where that is not _COMPUTING.
_SOURCES = {
    "printed": _COMPUTING + _here("printed", "stability"),
    "variants": _COMPUTING + _here("variants"),
    "long_variants": _COMPUTING + _here("variants"),
    "variant_references": _COMPUTING + _here("variants"),
    "figure": (
        *_PRESENTING,
        *_here("drawing", "figures", "extra_figures", "style"),
        "_api/lcurve.py",
    ),
    "claims": _PRESENTING
    + _here("choices", "claims", "claims_page", "measures", "stability_claim", "study")
    + _here("summary", "verdicts"),
    "captions": _here("captions", "markdown"),
}


@cache
def _source_hash(patterns: tuple[str, ...]) -> str:
    files = sorted({path for pattern in patterns for path in _PACKAGE.glob(pattern)})
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


def job(task: str, **arguments: Any) -> str:
    source = _source_hash(_SOURCES.get(task, _COMPUTING))
    return json.dumps({"task": task, "source": source, "arguments": arguments}, sort_keys=True)


def _settings(config: Config, experiment: str, *more: str) -> Config:
    keys = {*_OPERATOR_KEYS, *more}
    return {"name": experiment} | {k: v for k, v in config[experiment].items() if k in keys}


def synthesis_job(config: Config, experiment: str) -> str:
    return job(
        "synthesise", settings=_settings(config, experiment, *_MODEL_KEYS), seeds=config["seeds"]
    )


def analysis_job(config: Config, task: str, experiment: str, **arguments: Any) -> str:
    return job(task, settings=_settings(config, experiment, "alpha"), **arguments)


def run_job(config: Config, experiment: str, run: str) -> str:
    settings = _settings(config, experiment, "alpha", "budgets")
    options, seeds = plan.all_runs(config, experiment)[run], plan.run_seeds(config, experiment, run)
    return job("run", settings=settings, options=options, seeds=seeds)


def first_seed_job(config: Config, experiment: str, group: str) -> str:
    settings = _settings(config, experiment, "alpha", "budgets")
    runs = plan.drawn_groups(config, experiment)[group]
    return job("first_seed", settings=settings, runs=runs, seeds=config["seeds"][:1])


def printed_job(config: Config, algorithm: int, lam: float) -> str:
    settings = _settings(config, "spikes", "alpha", "budgets", "memory")
    tolerances = plan.printed_tolerances(config["spikes"])
    is_judged = lam == min(config["spikes"]["lams"])
    seeds = config["seeds"] if is_judged else plan.long_seeds(config)
    trial = {"algorithm": algorithm, "lam": lam, "tolerances": tolerances, "seeds": seeds}
    return job("printed", settings=settings, **trial)


def variants_job(config: Config, experiment: str, lam: float) -> str:
    keys = (*_MODEL_KEYS, "alpha", "budgets", "memory", "cg_steps")
    return job(
        "variants",
        settings=_settings(config, experiment, *keys),
        variants=plan.variants(config[experiment]),
        seeds=config["seeds"],
        lam=lam,
    )


def long_variants_job(config: Config, experiment: str, group: str) -> str:
    return job(
        "long_variants",
        settings=_settings(config, experiment, *_MODEL_KEYS, "alpha", "budgets"),
        variants=plan.long_variants(config, experiment),
        runs=plan.long_variant_groups(config, experiment)[group],
        seeds=plan.long_seeds(config),
    )


def variant_references_job(config: Config) -> str:
    return job(
        "variant_references",
        settings=_settings(config, "spikes", *_MODEL_KEYS, "alpha", "budgets"),
        variants=plan.variants(config["spikes"]),
        seeds=config["seeds"],
    )


def figure_job(config: Config, figure: str) -> str:
    if figure in plan.ONLY_INPUT:
        shown = {name: _settings(config, name) for name in plan.FIGURES[figure]}
    else:
        shown = {name: config[name] for name in plan.FIGURES[figure]}
    return job("figure", name=figure, config=shown | {"seeds": config["seeds"][:1]})
