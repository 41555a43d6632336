"""Numbers, lists and tables for the pages that the workflow writes."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from ccdnb._types import Array

_STYLE = (
    "body { font: 15px/1.5 sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em } "
    "table { border-collapse: collapse } td, th { border: 1px solid #ccc; padding: 0.3em 0.6em }"
)


def number(value: float) -> str:
    """Three digits, but no exponent for a large value."""
    if value == math.inf:
        return "∞"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def spread(values: Array) -> str:
    """The first value, and the range of all of them where three digits show one."""
    low, high = number(values.min()), number(values.max())
    return low if low == high else f"{number(values[0])} ({low} to {high})"


def rough_range(values: Array) -> str:
    """For what rounding decides: the range of positive values, widened to one digit at each end."""

    def to_one_digit(value: float, direction: Callable[[float], int]) -> str:
        if value == math.inf:
            return number(value)
        unit = 10 ** math.floor(math.log10(value))
        return number(unit * direction(value / unit))

    low, high = to_one_digit(values.min(), math.floor), to_one_digit(values.max(), math.ceil)
    return low if low == high else f"{low} to {high}"


def listed(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))


def in_words(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def lam_headings(lams: Iterable[float]) -> list[str]:
    return [f"λ = {lam:g}" for lam in lams]


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def link_to_heading(heading: str) -> str:
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{heading}](#{anchor})"


def without_links(text: str) -> str:
    return re.sub(r"\[([^]]*)]\([^)]*\)", r"\1", text)


def as_html(page: str) -> str:
    """A page that stands alone, as in Snakemake's report, where its links would lead nowhere."""
    from markdown_it import MarkdownIt

    body = MarkdownIt().enable("table").render(without_links(page))
    return f'<!DOCTYPE html>\n<meta charset="utf-8">\n<style>{_STYLE}</style>\n{body}'
