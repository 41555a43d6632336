"""Gradient rows for a loss that is known only by its values and gradients.

While every step fits a parabola, the rows are those of least squares, and a line search is free.
After the first that does not, they follow the update of Broyden, Fletcher, Goldfarb and Shanno.
"""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._methods.subspace.line_search import Profile
from ccdnb._methods.subspace.stand_in import Advance, StandIn
from ccdnb._operators.loss import CountedLoss, Evaluation
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .base import Proposal, Shown
from .bundle import Bundle
from .gradient_check import gradient_ratio, value_rounding
from .gradient_rows import GradientPairs, GradientRows, Image
from .memory import Memory
from .reuse import Subspace
from .secant import Secant


@dataclass(frozen=True)
class LossSettings:
    """How a loss is probed, and what becomes of steps that fail."""

    probe_share: float = 0.01  # Of the model's expected size.
    # A probe is repeated this many times larger if rounding drowns its response, or smaller if it
    # leaves the loss's domain, in so many tries.
    probe_factor: float = 100.0
    probe_tries: int = 4
    few_at_bounds: float = 0.02  # This share of the entries may simply be probed inward.
    parabola_slack: float = 1e-6  # The share of a step's curvature by which a quadratic may miss.
    suspicious: float = 0.01  # A probe that misses its parabola by more has the gradient checked.
    tries: int = 12  # Evaluations along one step.
    # If so many fail, the gradient is checked along itself, and then along the step.
    tries_to_check: int = 3
    tries_to_check_the_step: int = 5
    # A step that misses its parabola by this share may lead far astray, and is taken only if it
    # gains this share of what its slope promised.
    bent: float = 0.03
    sufficient: float = 0.25
    shortest: float = 0.1  # The least factor on a step that gains too little.
    retreat: float = 0.25  # The factor on one that meets NaN or inf.
    clear_steps: int = 3  # It takes so many to show that this no longer holds the run back.
    # A step is irregular if it bends, or meets less than this share of the model's curvature. It
    # takes so many regular ones to make up for each, and for any number, before a run may settle.
    timid: float = 0.25
    regular_steps: int = 2
    most_regular_steps: int = 8
    jump: float = 0.05  # A change in the gradient above this share of it may be a kink's.
    faint: float = 1e-6  # A loss is flat if its force is below this share of the penalty's.
    # What was learned is dropped once the objective is below this share of the largest drop.
    outgrown: float = 1e-8
    damping: float = 0.2  # Powell's: a step keeps this share of the model's curvature.
    fall: float = 0.2  # The least and the largest factor on κ, after a whole step.
    rise: float = 10.0


@dataclass(kw_only=True)
class LossPairs(GradientPairs):
    """The gradient always belongs to the present model."""

    value: float = 0.0
    is_quadratic: bool = True  # As far as the steps have shown.
    largest_drop: float = 0.0  # Of the loss, that a step's slope has promised.
    hindered: int = 0  # Clear steps that are still needed, after one that was held back.
    met_nan: bool = False  # Whether that was the cause.
    irregular: int = 0  # Regular steps that are still needed.
    has_curved_up: bool = False  # Along the probe, or a step that was taken.
    bundle: Bundle | None = None  # If the loss is said to be convex.


