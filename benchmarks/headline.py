"""The README's table, which sums up four tables of the benchmarks' page."""

import re
from statistics import geometric_mean

from .cells import FEWEST_PAIRS, MEAN, Row

# Each part that the README quotes, and what it calls that part's problems.
TITLES = {
    "speed": "those that we develop on",
    "held_out": "held out",
    "libraries": "held out, on other libraries' operators",
    "plain_calls": "those that we develop on, by a plain call",
}


def _pairs(cell: object) -> int:
    return int(re.findall(r"(\d+) pairs", str(cell))[0])


def _summary(title: str, table: list[Row]) -> Row:
    rows = [row for row in table if row["problem"] != MEAN]
    speed_ups = [row["speed-up"] for row in rows]
    if not all(isinstance(speed_up, float) for speed_up in speed_ups):
        raise ValueError(f"a race did not finish, so the problems {title!r} have no mean")
    return {
        "problems": title,
        "our pairs": round(geometric_mean(_pairs(row["ccdnb"]) for row in rows)),
        FEWEST_PAIRS: round(geometric_mean(row[FEWEST_PAIRS] for row in rows)),
        "speed-up": f"{geometric_mean(speed_ups):.2g}",
        "its range": f"{min(speed_ups):.2g} to {max(speed_ups):.2g}",
        "we are slower on": f"{sum(speed_up < 1 for speed_up in speed_ups)} of {len(rows)}",
    }


def rows(results: dict[str, dict]) -> list[Row]:
    return [_summary(title, results[part]["rows"]) for part, title in TITLES.items()]
