"""The tables of the page, and its plot.

A part owns what stands between `<!-- NAME -->` and `<!-- end -->` on the page. The plot, the note
on the machine and the README's table span several parts, and are drawn from the rows that
results.json keeps.
"""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from ccdnb._checks import memory_size
from ccdnb._files import atomic

from . import headline, stored
from .cells import Row

_PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_README = Path(__file__).parents[1] / "README.md"
_PACKAGES = [
    *("Numba", "NumPy", "SciPy", "PyLops", "PyProximal", "SigPy", "astra-toolbox", "SimPEG"),
    *("skglm", "scikit-learn", "scikit-image"),
]
_PANELS = {
    "speed": "To an objective within 1e-3",
    "plain_calls": "A plain call with its proof, against FISTA to 1e-4",
}
_SERIES = {"speed-up": ("o", "default"), "speed-up, timed": ("x", "timed=True")}


def line(cells: list[str | int | float]) -> str:
    texts = (
        f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    return "| " + " | ".join(text.replace("|", r"\|") for text in texts) + " |"


def _table(rows: list[Row]) -> str:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    body = [line([row.get(heading, "") for heading in headings]) for row in rows]
    return "\n".join([line(headings), "|---" * len(headings) + "|", *body])


def _plot(tables: dict[str, list[Row]]) -> Figure:
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    axes = figure.subplots(1, len(tables), sharex=True, sharey=True, squeeze=False)[0]
    for ax, (title, rows) in zip(axes, tables.items(), strict=True):
        for heading, (marker, label) in _SERIES.items():
            if finished := [row for row in rows if isinstance(row.get(heading), float)]:
                places = [rows.index(row) for row in finished]
                ax.plot([row[heading] for row in finished], places, marker, label=label)
        ax.axvline(1, color="grey", linewidth=0.8)
        ax.set_yticks(range(len(rows)), [row["problem"] for row in rows])
        ax.set(title=title, xscale="log", ylim=(len(rows) - 0.5, -0.5))
        ax.set_xlabel("speed-up: right of 1, ccdnb is faster")
        ax.set_xticks([0.1, 0.2, 0.5, 1, 2, 5, 10, 20])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.2)
    axes[0].legend(loc="upper left")
    return figure


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.processor()
    )


def _setup() -> str:
    versions = ", ".join(f"{package} {version(package)}" for package in _PACKAGES)
    machine = f"{_processor()}, {os.cpu_count()} cores, {memory_size() / 2**30:.0f} GiB"
    return f"{machine}; Python {platform.python_version()}, {versions}"


def _setups(results: dict[str, dict]) -> str:
    names_by_setup: dict[str, list[str]] = {}
    for name, result in results.items():
        names_by_setup.setdefault(result["setup"], []).append(f"`{name}`")
    if len(names_by_setup) == 1:
        return f"{next(iter(names_by_setup))}."
    return "\n".join(f"- {', '.join(names)}: {setup}." for setup, names in names_by_setup.items())


def fill(page: str, name: str, text: str) -> str:
    """The page, with `text` in the place of what stood between the marks of that name."""
    block = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
    if block is None:
        raise ValueError(f"the page lacks the lines <!-- {name} --> and <!-- end -->")
    return f"{page[: block.start(1)]}\n{text}\n\n{page[block.end(1) :]}"


def _renew(path: Path, name: str, text: str) -> None:
    page = fill(path.read_text(encoding="utf-8"), name, text)
    with atomic(path) as partial:
        partial.write_text(page, encoding="utf-8")


def headline_table(results: dict[str, dict]) -> str:
    return _table(headline.rows(results))


def publish(name: str, rows: list[Row]) -> None:
    """Store one part's rows, and renew its table and whatever sums it up."""
    stored.replace("results", name, {"setup": _setup(), "rows": rows})
    results = stored.read("results")
    _renew(_PAGE, name, _table(rows))
    _renew(_PAGE, "machines", _setups(results))
    if name in _PANELS:
        tables = {
            title: results[part]["rows"] for part, title in _PANELS.items() if part in results
        }
        with atomic(_PAGE.with_suffix(".png")) as partial:
            _plot(tables).savefig(partial, format="png", dpi=100)
    if name in headline.TITLES:
        _renew(_README, "headline", headline_table(results))
