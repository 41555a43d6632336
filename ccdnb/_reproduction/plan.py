"""Which runs the configuration asks for, where results go, and what each job is told.

A job is one JSON argument. It holds only the settings that the job depends on, and a hash of the
source it runs, so Snakemake reruns exactly the jobs that a change affects.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

Config = dict[str, Any]

EXPERIMENTS = ("denoising", "spikes", "pressure")
INVERSIONS = EXPERIMENTS[1:]
# Each figure, with the experiments that it shows.
FIGURES = {
    "fig01_denoising_images": ["denoising"],
    "fig02_denoising_convergence": ["denoising"],
    "fig03_spikes_data": ["spikes"],
    "fig04_spikes_early": ["spikes"],
    "fig05_spikes_late": ["spikes"],
    "fig06_spikes_convergence": ["spikes"],
    "fig07_spikes_admm": ["spikes"],
    "fig08_pressure_data": ["pressure"],
    "fig09_pressure_models": ["pressure"],
    "fig10_pressure_convergence": ["pressure"],
    "extra_distance": ["spikes", "pressure"],
    "extra_l_curve": ["pressure"],
}

COMPILED = "data/compiled.txt"
DATA = "data/{experiment}/synthetic.npz"
CONDITION = "data/{experiment}/condition/lam{lam}.npz"
MINIMISER = "data/{experiment}/minimiser.npz"
RUN = "data/{experiment}/runs/{run}.npz"
REPLICATES = "data/{experiment}/replicates/{run}.npz"
L_CURVE = "data/{experiment}/l_curve.npz"

_OPERATOR_KEYS = ("size", "extent", "depth", "scale", "scale_factor")
_MODEL_KEYS = ("corner", "positions", "amplitudes", "blocks", "noise")
_NUMERICS = (
    "*.py",
    "kernels/*.py",
    "_operators/*.py",
    "_penalties/*.py",
    "_methods/**/*.py",
    "_run/*.py",
    "_api/*.py",
)
_COMPUTING = (*_NUMERICS, "_reproduction/experiments.py", "_reproduction/runs.py")
_SOURCES = {
    "figure": (
        "_api/lcurve.py",
        "_reproduction/figures.py",
        "_reproduction/style.py",
        "_reproduction/results.py",
    ),
    "claims": ("_reproduction/claims.py", "_reproduction/results.py"),
}


def check_config(config: Config, schema: Path) -> None:
    import jsonschema
    import yaml
    from snakemake.exceptions import WorkflowError

    _read_exponents(config)
    try:
        jsonschema.validate(config, yaml.safe_load(schema.read_text()))
    except jsonschema.ValidationError as error:
        where = ".".join(map(str, error.absolute_path)) or "the top level"
        raise WorkflowError(f"Bad configuration at {where}: {error.message}") from None
    for name in EXPERIMENTS:
        settings = config[name]
        settings["budgets"].sort()
        if max(settings["cg_steps"]) > settings["budgets"][0]:
            raise WorkflowError(f"Bad configuration at {name}: cg_steps exceed the smallest budget")


def _read_exponents(branch: Any) -> None:
    """YAML reads 1e4 as text."""
    for key, value in branch.items() if isinstance(branch, dict) else enumerate(branch):
        if isinstance(value, dict | list):
            _read_exponents(value)
        elif isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", value):
            branch[key] = int(value) if value.isdigit() else float(value)


def run_name(method: str, **options: float) -> str:
    short = {"memory": "m", "cg_steps": "nc"}
    return "_".join([method, *(f"{short.get(k, k)}{v:.12g}" for k, v in options.items())])


def compared_runs(config: Config, experiment: str) -> dict[str, Config]:
    """The runs that the paper compares, which are repeated for every seed."""
    settings = config[experiment]
    runs: list[Config] = [{"method": "fista"}] if experiment == "spikes" else []
    for lam in settings["lams"]:
        runs += _runs_at(settings, lam)
        if experiment == "spikes":
            runs.append({"method": "admm", "lam": lam})
    return {run_name(**run): run for run in runs}


def _runs_at(settings: Config, lam: float) -> list[Config]:
    restarted = [{"method": "rcg", "lam": lam, "cg_steps": n} for n in settings["cg_steps"]]
    return [{"method": "ccd", "lam": lam, "memory": settings["memory"]}, *restarted]


def all_runs(config: Config, experiment: str) -> dict[str, Config]:
    settings = config[experiment]
    picture = settings.get("picture")
    extra: list[Config] = [{"method": "subspace"}, {"method": "admm"}]
    if experiment == "denoising":
        extra = _runs_at(picture | {"cg_steps": [picture["cg_steps"]]}, picture["lam"])
    elif experiment == "spikes":
        extra += [{"method": "ista"}, {"method": "fista", "step": settings["printed_fista_step"]}]
    else:
        extra += _runs_at(settings, picture["lam"])
    return compared_runs(config, experiment) | {run_name(**run): run for run in extra}


@cache
def _source_hash(patterns: tuple[str, ...]) -> str:
    package = Path(__file__).parents[1]
    files = sorted({path for pattern in patterns for path in package.glob(pattern)})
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


def run_job(config: Config, experiment: str, run: str, seeds: list[int]) -> str:
    settings = _settings(config, experiment, "alpha", "budgets")
    return job("run", settings=settings, options=all_runs(config, experiment)[run], seeds=seeds)


def figure_job(config: Config, figure: str) -> str:
    shown = {name: config[name] for name in FIGURES[figure]}
    if figure.endswith(("_data", "l_curve")):
        shown = {name: _settings(config, name) for name in shown}
    return job("figure", name=figure, config=shown | {"seeds": config["seeds"][:1]})


def run_inputs(experiment: str) -> list[str]:
    patterns = (DATA, MINIMISER) if experiment in INVERSIONS else (DATA,)
    return [pattern.format(experiment=experiment) for pattern in patterns]


def condition_path(experiment: str, lam: float) -> str:
    return CONDITION.format(experiment=experiment, lam=f"{lam:.12g}")


def _results(config: Config, experiment: str) -> list[str]:
    runs = [RUN.format(experiment=experiment, run=run) for run in all_runs(config, experiment)]
    conditions = [condition_path(experiment, lam) for lam in config[experiment]["lams"]]
    return [DATA.format(experiment=experiment), *runs, *conditions]


def figure_inputs(config: Config, figure: str) -> list[str]:
    if figure.endswith(("_data", "l_curve")):
        pattern = DATA if figure.endswith("_data") else L_CURVE
        return [pattern.format(experiment=name) for name in FIGURES[figure]]
    return [path for name in FIGURES[figure] for path in _results(config, name)]


def claim_inputs(config: Config) -> list[str]:
    paths = [path for name in EXPERIMENTS for path in _results(config, name)]
    for name in EXPERIMENTS if len(config["seeds"]) > 1 else ():
        paths += [
            REPLICATES.format(experiment=name, run=run) for run in compared_runs(config, name)
        ]
    return paths
