"""Continuation in α, for data that are fitted almost exactly.

With a huge α every step is spent on the residual, and the penalty hardly moves the model. The
method then works with a smaller α, and returns to the true one in stages.
"""

from ccdnb._state import Stateful

# A step is stuck if the misfit is below this share of the penalty, the step is below this share of
# the model, and yet this share of the penalty's force is unbalanced.
_SMALL_MISFIT, _SHORT_STEP, _UNBALANCED = 1e-2, 3e-3, 0.1
_STUCK_STEPS = 3
_WANTED_STEP = 0.1  # Of the model's length, once α is lowered.
_STAGE, _BALANCED = 5.0, 0.01


class Softening(Stateful):
    saved = ("factor", "stuck_steps")

    def __init__(self) -> None:
        self.factor = 1.0  # On α.
        self.stuck_steps = 0

    def follow(self, misfit_share: float, step_share: float, unbalanced_share: float) -> None:
        if self.factor < 1:
            if unbalanced_share < _BALANCED:
                self.factor = min(_STAGE * self.factor, 1.0)
        elif self.stuck_steps < _STUCK_STEPS:  # It is lowered only once.
            is_short = step_share > 0 and step_share < _SHORT_STEP
            is_stuck = is_short and misfit_share < _SMALL_MISFIT and unbalanced_share > _UNBALANCED
            self.stuck_steps = self.stuck_steps + 1 if is_stuck else 0
            if self.stuck_steps == _STUCK_STEPS:
                self.factor = step_share / _WANTED_STEP
