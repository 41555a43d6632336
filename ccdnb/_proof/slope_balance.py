"""Correcting the dual equation of TGV, with no large factorisation.

On the slopes, the equation gives the multiplier of ∇u − w outright from that of the strain. What is
then left on u is the equation of a thin plate, which cosines nearly solve and beams finish.
"""

from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from ccdnb._penalties.gram import DiagonalGram, Gram
from ccdnb._penalties.grid_maps import CurvatureMap, GradientMap
from ccdnb._penalties.slopes import ExcessMap, SlopeGrid, StrainMap
from ccdnb._penalties.stack import Scaled, Stack
from ccdnb._transforms.cosine import CosineTransform
from ccdnb._types import Array
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import project_out

from .balance import Balance, KnownRows, ListedNullSpace

# Conjugate-gradient steps that spread the slopes' defect. Any number gives a valid proof.
_SPREADING_STEPS = 4


class SlopeEquation:
    """The equation on w, for a stack that begins with TGV's two blocks."""

    def __init__(self, B: Stack) -> None:
        (excess, strain), (self.excess_rows, self.strain_rows) = B.blocks[:2], B.spans[:2]
        assert isinstance(strain.B, StrainMap)
        self.both, self.strain = Stack([excess, strain], B.columns, B.grid), strain.B
        self.slopes, self.scale, self._excess_scale = strain.B.slopes, strain.scale, excess.scale
        on_slopes = self.both.majorant.values[self.slopes.seen :]
        self._likeness = DiagonalGram(on_slopes, CosineTransform(B.grid))

    def spread(self, y: Array, defect: Array) -> None:
        """Correct both multipliers by nearly the least change that balances the slopes."""
        seen, direction = self.slopes.seen, np.zeros_like(defect)
        left, previous = defect[seen:].copy(), np.inf
        for _ in range(_SPREADING_STEPS):
            eased = self._likeness.solve(0, left)
            energy = dot(left, eased)
            direction[seen:] = eased + energy / previous * direction[seen:]
            image = self.both.apply(direction)
            if not (curvature := dot(image, image)) * energy > 0:
                return
            image *= energy / curvature
            y[: image.size] -= image
            left -= self.both.adjoint(image)[seen:]
            previous = energy

    def settle(self, y: Array, defect: Array) -> None:
        """Balance the slopes exactly. This leaves `lower(defect)` on u."""
        slopes = self.slopes
        left, of_strain = slopes.grids(defect.copy()), slopes.grids(y[self.strain_rows])
        of_excess = slopes.grids(y[self.excess_rows])
        for row, ((plane, axis), place) in enumerate(slopes.places.items()):
            last, spare = slopes.ends(place, axis)
            tie = slopes.ends(self.strain.components.index((plane, axis, axis)), axis)[0]
            of_strain[tie] -= left[spare] / (self.scale * slopes.unit * slopes.factors[axis])
            left[last] += left[spare]
            left[spare] = 0
            of_excess[row] += left[place] / (self._excess_scale * slopes.unit)

    def lift(self, u: Array) -> Array:
        """u with its own gradient as the slopes."""
        slopes, model = self.slopes, np.pad(u, (0, self.slopes.columns - u.size))
        model[u.size :] = self.both.apply(model)[self.excess_rows]
        model[u.size :] /= self._excess_scale * slopes.unit
        grids = slopes.grids(model)
        for (_, axis), place in slopes.places.items():
            last, spare = slopes.ends(place, axis)
            grids[spare] = grids[last]
        return model

    def lower(self, defect: Array) -> Array:
        """The adjoint of `lift`."""
        slopes, folded = self.slopes, defect.copy()
        grids = slopes.grids(folded)
        for (_, axis), place in slopes.places.items():
            last, spare = slopes.ends(place, axis)
            grids[last] += grids[spare]
        self.both.blocks[0].B.add_adjoint(folded[slopes.seen :].copy(), 1 / slopes.unit, folded)
        return folded[: slopes.seen]

    def hessian(self, u: Array) -> Array:
        """The strain's rows of B lift(u). Those of ∇u − w vanish."""
        image = np.empty(self.strain.rows)
        self.strain.write(self.lift(u), self.scale, image)
        return image


