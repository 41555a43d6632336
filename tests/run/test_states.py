"""A state comes back from a file as it went in."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pytest

from ccdnb._files import read_archive, write_archive
from ccdnb._state import from_tree, to_tree
from ccdnb._types import Array


class Colour(Enum):
    RED = auto()
    BLUE = auto()


@dataclass
class Shape:
    size: float


@dataclass
class Disc(Shape):
    colour: Colour | None = None


@dataclass
class Line:
    size: float


class Pair(NamedTuple):
    name: str
    rows: list[Array]


@dataclass
class Drawing:
    shape: Shape | Line | None
    pairs: list[Pair] = field(default_factory=list)
    cache: int = field(default=0, init=False)


def through_a_file(state, folder):
    write_archive(folder / "state", "checkpoint", to_tree(state))
    return from_tree(Drawing, read_archive(folder / "state", "checkpoint"))


@pytest.mark.parametrize("shape", [None, Shape(np.inf), Line(0.1), Disc(1 / 3, Colour.BLUE)])
def test_a_union_keeps_its_member_and_a_cache_is_left_behind(shape, tmp_path):
    drawing = Drawing(shape)
    drawing.cache = 7
    assert through_a_file(drawing, tmp_path) == Drawing(shape)


def test_lists_keep_their_order_and_arrays_their_type(tmp_path):
    rows = [np.full(2, k, np.float32) for k in range(12)]
    (pair,) = through_a_file(Drawing(None, [Pair("rows", rows)]), tmp_path).pairs
    assert pair.name == "rows"
    np.testing.assert_array_equal(pair.rows, np.array(rows), strict=True)


def test_a_field_that_was_not_stored_takes_its_default_and_a_foreign_class_is_refused():
    assert from_tree(Disc, {"size": 2.0, "dropped": 1}) == Disc(2.0)
    with pytest.raises(ValueError, match="Line"):
        from_tree(Shape, to_tree(Line(1.0)))
