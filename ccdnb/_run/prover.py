"""The best lower bound on the optimum, and the proofs that raise it."""

import math
from typing import Any

from ccdnb._methods.abilities import Explores, Phase
from ccdnb._proof.certificate import Proof
from ccdnb._proof.residuals import largest_residual
from ccdnb._state import Stateful
from ccdnb.kernels._directions import length

from .answer import Answer
from .exploration import Explorer


class Prover(Stateful):
    """Asks the certificate about the method's iterate, when and as hard as the schedule says."""

    saved = ("stage", "first_iteration", "schedule", "bound", "rounding", "largest_gradient")

    def __init__(self, explorer: Explorer) -> None:
        self.explorer, self.certificate = explorer, explorer.certificate
        self.stages, self.problem = explorer.stages, explorer.stages.problem
        self.bound = -math.inf
        self.rounding = 0.0  # What it added to the last proof.
        self.largest_gradient = 0.0
        self._schedule_from(0)

    def _schedule_from(self, iteration: int) -> None:
        """A method that takes over from another has a pace of its own."""
        policy, self.stage = self.stages.policy, self.stages.method.name
        self.schedule = policy.schedule(policy.proof_interval, self.stages.options.costly)
        self.first_iteration = iteration

    def is_due(self, iteration: int, answer: Answer, previous: Answer | None, tol: float) -> bool:
        """Take note of a new answer, and tell whether to prove it."""
        if self.stage != self.stages.method.name:
            self._schedule_from(iteration)
        elif previous is not None:
            gain = (previous.objective - answer.objective) / (answer.objective or 1.0)
            self.schedule.note_step(iteration - self.first_iteration, abs(gain))
        self.schedule.note_objective(answer.objective, tol)
        is_open = self.stages.phase is not Phase.OPENING
        return is_open and self.schedule.is_due(tol, self.certificate.is_quick)

    def prove(self, answer: Answer, goal: float) -> Proof:
        """Spend pairs, if a proof is in sight that lacks only what they would show."""
        certificate, stages, schedule = self.certificate, self.stages, self.schedule
        # The start may be the answer, so a quick proof of it is first tried for nothing.
        if schedule.iteration or self.first_iteration or not certificate.is_quick:
            self.explorer.learn_null_space()
        proof = certificate.prove(stages.iterate(), answer.penalty, goal, schedule.rounds)
        is_in_sight = proof.duality_gap <= goal < proof.excess and proof.unbalanced is not None
        has_paid = is_in_sight and stages.iterate().stores_pairs
        if has_paid:
            A = self.problem.A
            pairs = min(schedule.pairs_to_spend(A.forward_count), A.pairs_left - 1)
            self.explorer.explore_unbalanced(proof, pairs)
            proof = certificate.prove(stages.iterate(), answer.penalty, goal, schedule.rounds)
        schedule.note_proof(proof, answer.objective, goal, has_paid)
        iterate, self.rounding = stages.iterate(), proof.rounding
        least_value = answer.penalty + iterate.misfit - iterate.misfit_error
        self.bound = max(self.bound, least_value - proof.excess)
        return proof

    @property
    def may_yet_explore(self) -> bool:
        """Whether pairs could complete a proof, and have not yet failed to."""
        return isinstance(self.stages.method, Explores) and self.schedule.failures == 0

    def residual(self, answer: Answer) -> float:
        """The scaled optimality residual, which stands in where no gap can be proven."""
        iterate = self.stages.iterate()
        self.largest_gradient = max(self.largest_gradient, length(iterate.gradient))
        return largest_residual(self.problem, iterate, answer.objective, self.largest_gradient)

    def state(self) -> dict[str, Any]:
        return super().state() | {"explorer": self.explorer.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self._schedule_from(0)
        super().restore(state)
        if "explorer" in state:
            self.explorer.restore(state["explorer"])