class LossRows(GradientRows[LossPairs]):
    """Each step costs one evaluation, and more only if it has to be shortened."""

    A: CountedLoss
    is_waiting = False
    may_bend = True

    def __init__(
        self, problem: Problem, memory: Memory, pairs: LossPairs, settings: LossSettings
    ) -> None:
        super().__init__(problem, memory, pairs)
        self.limits = settings

    @property
    def value(self) -> float:
        return self.pairs.value

    @property
    def expected_drop(self) -> float:
        slope, gain, value = length(self.pairs.gradient), self.pairs.gain, self.value
        drop = (slope / gain) ** 2 / 2 if gain else abs(value) or slope**2
        return min(drop, value) if value > 0 else drop

    @property
    def _slope_length(self) -> float:
        return math.sqrt(max(self.pairs.largest_drop, 2 * self.expected_drop))

    @property
    def _here(self) -> Evaluation:
        return Evaluation(self.pairs.value, self.pairs.gradient)

    def start(self, subspace: Subspace | None) -> Array:
        assert self.problem.x0 is not None
        u = self.problem.penalty.feasible(self.problem.x0)
        self.pairs.value, self.pairs.gradient, _ = self._evaluate(u)
        if self.value == math.inf:
            raise ValueError("fun(x0) gives NaN or inf, as its value or in its gradient")
        return u

    def go_on_from(self, u: Array, old: LossPairs) -> None:
        """Take over the model of rows that are dropped. A quadratic's value was inferred."""
        found = self._evaluate(u) if old.is_quadratic else old
        if found.value == math.inf:
            found = old
        self.pairs.value, self.pairs.gradient, self.A.norm = found.value, found.gradient, 0.0

    def _evaluate(self, u: Array) -> Evaluation:
        found = self.A.evaluate(u)
        if self.pairs.bundle and found.value < math.inf:
            self.pairs.bundle.add(self.problem, self.A, u, found)
        return found

    def complete(self) -> bool:
        return False

    def _secant(self, u: Array, s: Array, old: Evaluation, new: Evaluation) -> Secant:
        return Secant.between(s, old, new, value_rounding(self.problem, u, old, new))

    @property
    def is_flat(self) -> bool:
        """Whether it shows no way down, and yet no sign of a minimum: a plateau, or a crest."""
        B, force = self.problem.penalty, self.problem.alpha * length(self.pairs.gradient)
        is_faint = force <= self.limits.faint * B.radius * B.norm
        return is_faint and self.value != 0 and not self.pairs.has_curved_up

    def is_outgrown(self, regularisation: float) -> bool:
        """After a start that was far off, the rows' rounding exceeds all that is left to gain."""
        size = abs(self.value) + regularisation / self.problem.alpha
        return 0 < size < self.limits.outgrown * self.pairs.largest_drop

    def _make_room(self) -> None:
        """More rows than unknowns can be merged with no loss."""
        W = self.pairs.W
        if self.count >= self.pairs.capacity > W.width:
            self._rotate(np.linalg.eigh(W.gram())[1][:, -W.width :].T)
        super()._make_room()

    def probe(self, u: Array, v: Array) -> tuple[Array, float]:
        limits, slope, width = self.limits, length(self.pairs.gradient), self.pairs.W.width
        distance = 2 * self.expected_drop / slope if slope else 0.0
        size = limits.probe_share * (length(u) or distance or length(v)) / length(v)
        for _ in range(limits.probe_tries):
            secant = self._probe_once(u, v, size)
            is_drowned = secant and length(secant.y) < 1e3 * self.problem.eps * slope
            if (secant and not is_drowned) or self.A.pairs_left < 3:
                break
            size *= limits.probe_factor if secant else 1 / limits.probe_factor
        if secant is None:
            return np.zeros(width), 0.0
        if secant.miss and not (slope or secant.y.any()):
            self.A.gradient_ratio = 0.0
        elif secant.miss > limits.suspicious * abs(secant.change):
            self._check_gradient(u, secant)
        size = length(secant.s) / length(v) or 1.0
        self._make_room()
        count, coordinates = self.count, self._add_exactly(u, secant)
        return secant.y[:width] / size, coordinates[count:].sum() / size

    def _probe_once(self, u: Array, v: Array, size: float) -> Secant | None:
        """A model at its bounds is first moved inside: a probe that is not white spoils the fit."""
        B, base, before = self.problem.penalty, u, self._here
        step = size * v
        is_blocked = B.feasible(u + step) != u + step
        if is_blocked.mean() > self.limits.few_at_bounds:
            lowest, highest = B.feasible(u - abs(step)), B.feasible(u + abs(step))
            base = B.feasible(u + ((lowest - u) + (highest - u)))
            if (before := self._evaluate(base)).value == math.inf:
                return None
        else:
            step[is_blocked] *= -1
        point = B.feasible(base + step)
        after = self._evaluate(point)
        return None if after.value == math.inf else self._secant(u, point - base, before, after)

    def _check_gradient(self, u: Array, nearby: Secant, along: Array | None = None) -> None:
        if self.A.pairs_left >= 1 and not self.is_flat:  # No short step would change a flat value.
            curvature = length(nearby.y) / (length(nearby.s) or 1.0)
            self.A.gradient_ratio = gradient_ratio(
                self.problem, u, self._here, curvature, self._evaluate, along
            )

    def _add_exactly(self, u: Array, secant: Secant) -> Array:
        """As for least squares. Returns the step's coordinates."""
        self.pairs.has_curved_up |= secant.curves_up
        image = Image(self.pairs.W.along(secant.s), max(secant.curvature, 0.0), length(secant.s))
        gain = max(self.pairs.gain**2, length(secant.y) / (image.step_length or 1.0))
        error = 4 * self.problem.eps * (gain * length(u) + length(self.pairs.gradient))
        coordinates = self._add_row(secant.y, image, error)
        self.A.norm = self.pairs.gain
        return coordinates

    def advance(self, proposal: Proposal) -> Advance:
        pairs, line, limits = self.pairs, proposal.line, self.limits
        failure = Advance(0.0, False, 0.0, proposal.stand_in.kappa / limits.retreat)
        pairs.hindered, t = max(pairs.hindered - 1, 0), 1.0
        pairs.irregular, pairs.met_nan = (
            max(pairs.irregular - 1, 0),
            pairs.met_nan and pairs.hindered > 0,
        )
        if pairs.bundle:
            pairs.bundle.searches = 0
        # Where the loss is flat, only the penalty can justify a step.
        if not line.s.any() or (self.is_flat and line.regularisation_change(self.problem, 1) >= 0):
            return Advance(0.0, False, 0.0)
        for tries in range(1, limits.tries + 1):
            if self.A.fault:
                break
            point = proposal.point(t)
            if (found := self._evaluate(point)).value == math.inf:
                pairs.hindered, pairs.met_nan, pairs.is_quadratic = limits.clear_steps, True, False
                t *= limits.retreat
                continue
            secant = self._secant(line.u, point - line.u, self._here, found)
            pairs.is_quadratic &= secant.bend <= limits.parabola_slack and secant.curvature >= 0
            if pairs.is_quadratic:
                return self._advance_exactly(proposal, secant, found)
            of_penalty = line.regularisation_change(self.problem, t)
            promised, gained = (
                -of_penalty - line.alpha * x for x in (secant.slope, secant.best_change)
            )
            is_polishing = abs(gained) < line.rounding * line.objective(self.problem, self.value)
            needed = limits.sufficient * promised if secant.bend > limits.bent else 0.0
            if secant.bend > limits.bent or (pairs.irregular and self._may_hide_a_kink(secant)):
                self._note_irregular()
            if gained > max(needed, 0.0) or is_polishing:
                kappa = self._update(secant, proposal.stand_in, t)
                pairs.value, pairs.gradient = found.value, found.gradient
                return Advance(t, is_polishing, 0.0, kappa, secant.bend)
            if promised <= 0:  # The inner solve has failed, and no shorter step would descend.
                return failure
            if tries == limits.tries_to_check:
                self._check_gradient(line.u, secant)
            elif tries == limits.tries_to_check_the_step:
                self._check_gradient(line.u, secant, along=secant.s)
            t *= max(promised / (promised - gained) / 2, limits.shortest)
        pairs.hindered = limits.clear_steps
        return failure

    def _may_hide_a_kink(self, secant: Secant) -> bool:
        """The step is too short for its values to show a bend, and yet the gradient jumps."""
        limits = self.limits
        is_too_short = limits.bent * abs(secant.curvature) < secant.rounding
        return is_too_short and length(secant.y) > limits.jump * length(self.pairs.gradient)

    def _note_irregular(self) -> None:
        """A loss with kinks has a few regular steps by chance, so the others add up."""
        needed = self.pairs.irregular + self.limits.regular_steps
        self.pairs.irregular = min(needed, self.limits.most_regular_steps)

    def _advance_exactly(self, proposal: Proposal, secant: Secant, found: Evaluation) -> Advance:
        pairs, profile = self.pairs, Profile.parabola(self.value, secant.slope, secant.curvature)
        t, is_polishing = proposal.search(profile)
        pairs.largest_drop = max(pairs.largest_drop, abs(secant.slope))
        known = pairs.W.along(secant.s)
        self._note_step(self._add_exactly(proposal.line.u, secant), 0.0)
        if t == 1:
            pairs.value, pairs.gradient = found.value, found.gradient
        elif t > 0:
            pairs.value, pairs.gradient = (
                self.value + profile.change(t),
                pairs.gradient + t * secant.y,
            )
        return Advance(t, is_polishing, max(secant.curvature - dot(known, known), 0.0))

    def _update(self, secant: Secant, stand_in: StandIn, t: float) -> float:
        """Replace the model's curvature along s by the one that it met. Returns the next κ.

        The stand-in's share of it first becomes a row, since s is about to leave the stand-in.
        """
        pairs, W, limits = self.pairs, self.pairs.W, self.limits
        s, y, curvature = secant.s[: W.width], secant.y[: W.width], secant.curvature
        pairs.has_curved_up |= secant.curves_up
        known, force = W.along(s), stand_in.force(s)
        stiffness = max(dot(s, force), 0.0)
        if not stiffness + dot(known, known):
            return stand_in.kappa
        factor = curvature / (stiffness + dot(known, known))
        if factor < limits.timid and abs(secant.slope) > secant.rounding:
            self._note_irregular()
        factor = min(max(factor, limits.fall), limits.rise / t)
        image = np.append(known, math.sqrt(factor * stiffness))
        self._reserve(W, len(W) + 1)
        W.append(W.to_frame(force * (factor / float(image[-1]) if stiffness else 0.0)))
        modelled = dot(image, image)
        if curvature < limits.damping * modelled:
            share = (1 - limits.damping) * modelled / (modelled - curvature)
            y = share * y + (1 - share) * W.combined(image, y.size, y.dtype)
            curvature = limits.damping * modelled
        pairs.errors = np.zeros((len(W), len(W)))
        self._rotate(_reflection(image))
        W.held[-1] = W.to_frame(y / math.sqrt(curvature))
        self.A.norm = pairs.gain = max(pairs.gain, length(W.held[-1]))
        pairs.largest_drop = max(pairs.largest_drop, abs(secant.slope))
        self._note_step(np.eye(len(W))[-1], 0.0)
        return factor * stand_in.kappa

    def explore(self, u: Array, x: Array) -> tuple[float, float]:
        """Find a plane whose slope along x has the other sign."""
        pairs, slope = self.pairs, dot(self.pairs.gradient, x)
        known = pairs.W.along(x)
        curvature = max(dot(known, known), 1e-4 * pairs.gain**2) or 1.0
        assert pairs.bundle
        overshoot = pairs.bundle.overshoot()
        point = self.problem.penalty.feasible(
            (u - overshoot * slope / curvature * x).astype(u.dtype)
        )
        is_new = not np.array_equal(point, u) and self._evaluate(point).value < math.inf
        return math.inf, math.inf if is_new else 0.0

    def forget_dual(self) -> None:
        pass

    def shown(self, u: Array) -> Shown:
        alpha, bundle = self.problem.alpha, self.pairs.bundle
        return Shown(
            u,
            alpha * self.value,
            alpha * self.pairs.gradient,
            planes=bundle.planes() if bundle else None,
        )


def _reflection(x: Array) -> Array:
    """Householder's, which turns x onto the last axis."""
    normal = x.copy()
    normal[-1] += math.copysign(length(x), x[-1])
    return np.eye(x.size) - 2 * np.outer(normal, normal) / (dot(normal, normal) or 1.0)
