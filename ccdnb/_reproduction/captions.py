"""The figures' captions, with their parameters from the configuration, and figures/README.md."""

from typing import NamedTuple

from . import plan
from .markdown import in_words, number
from .plan import Config

_INTRODUCTION = """\
# The paper's figures

`make figures` draws these, writes this page, and [checks the paper's claims](claims.md) against the
same runs. Figures 1 to 10 are numbered as in [the paper](../docs/bibliography.md). It does not
publish its true models or its image, so ours are [stand-ins](claims.md#where-the-paper-is-silent),
and the shapes of the curves can be compared, but not their values.

Every run minimises ‖Bu‖₁ + α/2 ‖Au − d‖². **CCD**, in red, is the paper's method, and keeps m + 1
search directions. **RCG**, in blue, restarts N_c steps of conjugate gradients in each iteration.
**Exact ADMM** is orange and **FISTA** green. All but FISTA have a penalty λ, which sets the
condition number κ of their least-squares step. [The paper's algorithms](../docs/algorithms.md)
defines them. A *pair* is one application of A and one of its adjoint, and the *error* is
‖u − u_true‖ / ‖u_true‖.

The figures show noise seed {seed}. The parameters in a caption follow the configuration. What it
says to look for holds for the one in `workflow/config.yaml`."""

_EXPERIMENT_TITLES = {
    "denoising": "Total-variation denoising",
    "spikes": "Spiky sources",
    "pressure": "Blocky pressure changes",
}


class Caption(NamedTuple):
    title: str
    drawn: str
    look_for: str
    answers: str

    @property
    def text(self) -> str:
        return f"{self.drawn} **Look for:** {self.look_for} *{self.answers}*"


def _numbered(figure: int, title: str, drawn: str, look_for: str) -> Caption:
    answers = f"This answers the paper's Figure {figure}."
    return Caption(f"Figure {figure}: {title}", drawn, look_for, answers)


def _values(values: list[float]) -> str:
    return in_words([number(value) for value in values])


def _noise(settings: Config) -> str:
    noise = settings["noise"]
    return (
        f"Gaussian noise of {100 * noise['level']:g} % of the largest datum, with nothing below "
        f"{noise['cut']:g} of the Nyquist wavenumber"
    )


def _contest(settings: Config) -> str:
    return (
        f"Error against pairs for CCD with m = {settings['memory']} and RCG with N_c = "
        f"{_values(settings['cg_steps'])}, at α = {settings['alpha']:g} and λ = "
        f"{_values(settings['lams'])}."
    )


def _denoising(settings: Config) -> list[Caption]:
    picture, size = settings["picture"], settings["size"]
    images = _numbered(
        1,
        "the denoised image",
        f"(a) A {size} × {size} photograph. (b) The same with {_noise(settings)}. (c) CCD's result "
        f"with m = {picture['memory']}, and (d) RCG's with N_c = {picture['cg_steps']}, after "
        f"{settings['budgets'][-1]} pairs at α = {settings['alpha']:g} and λ = {picture['lam']:g}.",
        "(c) and (d) look the same, because the least-squares step is easy at this λ.",
    )
    convergence = _numbered(
        2,
        "convergence in denoising",
        _contest(settings),
        "in (a), RCG with one step lies on CCD's curve. In the other panels, where κ is larger, "
        "CCD ends below every RCG.",
    )
    return [images, convergence]


def _spike_models(settings: Config, budget: int) -> str:
    return (
        f"The models of CCD with m = {settings['memory']}, the best RCG and FISTA after {budget} "
        f"pairs, at α = {settings['alpha']:g} and λ = {_values(settings['lams'])}, each in a strip "
        "of its own. Circles mark the true amplitudes. The vertical scale is linear within ±1 and "
        "logarithmic beyond. "
        "FISTA has no λ, so its curve is the same in every panel."
    )


def _spikes(settings: Config) -> list[Caption]:
    early, late = settings["budgets"]
    data = _numbered(
        3,
        "the spikes and their data",
        f"(a) {len(settings['amplitudes'])} sources at a depth of {settings['depth']:g} km, on a "
        f"line of {settings['size']} points. (b) The surface displacement that they cause with "
        f"c = {settings['scale']:g}, before and after adding {_noise(settings)}.",
        "each spike is spread into a broad bump, which the inversion must undo.",
    )
    early_models = _numbered(
        4,
        "the spikes, early",
        _spike_models(settings, early),
        "in (a) and (b) CCD already has narrow spikes, though short of their true heights, while "
        "the others have low bumps. In (d) no method is close.",
    )
    late_models = _numbered(
        5,
        "the spikes, late",
        _spike_models(settings, late),
        "in (a) and (b) CCD nearly reaches the circles. In (d) FISTA is the tallest.",
    )
    convergence = _numbered(
        6,
        "convergence on the spikes",
        f"{_contest(settings)} FISTA takes its largest step. Each row has its own vertical scale, "
        "and an inset magnifies the rivals. The grey level is the exact minimiser's own error.",
        "CCD's lead is large in the upper row, where κ is large, and in (d) FISTA is ahead. In (a) "
        "and (b) CCD passes nearer to the true model than the minimiser is, so its error must rise "
        "again.",
    )
    against_admm = _numbered(
        7,
        "CCD against exact ADMM",
        f"Error against iterations for CCD with m = {settings['memory']}, exact ADMM and FISTA, at "
        f"α = {settings['alpha']:g} and λ = {_values(settings['lams'])}. Each row has its own "
        "vertical scale. The grey level is the exact minimiser's own error.",
        "CCD follows exact ADMM at one pair per iteration, where ADMM solves a linear system.",
    )
    return [data, early_models, late_models, convergence, against_admm]


