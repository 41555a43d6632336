"""The README's table follows from the stored benchmarks."""

from pathlib import Path

import pytest

from benchmarks import headline, report, stored


def results_with(*races):
    rows = [
        {"problem": name, "ccdnb": f"{ours} pairs, 1 s", "FISTA's fewest pairs": theirs}
        | {"speed-up": speed_up}
        for name, ours, theirs, speed_up in races
    ]
    return {part: {"rows": rows} for part in headline.TITLES}


def test_a_row_gives_the_means_and_counts_every_loss():
    races = ("a", 10, 50, 0.9), ("b", 40, 200, 0.1), ("geometric mean", 20, 100, 0.3)
    _, *figures = headline.rows(results_with(*races))[0].values()
    assert figures == [20, 100, "0.3", "0.1 to 0.9", "2 of 2"]


def test_an_unfinished_race_is_not_averaged_away():
    with pytest.raises(ValueError, match="did not finish"):
        headline.rows(results_with(("a", 10, 50, 2.0), ("b", 40, 200, "< 0.1")))


def test_the_readme_quotes_the_stored_results():
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    assert report.headline_table(stored.read("results")) in readme
