"""Which function draws each figure, and how a figure is saved."""

import io
from collections.abc import Callable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from ccdnb._files import atomic

from . import extra_figures, figures, plan
from .results import FirstSeedResults, Results, VariantResults
from .style import RC

DOTS_PER_INCH = 110

# Each takes the results of the experiments that plan.FIGURES lists for it.
_DRAWN_BY: dict[str, Callable[..., Figure]] = {
    "fig01_denoising_images": figures.denoising_images,
    "fig02_denoising_convergence": figures.convergence_against_rcg,
    "fig03_spikes_data": figures.spikes_data,
    "fig04_spikes_early": figures.spikes_early,
    "fig05_spikes_late": figures.spikes_late,
    "fig06_spikes_convergence": figures.spikes_convergence,
    "fig07_spikes_admm": figures.spikes_against_admm,
    "fig08_pressure_data": figures.pressure_data,
    "fig09_pressure_models": figures.pressure_models,
    "fig10_pressure_convergence": figures.convergence_against_rcg,
    "extra_printed_spikes": extra_figures.printed_spikes,
    "extra_printed_pressure": extra_figures.printed_pressure,
    "extra_divergence": extra_figures.divergence,
    "extra_distance": extra_figures.distance,
    "extra_l_curve": extra_figures.l_curve,
}


def _results(name: str, config: plan.Config) -> list[Results]:
    kind = Results
    if name in plan.PAPER_FIGURES:
        kind = FirstSeedResults
    elif name in plan.PRINTED_READING_FIGURES:
        kind = VariantResults
    return [kind(config, experiment) for experiment in plan.FIGURES[name]]


def build(name: str, config: plan.Config) -> Figure:
    with matplotlib.rc_context(RC):  # type: ignore[arg-type]
        return _DRAWN_BY[name](*_results(name, config))


def draw(name: str, config: plan.Config, outputs: list[Path]) -> None:
    figure = build(name, config)
    for path in outputs:
        with atomic(path) as partial, matplotlib.rc_context(RC):  # type: ignore[arg-type]
            if path.suffix == ".pdf":
                figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
            else:
                _save_png(figure, partial)


def _save_png(figure: Figure, path: Path) -> None:
    """Without loss, since a palette would give a method another tint in each figure."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH)
    image = Image.open(buffer).convert("RGB")
    grey = image.convert("L")
    is_grey = grey.convert("RGB") == image
    (grey if is_grey else image).save(path, "png", optimize=True)
