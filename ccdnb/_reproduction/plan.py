"""Which runs the configuration asks for, where results go, and which of them each job reads."""

from collections.abc import Iterable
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
    "extra_printed_spikes": ["spikes"],
    "extra_printed_pressure": ["pressure"],
    "extra_divergence": ["spikes"],
    "extra_distance": ["spikes", "pressure"],
    "extra_l_curve": ["pressure"],
}
PAPER_FIGURES = [name for name in FIGURES if name.startswith("fig")]
# The paper's convergence plots again, on its printed numbers.
PRINTED_READING_FIGURES = ("extra_printed_spikes", "extra_printed_pressure")

PRINTED_ALGORITHMS = (2, 3, 4, 6)

COMPILED = "data/compiled.txt"
DEFAULT_COMPILED = "data/compiled_default.txt"
DATA = "data/{experiment}/synthetic.npz"
CONDITION = "data/{experiment}/condition/lam{lam}.npz"
MINIMISER = "data/{experiment}/minimiser.npz"
FIRST_SEED = "data/{experiment}/first_seed/{group}.npz"
RUN = "data/{experiment}/runs/{run}.npz"
L_CURVE = "data/{experiment}/l_curve.npz"
PRINTED = "data/{experiment}/printed/algorithm{algorithm}_lam{lam}.npz"
VARIANTS = "data/{experiment}/variants/lam{lam}.npz"
LONG_VARIANTS = "data/{experiment}/long_variants/{group}.npz"
VARIANT_REFERENCES = "data/spikes/variants/minimisers.npz"

# The figures that show no solver run, and the one file that each reads.
ONLY_INPUT = {"fig03_spikes_data": DATA, "fig08_pressure_data": DATA, "extra_l_curve": L_CURVE}


def run_name(method: str, **options: float) -> str:
    """Such as ccd_lam0.1_m100."""
    symbols = {"memory": "m", "cg_steps": "nc"}
    parts = [f"{symbols.get(option, option)}{value:.12g}" for option, value in options.items()]
    return "_".join([method, *parts])


def variants(settings: Config) -> list[Config]:
    """The changes to try on an inversion. The first changes nothing."""
    return [{}, *settings.get("variants", [])]


def long_variants(config: Config, experiment: str) -> list[Config]:
    """The changes that run to the larger budget. The first gives the paper's printed numbers."""
    settings = config[experiment]
    if experiment == "spikes":
        return [{"fista_step": settings["printed_fista_step"]}, *settings.get("variants", [])]
    return [{"scale_factor": 1, "noise_level": settings["printed_noise_level"]}]


def long_seeds(config: Config) -> list[int]:
    return config["seeds"][: config["long_seed_count"]]


def printed_tolerances(settings: Config) -> list[float]:
    """Without any, the printed recurrence tests for δ = 0, as its box does."""
    return settings.get("printed_tolerances", [0.0])


def printed_trials(settings: Config) -> list[tuple[int, float]]:
    """Each algorithm at the smallest λ, and the one that the paper's experiments use at every λ."""
    hardest = {(algorithm, min(settings["lams"])) for algorithm in PRINTED_ALGORITHMS}
    return sorted(hardest | {(4, lam) for lam in settings["lams"]})


def compared_runs(config: Config, experiment: str) -> dict[str, Config]:
    """The runs that the claims compare, which are made on every seed."""
    settings = config[experiment]
    runs: list[Config] = []
    if experiment == "spikes":
        runs += [{"method": "fista"}, {"method": "fista", "step": settings["printed_fista_step"]}]
    for lam in settings["lams"]:
        runs += _runs_at(settings, lam)
        if experiment == "spikes":
            runs.append({"method": "admm", "lam": lam})
    return {run_name(**run): run for run in runs}


def _runs_at(settings: Config, lam: float) -> list[Config]:
    restarted = [{"method": "rcg", "lam": lam, "cg_steps": n} for n in settings["cg_steps"]]
    return [{"method": "ccd", "lam": lam, "memory": settings["memory"]}, *restarted]


def _picture_runs(config: Config, experiment: str) -> dict[str, Config]:
    settings = config[experiment]
    if experiment == "spikes":
        return {}
    picture = settings["picture"]
    if experiment == "denoising":
        settings = picture | {"cg_steps": [picture["cg_steps"]]}
    return {run_name(**run): run for run in _runs_at(settings, picture["lam"])}


