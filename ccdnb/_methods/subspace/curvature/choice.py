"""Which kind of curvature suits a run, and how much it keeps."""

from dataclasses import dataclass, field

from ccdnb._methods.accuracy import SMALL
from ccdnb._operators.loss import CountedLoss
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._rows import Rows

from .base import Curvature, Pairs
from .bundle import Bundle
from .data_rows import DataPairs, DataRows
from .least_squares import LeastSquaresRows, ResidualPairs
from .loss_rows import LossPairs, LossRows, LossSettings
from .memory import Memory, MemorySettings

# How many vectors a run holds at its peak, beside the directions, as measured.
_DATA_VECTORS, _MODEL_VECTORS, _VECTORS_OF_B = 5, 20, 6


@dataclass(frozen=True)
class CurvatureSettings:
    """Data vectors are stored where they cost little, and their digits matter."""

    small: int = SMALL  # Data and unknowns, up to which a run aims at full accuracy.
    memory: MemorySettings = field(default_factory=MemorySettings)
    loss: LossSettings = field(default_factory=LossSettings)


class Curvatures:
    """Makes the curvature of one problem, afresh or from a state."""

    def __init__(self, problem: Problem, options: Options, settings: CurvatureSettings) -> None:
        self.problem, self.options, self.settings = problem, options, settings

    @property
    def _needs_data_vectors(self) -> bool:
        A = self.problem.A
        is_small = A.rows + A.columns <= self.settings.small and not isinstance(A, CountedLoss)
        return is_small or not self.problem.loss.is_quadratic

    def check_room(self) -> None:
        """Refuse a memory that cannot fit, before any product is spent."""
        memory = self._memory(self._needs_data_vectors)
        if not memory.is_unlimited:
            memory.check_room(memory.usual)

    def first(self) -> Curvature:
        if self._needs_data_vectors:
            return self.with_data_vectors()
        return self.around(ResidualPairs(self._no_rows(), self._memory(False).usual))

    def with_data_vectors(self) -> DataRows:
        Q, memory = Rows.empty(self.problem.A.rows, self.problem.space.dtype), self._memory(True)
        return DataRows(self.problem, memory, DataPairs(self._no_rows(), memory.usual, Q=Q))

    def for_a_loss(self, bundle: Bundle | None) -> Curvature:
        return self.around(LossPairs(self._no_rows(), self._memory(False).usual, bundle=bundle))

    def around(self, pairs: Pairs) -> Curvature:
        if isinstance(pairs, DataPairs):
            return DataRows(self.problem, self._memory(True), pairs)
        if isinstance(pairs, LossPairs):
            return LossRows(self.problem, self._memory(False), pairs, self.settings.loss)
        assert isinstance(pairs, ResidualPairs)
        return LeastSquaresRows(self.problem, self._memory(False), pairs)

    def _no_rows(self) -> Rows:
        return Rows.empty(self.problem.space.seen, self.problem.space.dtype)

    def _memory(self, stores_data: bool) -> Memory:
        A, B, space = self.problem.A, self.problem.penalty, self.problem.space
        # A row in double precision, or one in single precision with its step's pull on the metric.
        direction = 8 * space.seen
        if stores_data:
            direction += (A.rows + space.seen) * space.dtype.itemsize
        numbers = _DATA_VECTORS * A.rows + _MODEL_VECTORS * B.columns + _VECTORS_OF_B * B.rows
        # Residuals span no more than A's range and d, so beyond that nothing is ever compressed.
        full_rank = min(A.largest_rank, space.seen + 8)
        working = numbers * space.dtype.itemsize
        return Memory(self.settings.memory, self.options.memory, full_rank, direction, working)
