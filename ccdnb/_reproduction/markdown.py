"""Numbers and tables for the claims page."""

from collections.abc import Iterable, Sequence


def number(value: float) -> str:
    """Three digits, but no exponent for a large value."""
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def listed(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))


def lam_headings(lams: Iterable[float]) -> list[str]:
    return [f"λ = {lam:g}" for lam in lams]


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
