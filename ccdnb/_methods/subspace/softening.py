"""Continuation in α, for data that are fitted almost exactly.

With a huge α every step is spent on the residual, and the penalty hardly moves the model. The
method then works with a smaller α, and returns to the true one in stages.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SofteningSettings:
    """When α is lowered, and how it returns."""

    # A step is stuck if the misfit is below this share of the penalty, the step is below this share
    # of the model, and yet this share of the penalty's force is unbalanced.
    small_misfit: float = 1e-2
    short_step: float = 3e-3
    unbalanced: float = 0.1
    stuck_steps: int = 3
    wanted_step: float = 0.1  # Of the model's length, once α is lowered.
    # α rises by this factor, whenever less than this share of the force is unbalanced.
    stage: float = 5.0
    balanced: float = 0.01


@dataclass
class Softening:
    """The factor on α. It is lowered only once."""

    factor: float = 1.0
    stuck_steps: int = 0

    def follow(self, limits: SofteningSettings, misfit: float, step: float, force: float) -> None:
        """Take the last step's three shares."""
        if self.factor < 1:
            if force < limits.balanced:
                self.factor = min(limits.stage * self.factor, 1.0)
        elif self.stuck_steps < limits.stuck_steps:
            is_short = 0 < step < limits.short_step
            is_stuck = is_short and misfit < limits.small_misfit and force > limits.unbalanced
            self.stuck_steps = self.stuck_steps + 1 if is_stuck else 0
            if self.stuck_steps == limits.stuck_steps:
                self.factor = step / limits.wanted_step
