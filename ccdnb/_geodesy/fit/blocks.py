"""Data that share one noise model and one set of nuisance terms."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ccdnb._geodesy.observations import Observations
from ccdnb._geodesy.quadtree import MOST_POINTS, Quadtree
from ccdnb._types import Array

from .mogi import Stations

OFFSET, RAMP, DELAY, FRAME_OFFSET = "offset", "ramp", "height_delay", "frame_offset"
# It takes this many data to estimate a covariance, and this many for a variance of their own.
ENOUGH_FOR_COVARIANCE, _ENOUGH_FOR_VARIANCE = 30, 12
_SIDEWAYS = 0.2  # A look with more than this to the east or west shows which way the radar flew.


@dataclass(frozen=True, eq=False)
class Block:
    """A track, or some components of a GNSS or levelling table."""

    file: int
    rows: Array  # In the survey.
    stations: Stations
    values: Array
    variance: Array  # Of the uncorrelated noise: in m² if `has_sigma`, or else only relative.
    has_sigma: bool
    is_track: bool
    weight: float
    origin: Array  # Where a ramp is zero.
    required: tuple[str, ...] = ()  # Nuisance terms that are always fitted.
    optional: tuple[str, ...] = ()  # Those that are fitted if the data call for them.

    def __len__(self) -> int:
        return self.values.size

    @property
    def is_dense(self) -> bool:
        """Whether these are enough data of one component to show how their noise is correlated."""
        is_one_component = self.is_track or np.ptp(_main_axes(self.stations.look)) == 0
        return is_one_component and len(self) >= ENOUGH_FOR_COVARIANCE

    def columns(self, terms: Iterable[str], stations: Stations | None = None) -> Array:
        """What the nuisance terms add for unit coefficients, here or at other stations."""
        at = self.stations if stations is None else stations
        columns = {
            OFFSET: np.ones((len(at), 1)),
            RAMP: at.points - self.origin,
            DELAY: at.height[:, None],
            FRAME_OFFSET: _main_axes(at.look)[:, None] == np.arange(3),
        }
        return np.hstack([np.empty((len(at), 0)), *(columns[term] for term in terms)])

    def thinned(self) -> "Block":
        """Few enough data for a dense covariance. Their `rows` mean nothing any more."""
        if len(self) <= MOST_POINTS:
            return self
        stations = self.stations
        tree = Quadtree(stations.points, self.values, 1 / self.variance)
        look, height = tree.mean(stations.look), tree.mean(stations.height)
        return replace(
            self,
            stations=Stations(tree.footprints(), look, height, stations.poisson),
            values=tree.mean(self.values),
            variance=1 / tree.weights,
        )


def _main_axes(look: Array) -> Array:
    return np.argmax(np.abs(look), axis=1)


def group_rows(part: Observations) -> list[Array]:
    """The rows of each block of a set, in an order that does not depend on the file's."""
    look = np.asarray(part.look)
    axes = _main_axes(look)
    if part.is_track:
        # A file may hold an ascending and a descending track.
        choices = [(np.sign(look[:, 0]), ENOUGH_FOR_COVARIANCE)]
        if abs(look[:, 0]).min() < _SIDEWAYS:
            choices = []
    else:
        is_vertical = axes == 2
        choices = [(axes, ENOUGH_FOR_COVARIANCE), (is_vertical, _ENOUGH_FOR_VARIANCE)]
    order = np.lexsort((*part.position.T, axes))
    for keys, least in choices:
        groups = [order[keys[order] == key] for key in np.unique(keys)]
        if min(map(len, groups)) >= least:
            return groups
    return [order]


def with_terms(block: Block, force_ramp: bool) -> Block:
    """Give a block the nuisance terms that suit its kind, as far as it has the data for them."""
    if not block.is_track:
        has_two_stations = len(np.unique(block.stations.points, axis=0)) > 1
        return replace(block, optional=(FRAME_OFFSET,) if has_two_stations else ())
    required = (OFFSET, RAMP) if force_ramp else (OFFSET,)
    optional = []
    if block.is_dense and not force_ramp:
        optional.append(RAMP)
    if block.is_dense and np.ptp(block.stations.height) > 0:
        optional.append(DELAY)
    return replace(block, required=required, optional=tuple(optional))
