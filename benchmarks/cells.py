"""The rows of the tables, and the wording of what is in them.

A part of the benchmarks is a function without arguments that yields rows. A row maps the heading
of each column to a cell. A float is shown to three digits, and a missing cell is left blank.
"""

from .measure import Cost

Row = dict[str, str | int | float]

FEWEST_PAIRS = "FISTA's fewest pairs"  # The heading of a column.
MEAN = "geometric mean"  # The name of a row.


def duration(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3):
        if seconds >= 0.9995 * size:  # What would round to 1000 takes the larger unit.
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def spent(cost: Cost) -> str:
    """Such as "12 pairs, 401 ms, gap 9.6e-04"."""
    over = "" if cost.finished else "> "
    words = [over + duration(cost.seconds)]
    if cost.pairs is not None:
        words.insert(0, f"{over}{cost.pairs} pairs")
    if cost.gap is not None:
        words.append(f"gap {cost.gap:.1e}")
    return ", ".join(words)


def named(cost: Cost) -> str:
    return f"{cost.name}: {spent(cost)}"


def speed_up(ours: Cost, peer: Cost) -> float | str:
    """The peer's time over ours, or a bound on that if one of them did not finish."""
    ratio = peer.seconds / ours.seconds
    if ours.finished and peer.finished:
        return ratio
    if ours.finished or peer.finished:
        return f"{'>' if ours.finished else '<'} {ratio:.3g}"
    return "neither finished"


def beside(ours: Cost, peer: Cost, heading: str = "fastest peer") -> Row:
    """The three cells that most tables have."""
    return {heading: named(peer), "ccdnb": spent(ours), "speed-up": speed_up(ours, peer)}