def all_runs(config: Config, experiment: str) -> dict[str, Config]:
    methods = {
        "denoising": [],
        "spikes": ["subspace", "admm", "ista"],
        "pressure": ["subspace", "admm", "fista"],
    }
    untuned = {method: {"method": method} for method in methods[experiment]}
    return compared_runs(config, experiment) | _picture_runs(config, experiment) | untuned


def group_of(options: Config) -> str:
    """Short runs share a job with the others at their λ, since a job takes a second to start."""
    return f"lam{options['lam']:.12g}" if "lam" in options else options["method"]


def _grouped(runs: dict[str, Config]) -> dict[str, dict[str, Config]]:
    """Without FISTA at the printed step, which one claim alone reads."""
    groups: dict[str, dict[str, Config]] = {}
    for name, options in runs.items():
        if "step" not in options:
            groups.setdefault(group_of(options), {})[name] = options
    return groups


def drawn_groups(config: Config, experiment: str) -> dict[str, dict[str, Config]]:
    """The runs that the paper's figures show."""
    return _grouped(compared_runs(config, experiment) | _picture_runs(config, experiment))


def long_variant_groups(config: Config, experiment: str) -> dict[str, dict[str, Config]]:
    return _grouped(compared_runs(config, experiment))


def run_seeds(config: Config, experiment: str, run: str) -> list[int]:
    """A run that is only drawn needs only the first seed."""
    return config["seeds"] if run in compared_runs(config, experiment) else config["seeds"][:1]


def run_inputs(experiment: str) -> list[str]:
    patterns = (DATA, MINIMISER) if experiment in INVERSIONS else (DATA,)
    return [DEFAULT_COMPILED, *(pattern.format(experiment=experiment) for pattern in patterns)]


def minimiser_inputs(experiment: str) -> list[str]:
    compiled = COMPILED if experiment == "spikes" else DEFAULT_COMPILED
    return [compiled, DATA.format(experiment=experiment)]


def path_at(pattern: str, experiment: str, lam: float) -> str:
    return pattern.format(experiment=experiment, lam=f"{lam:.12g}")


def printed_path(algorithm: int, lam: float) -> str:
    return PRINTED.format(experiment="spikes", algorithm=algorithm, lam=f"{lam:.12g}")


def _printed_paths(config: Config) -> list[str]:
    return [printed_path(*trial) for trial in printed_trials(config["spikes"])]


def _at_every_lam(config: Config, pattern: str, experiment: str) -> list[str]:
    return [path_at(pattern, experiment, lam) for lam in config[experiment]["lams"]]


def _results(config: Config, experiment: str) -> list[str]:
    runs = [RUN.format(experiment=experiment, run=run) for run in all_runs(config, experiment)]
    conditions = _at_every_lam(config, CONDITION, experiment)
    return [DATA.format(experiment=experiment), *runs, *conditions]


def _group_paths(pattern: str, experiment: str, groups: Iterable[str]) -> list[str]:
    return [pattern.format(experiment=experiment, group=group) for group in groups]


def _long_variant_paths(config: Config, experiment: str) -> list[str]:
    return _group_paths(LONG_VARIANTS, experiment, long_variant_groups(config, experiment))


def _drawn_results(config: Config, experiment: str) -> list[str]:
    patterns = (DATA, MINIMISER) if experiment == "spikes" else (DATA,)
    return [
        *(pattern.format(experiment=experiment) for pattern in patterns),
        *_group_paths(FIRST_SEED, experiment, drawn_groups(config, experiment)),
        *_at_every_lam(config, CONDITION, experiment),
    ]


def figure_inputs(config: Config, figure: str) -> list[str]:
    first = FIGURES[figure][0]
    if figure in ONLY_INPUT:
        return [ONLY_INPUT[figure].format(experiment=first)]
    if figure in PAPER_FIGURES:
        return _drawn_results(config, first)
    if figure in PRINTED_READING_FIGURES:
        return _long_variant_paths(config, first)
    if figure == "extra_divergence":
        return _printed_paths(config)
    return [path for name in FIGURES[figure] for path in _results(config, name)]


def claim_inputs(config: Config) -> list[str]:
    paths = [VARIANT_REFERENCES, *_printed_paths(config)]
    for name in INVERSIONS:
        paths += _at_every_lam(config, VARIANTS, name) + _long_variant_paths(config, name)
    for name in EXPERIMENTS:
        paths += _results(config, name)
    return paths
