"""The table and the plot."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from ccdnb._checks import memory_size
from ccdnb._files import atomic

from .measure import Cost, Row

_METHOD = """\
# Benchmarks

`make bench` writes this page and its plot in one run of about 15 minutes.
`make bench ONLY=denoising` prints one part. The Unimak row needs `UNIMAK` set to the folder with
[the data](unimak.md).

![Time of each peer over ccdnb's](benchmarks.png)

{table}

## Method

- **Ratio** is the best peer's time over ccdnb's, so above 1 ccdnb is faster. A ">" marks a peer
  that had not reached the accuracy when it ended. The plot shows every peer.
- **Same problem, same accuracy.** A watched run finds the iteration that reaches the accuracy, and
  is then repeated unwatched for the best time, if it takes under 3 s. "Within 1 %" is the distance
  to the minimiser. In the first five rows A is a dense matrix hidden behind `matvec` and `rmatvec`.
- **Kirchhoff migration** has cells finer than its wavelet, which leaves the minimiser
  ill-determined. Its accuracy is an objective within 1 % of that after 200 subspace iterations.
- **scikit-image's Bregman solver** settles above the objective that Chambolle's reaches.
- **ccdnb has its defaults.** Each PyLops, PyProximal and skglm solver has the best of two or three
  settings. The first two (`benchmarks/peers.py`) are told ‖A‖ and a λ worked out from the
  minimiser, and are not charged for products that they only log.
- **Memory** is the peak that `tracemalloc` sees, without the problem itself. It includes a buffer
  that is reserved but not yet touched.
- **Machine:** {machine}. Times on it vary by up to 40 % from run to run, so a ratio near its
  target can fall on either side.
- **Versions:** {versions}.
"""


def _time(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def _describe(cost: Cost) -> str:
    over = "" if cost.finished else "> "
    parts = [f"{over}{cost.pairs} pairs"] * (cost.pairs is not None) + [over + _time(cost.seconds)]
    return ", ".join(parts + ([] if cost.megabytes is None else [f"{cost.megabytes:,.1f} MB"]))


def table_line(row: Row) -> str:
    cells = [row.work, _describe(row.ours), "", "", "", row.remark]
    if (best := row.best) and row.target:
        ratio = best.seconds / row.ours.seconds
        met = ratio >= row.target and row.ours.finished and row.also_met
        cells[2:5] = [
            f"{best.name}: {_describe(best)}",
            f"**{'' if best.finished else '> '}{ratio:.3g}**",
            f"{row.target:g}, {'met' if met else '**missed**'}",
        ]
    return f"| {' | '.join(cells)} |"


def _plot(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(10, 0.3 * len(rows) + 1.6), layout="constrained")
    ax, styles = figure.subplots(), {}
    for place, row in enumerate(rows):
        for peer in row.peers:
            label = (
                peer.name if peer.name.startswith(("Py", "sk", "scikit")) else "plain equivalent"
            )
            colour = styles.setdefault(label, f"C{len(styles)}")
            ratio = peer.seconds / row.ours.seconds
            ax.plot(ratio, place, "o" if peer.finished else ">", color=colour, alpha=0.8)
        ax.plot(row.target, place, "k|", markersize=14)
    for label, colour in styles.items():
        ax.plot([], "o", color=colour, label=label)
    ax.plot([], "k>", label="stopped early")
    ax.plot([], "k|", markersize=14, label="target")
    ax.axvline(1, color="grey", linewidth=0.8)
    ax.set_yticks(range(len(rows)), [row.work for row in rows], size="small")
    ax.set(xscale="log", xlabel="peer's time / ccdnb's time", ylim=(len(rows) - 0.5, -0.5))
    ax.grid(alpha=0.2)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    return figure


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.processor()
    )


def write(rows: list[Row], folder: Path) -> None:
    head = ["| work | ccdnb | best peer | ratio | target | remarks |", "|---|---|---|---|---|---|"]
    packages = "numba", "numpy", "scipy", "pylops", "pyproximal", "skglm", "scikit-image"
    page = _METHOD.format(
        table="\n".join(head + [table_line(row) for row in rows]),
        machine=f"{_processor()}, {os.cpu_count()} cores, {memory_size() / 2**30:.0f} GiB",
        versions=", ".join(
            [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in packages)]
        ),
    )
    with atomic(folder / "benchmarks.md") as text, atomic(folder / "benchmarks.png") as plot:
        text.write_text(page, encoding="utf-8")
        _plot([row for row in rows if row.peers]).savefig(plot, format="png", dpi=100)
