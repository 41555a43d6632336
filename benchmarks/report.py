"""The tables of the page, and its plot.

A part owns what stands between `<!-- NAME -->` and `<!-- end -->` on the page. The plot and the
note on the machine span all parts, and are drawn from their stored rows.
"""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ccdnb._checks import memory_size
from ccdnb._files import atomic

from .measure import Check, Cost, Row

_HEAD = "| work | ccdnb | best peer | ratio | target | remarks |\n|---|---|---|---|---|---|"
_PEERS = "NumPy", "PyLops", "PyProximal", "SigPy", "skglm", "scikit-learn", "scikit-image"
_FORMAT_VERSION = 1


class Part(NamedTuple):
    rows: list[Row]
    setup: str  # The machine and the versions that measured them.


def _time(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def _describe(cost: Cost) -> str:
    over = "" if cost.finished else "> "
    parts = [over + _time(cost.seconds)]
    if cost.pairs is not None:
        parts.insert(0, f"{over}{cost.pairs} pairs")
    if cost.megabytes is not None:
        parts.append(f"{cost.megabytes:,.1f} MB")
    return ", ".join(parts)


def _verdict(check: Check) -> str:
    return f"{check.target}, met" if check.is_met else f"{check.target}, **missed**"


def table_line(row: Row) -> str:
    best, checks, peer, ratio = row.best, list(row.checks), "", ""
    if best is not None and row.target is not None:
        times = best.seconds / row.ours.seconds
        peer = f"{best.name}: {_describe(best)}"
        if row.ours.finished:
            ratio = f"**{times:.3g}**" if best.finished else f"**> {times:.3g}**"
        is_met = times >= row.target and row.ours.finished and row.also_met
        checks.insert(0, Check(f"{row.target:g}", is_met))
    targets = "; ".join(map(_verdict, checks))
    return f"| {' | '.join([row.work, _describe(row.ours), peer, ratio, targets, row.remark])} |"


def _plot(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(10, 0.3 * len(rows) + 1.6), layout="constrained")
    ax, styles = figure.subplots(), {}
    for place, row in enumerate(rows):
        for peer in row.peers:
            package = peer.name.split()[0]
            label = package if package in _PEERS else "other"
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
    ax.set(xscale="log", xlabel="peer's time / ccdnb's time", ylim=(len(rows), -1))
    ax.grid(alpha=0.2)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    return figure


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.processor()
    )


def _setup() -> str:
    packages = ["numba", "scipy", *_PEERS]
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    machine = f"{_processor()}, {os.cpu_count()} cores, {memory_size() / 2**30:.0f} GiB"
    return f"{machine}; Python {platform.python_version()}, {versions}"


def _to_record(row: Row) -> dict[str, Any]:
    costs = {"ours": row.ours._asdict(), "peers": [peer._asdict() for peer in row.peers]}
    return row._asdict() | costs


def _from_record(record: dict[str, Any]) -> Row:
    return Row(**record)._replace(
        ours=Cost(**record["ours"]),
        peers=[Cost(**peer) for peer in record["peers"]],
        checks=tuple(Check(*check) for check in record["checks"]),
    )


def store(path: Path, name: str, rows: list[Row]) -> dict[str, Part]:
    """Replace one part's rows in the file, and return all the parts that it holds."""
    records = json.loads(path.read_text(encoding="utf-8"))["parts"] if path.exists() else {}
    records[name] = {"setup": _setup(), "rows": [_to_record(row) for row in rows]}
    content = {"format_version": _FORMAT_VERSION, "parts": records}
    text = json.dumps(content, indent=1, ensure_ascii=False, default=lambda scalar: scalar.item())
    with atomic(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")
    return {
        name: Part([_from_record(row) for row in record["rows"]], record["setup"])
        for name, record in records.items()
    }


def _listed(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _setups(parts: dict[str, Part]) -> str:
    names_by_setup: dict[str, list[str]] = {}
    for name, part in parts.items():
        names_by_setup.setdefault(part.setup, []).append(name)
    return "\n".join(f"- {_listed(names)}: {setup}." for setup, names in names_by_setup.items())


def fill(page: str, name: str, text: str) -> str:
    """The page, with `text` in the place of what stood between the marks of that name."""
    block = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
    if block is None:
        raise ValueError(f"the page lacks the lines <!-- {name} --> and <!-- end -->")
    return f"{page[: block.start(1)]}\n{text}\n\n{page[block.end(1) :]}"


def write(path: Path, name: str, parts: dict[str, Part]) -> None:
    """Renew one part's table on the page, and the plot beside it."""
    table = "\n".join([_HEAD, *map(table_line, parts[name].rows)])
    page = fill(path.read_text(encoding="utf-8"), name, table)
    page = fill(page, "machines", _setups(parts))
    with atomic(path) as partial:
        partial.write_text(page, encoding="utf-8")
    if raced := [row for part in parts.values() for row in part.rows if row.peers]:
        with atomic(path.with_suffix(".png")) as partial:
            _plot(raced).savefig(partial, format="png", dpi=100)