class PlateBalance(ListedNullSpace):
    """For TGV alone, whose null vectors are the affine models."""

    cost = 4

    def __init__(self, B: Stack) -> None:
        self._equation = equation = SlopeEquation(B)
        slopes = equation.slopes
        affine = [equation.lift(u) for order in (0, 1) for u in _monomials(slopes, order)]
        null = np.ascontiguousarray(np.linalg.qr(np.transpose(affine))[0].T)
        super().__init__(B, None, B.majorant, null)
        laplacian = GradientMap(slopes.grid, slopes.factors, False, slopes.planes).spectrum(B.grid)
        assert laplacian is not None
        self._membrane = DiagonalGram(laplacian, CosineTransform(B.grid))
        self._plate = DiagonalGram((equation.scale * laplacian) ** 2, CosineTransform(B.grid))
        # Products such as xy bend no beam. Both they and their Hessians are orthogonal.
        twists = [u for order in (2, 3) for u in _monomials(slopes, order)]
        self._twists = [u / np.linalg.norm(equation.hessian(u)) for u in twists]

    @cached_property
    def _beams(self) -> Gram:
        slopes = self._equation.slopes
        bends = CurvatureMap(slopes.grid, slopes.factors**2, slopes.planes)
        return Stack([Scaled(bends, self._equation.scale)], slopes.seen, slopes.grid).gram

    def _balance(self, y: Array, force: Array) -> None:
        equation, of_strain = self._equation, y[self._equation.strain_rows]

        def load() -> Array:
            return equation.lower(self.defect(y, force))

        if self._twists:  # On a line the equation has only one solution.
            equation.spread(y, self.defect(y, force))
            of_strain -= equation.hessian(self._plate.solve(0, load()))
            left = load()
            of_strain -= equation.hessian(np.sum([dot(u, left) * u for u in self._twists], axis=0))
        moments = equation.slopes.grids(equation.hessian(self._beams.solve(0, load())))
        moments[[a != b for _, a, b in equation.strain.components]] = 0
        of_strain -= moments.ravel()
        equation.settle(y, self.defect(y, force))

    def potential(self, defect: Array) -> Array:
        """A symmetric approximation of (BᵀB)⁺, which only prices the moves along the known rows."""
        equation, defect = self._equation, defect.copy()
        project_out(self.null, defect)
        potential = equation.lift(self._beams.solve(0, equation.lower(defect)))
        potential[: equation.slopes.seen] += self._membrane.solve(0, defect[: equation.slopes.seen])
        project_out(self.null, potential)
        return potential


class AnchoredBalance(Balance):
    """For TGV beside a multiple of the identity on u, whose rows take all that is left there."""

    def __init__(self, B: Stack, gain: float) -> None:
        super().__init__(B, None, B.majorant)
        self._equation, self._gain = SlopeEquation(B), gain
        self.null = np.empty((0, B.columns))

    def correct(
        self, y: Array, force: Array, rows: KnownRows, price: float, moves_p: bool
    ) -> Array:
        self._equation.spread(y, self.defect(y, force))
        self._equation.settle(y, self.defect(y, force))
        anchor, taken = self.B.blocks[2], np.empty(self.B.blocks[2].B.rows)
        anchor.B.write(self.defect(y, force), 1 / (anchor.scale * self._gain), taken)
        y[self.B.spans[2]] -= taken
        return np.zeros(len(rows.W))


def slope_balance(B: Stack, mask: Array | None) -> Balance | None:
    """None unless B is TGV on a grid too large to factorise, alone or beside one identity."""
    first = B.blocks[0].B
    if mask is not None or not (isinstance(first, ExcessMap) and first.is_large):
        return None
    if len(B.blocks) == 2:
        return PlateBalance(B)
    gains = B.blocks[2].B.spectrum(B.grid) if len(B.blocks) == 3 else None
    if not isinstance(gains, np.ndarray) or gains[0] == 0:
        return None
    is_uniform = np.allclose(gains[: first.slopes.seen], gains[0], rtol=1e-9, atol=0)
    return AnchoredBalance(B, gains[0]) if is_uniform else None


def _monomials(slopes: SlopeGrid, order: int) -> list[Array]:
    """In each plane, the products of this many different coordinates about the grid's centre."""
    found = []
    for axes in combinations(slopes.axes, order):
        lines = [np.linspace(-1, 1, n) ** (axis in axes) for axis, n in enumerate(slopes.grid)]
        values = reduce(np.multiply.outer, lines).ravel()
        found += [np.kron(plane, values) for plane in np.eye(slopes.planes)]
    return found
