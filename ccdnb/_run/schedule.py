"""When to prove, and how hard to try. A proof costs as much as a few iterations."""

import math
from typing import ClassVar

from ccdnb._proof.certificate import Proof
from ccdnb._state import Stateful

# An effort may close a gap that is within this factor of the tolerance, or that of an iterate
# whose step gained less than this share of the tolerance.
_NEAR, _SETTLED = 30, 0.3
# A proof is pointless while a step still gains this share of the objective. One that needs a large
# factorisation waits for this share.
_RACING, _SLOWING = 0.03, 3e-4
# The longer a run has taken, the slower it is likely to go on, and the more an effort is worth.
_ROUNDS_FOR_AN_ITERATION, _MOST_ROUNDS = 2, 400
_COSTLY_FACTOR = 10  # By which that is so if the user says that A is costly.
# A gap that has taken n iterations so far halves in about this share of n more.
_SHARE_TO_HALVE = 0.07
_LONGEST_REST = 0.3  # Of the iterations so far.
# One try at a proof may spend this many pairs, or as many as the run has so far.
_PAIRS_FOR_A_TRY = 60
# Light steps have slowed once the last quarter of their iterations have gained less than this.
_LIGHT_SLOWED, _FEWEST_LIGHT_ITERATIONS = 8e-4, 4
_LIGHT_GROWTH = 1.25  # Of the iterations, from one of their proofs to the next.
_LIGHT_NEAR = 10  # They go on only if a proof comes within this factor of the tolerance.


class Schedule(Stateful):
    """Proves at a fixed interval, and makes an effort once one could end the run."""

    saved: ClassVar[tuple[str, ...]] = ("rest", "last_gap", "failures", "iteration", "gain")
    has_failed = False  # Whether proofs have shown that another method should take over.

    def __init__(self, interval: int, is_costly: bool) -> None:
        self.interval = interval  # Iterations between two routine proofs.
        self._worth = _COSTLY_FACTOR if is_costly else 1  # Of an iteration that an effort saves.
        self.rest = 0  # Iterations until another effort is worth making.
        self.last_gap = math.inf  # The relative gap that the last proof came to, but for its flaws.
        self.failures = 0  # Tries in a row that spent pairs and proved nothing.
        self.iteration, self.gain = 0, math.inf

    def note_step(self, iteration: int, gain: float) -> None:
        """`gain` is the share of the objective by which the step changed it."""
        self.iteration, self.gain, self.rest = iteration, gain, max(self.rest - 1, 0)

    def note_objective(self, objective: float, tol: float) -> None:
        """Called for every iterate, also for a method's first."""

    def is_slowing(self, tol: float) -> bool:
        return self.gain <= max(_SETTLED * tol, _SLOWING)

    def is_due(self, tol: float, is_quick: bool) -> bool:
        is_routine = self.iteration % self.interval == 0
        if not is_quick:
            return is_routine and self.is_slowing(tol) and self.rest == 0
        if self.iteration == 0 or self.interval == 1:
            return True
        return (is_routine and self.gain < _RACING) or self.deserves_effort(tol, math.inf)

    def deserves_effort(self, tol: float, gap: float) -> bool:
        is_near = min(self.last_gap, gap) <= _NEAR * tol
        return tol > 0 and self.rest == 0 and (is_near or self.gain <= _SETTLED * tol)

    @property
    def rounds(self) -> int:
        """How many projections an effort is worth."""
        return min(self._worth * _ROUNDS_FOR_AN_ITERATION * self.iteration, _MOST_ROUNDS)

    def pairs_to_spend(self, pairs_so_far: int) -> int:
        return max(_PAIRS_FOR_A_TRY, pairs_so_far)

    def note_proof(self, proof: Proof, objective: float, goal: float, has_paid: bool) -> None:
        """After an effort that fell short, wait about until the next could succeed."""
        self.last_gap = proof.duality_gap / objective if objective else 0.0
        if has_paid:
            self.failures = self.failures + 1 if proof.excess == math.inf else 0
        if goal > 0 and proof.excess > goal:
            halvings = math.log2(max(proof.duality_gap / goal, 1.0))
            share = min(_SHARE_TO_HALVE * halvings, _LONGEST_REST)
            self.rest = math.ceil(share * self.iteration / self._worth) or 1
            self.rest *= 2**self.failures


class SparingSchedule(Schedule):
    """For steps that are far cheaper than a proof: it proves only once they have slowed."""

    saved = (*Schedule.saved, "objectives", "last_proof", "has_failed")

    def __init__(self, interval: int, is_costly: bool) -> None:
        super().__init__(interval, is_costly)
        self.objectives: list[float] = []  # The best so far, after each iteration.
        self.last_proof = 0  # How many there were then.

    def note_objective(self, objective: float, tol: float) -> None:
        was_just_proven = 0 < self.last_proof == len(self.objectives)
        self.has_failed |= was_just_proven and self.last_gap > _LIGHT_NEAR * tol
        self.objectives.append(min([objective, *self.objectives[-1:]]))

    def is_due(self, tol: float, is_quick: bool) -> bool:
        values, count = self.objectives, len(self.objectives)
        if self.has_failed or count < max(
            _FEWEST_LIGHT_ITERATIONS, _LIGHT_GROWTH * self.last_proof
        ):
            return False
        return values[3 * count // 4 - 1] - values[-1] <= _LIGHT_SLOWED * values[-1]

    def note_proof(self, proof: Proof, objective: float, goal: float, has_paid: bool) -> None:
        super().note_proof(proof, objective, goal, has_paid)
        self.last_proof = len(self.objectives)