def _pressure(settings: Config) -> list[Caption]:
    (early, late), size = settings["budgets"], settings["size"]
    data = _numbered(
        8,
        "the pressure and its data",
        f"(a) Blocks of pressure change at a depth of {settings['depth']:g} km, on a {size} × "
        f"{size} grid. (b) The surface displacement, with {settings['scale_factor']:g} times the "
        f"printed c = {settings['scale']:g}, and {_noise(settings)}.",
        "no edge of a block can be seen in the data.",
    )
    models = _numbered(
        9,
        "the inverted pressure",
        f"The models of CCD with m = {settings['memory']} and of the best RCG, after {early} pairs "
        f"above and {late} below, at α = {settings['alpha']:g} and λ = "
        f"{settings['picture']['lam']:g}. The colours are those of Figure 8(a).",
        "CCD's blocks have sharper edges than RCG's, most clearly in the upper row.",
    )
    convergence = _numbered(
        10,
        "convergence on the pressure",
        _contest(settings),
        "CCD ends below every RCG. The horizontal distance between two curves is the saving in "
        "pairs.",
    )
    return [data, models, convergence]


def _on_printed_numbers(spikes: Config, pressure: Config) -> list[Caption]:
    on_spikes = Caption(
        "The spikes at the printed step",
        "Figure 6 again, with A scaled so that FISTA's largest step is the printed "
        f"{spikes['printed_fista_step']:g}. Each panel has its own vertical scale.",
        "in (d) FISTA overtakes CCD only late, as the paper describes.",
        "This is a second answer to the paper's Figure 6.",
    )
    on_pressure = Caption(
        "The pressure as the text states it",
        f"Figure 10 again, with c = {pressure['scale']:g} as printed, and the text's noise of "
        f"{100 * pressure['printed_noise_level']:g} %.",
        "CCD leads at first, and in about 60 pairs gets nearly as close as RCG does in 1000. Its "
        "error then rises as it fits the noise.",
        "This is a second answer to the paper's Figure 10.",
    )
    return [on_spikes, on_pressure]


def _extras(spikes: Config, pressure: Config) -> list[Caption]:
    answers = "The paper has no such figure."
    tolerances, path = plan.printed_tolerances(spikes), pressure["l_curve"]
    divergence = Caption(
        "The printed algorithms diverge",
        f"Error on the spikes at λ = {min(spikes['lams']):g} for Algorithms 2, 3, 4 (m = "
        f"{spikes['memory']}) and 6: as printed, with tolerances of {_values(tolerances)} for "
        "discarding a direction, and in our stable form. Algorithm 2 solves a least-squares "
        "problem, so (a) gives the distance from that problem's solution. The claims page says how "
        "Algorithms 2 and 6 are posed.",
        "with the tightest tolerance, each leaves the top of its panel. With the loosest they are "
        "stable, but in (b) and (c) they fall well behind the stable form.",
        answers,
    )
    distance = Caption(
        "Our solver beside the paper's methods",
        "Distance to the exact minimiser against pairs, set-up included, for the problems of "
        "Figures 3 and 8. CCD and RCG have their best λ and N_c. Exact ADMM chooses its own λ, and "
        "pays for its conjugate gradients. In (b) FISTA restarts its momentum, and denoises each "
        "step on the dual, with its inner steps tuned to this problem. Subspace is ccdnb's "
        "default method.",
        "how many pairs each method needs to cross the grey line, at 1 %.",
        answers,
    )
    l_curve = Caption(
        "The choice of α",
        f"The pressure problem, solved for {path['count']} values of α from {path['first']:g} to "
        f"{path['last']:g} by one call of solve_path. (a) The total variation against the "
        "residual. (b) The error, which needs the true model.",
        "the corner in (a), and how the error in (b) rises on either side of its least value.",
        answers,
    )
    return [divergence, distance, l_curve]


def captions(config: Config) -> dict[str, Caption]:
    spikes, pressure = config["spikes"], config["pressure"]
    ours = [*_denoising(config["denoising"]), *_spikes(spikes), *_pressure(pressure)]
    others = [*_on_printed_numbers(spikes, pressure), *_extras(spikes, pressure)]
    return dict(zip(plan.FIGURES, ours + others, strict=True))


def group(figure: str) -> str:
    if figure in plan.PRINTED_READING_FIGURES:
        return "On the paper's printed numbers"
    if figure not in plan.PAPER_FIGURES:
        return "Not in the paper"
    return _EXPERIMENT_TITLES[plan.FIGURES[figure][0]]


def page(config: Config) -> str:
    paragraphs = [_INTRODUCTION.format(seed=config["seeds"][0])]
    for name, caption in captions(config).items():
        if (heading := f"## {group(name)}") not in paragraphs:
            paragraphs.append(heading)
        paragraphs += [f"### {caption.title}", f"![{caption.title}]({name}.png)", caption.text]
    return "\n\n".join(paragraphs) + "\n"
