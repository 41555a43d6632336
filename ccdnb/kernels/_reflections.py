"""One pass for all that an inner ADMM step does between two linear solves.

ADMM's whole state is one vector t, whose prox is z and whose multiplier is λ(t − z). At the image
w = Bu + Bs, each kernel moves t by relaxation × (w − z), and then finds the pull 2z − t − w on the
next linear solve. `settings` is (λ, relaxation) unless it says otherwise.
"""

import numpy as np

from ccdnb._types import Array

from ._compile import in_place, kernel

BLOCK = 1024


@in_place
def _find_radii(weights: Array, lam: float, start: int, out: Array) -> None:
    threshold = out.dtype.type(1 / lam)
    if weights.size == 1:
        shared = threshold * weights[0]
        for i in range(out.size):
            out[i] = shared
    else:
        own = weights[start:]
        for i in range(out.size):
            out[i] = threshold * own[i]


@in_place
def _find_shares(t: Array, start: int, radius: Array, out: Array) -> None:
    """The share of each group that shrinking leaves."""
    zero, one = out.dtype.type(0), out.dtype.type(1)
    for i in range(out.size):
        out[i] = zero
    for row in range(len(t)):
        part = t[row, start:]
        for i in range(out.size):
            out[i] += part[i] * part[i]
    for i in range(out.size):
        size = np.sqrt(out[i])
        out[i] = one - radius[i] / size if size > radius[i] else zero


@in_place
def _reflect_block(
    w: Array, first: int, t: Array, start: int, radius: Array, share: Array, relaxation: float
) -> None:
    """The groups of w from `first` on go with those of t from `start` on. w becomes the pull."""
    relax, one = t.dtype.type(relaxation), t.dtype.type(1)
    _find_shares(t, start, radius, share)
    for row in range(len(t)):
        image, point = w[row, first:], t[row, start:]
        for i in range(share.size):
            point[i] += relax * (image[i] - share[i] * point[i])
    _find_shares(t, start, radius, share)
    for row in range(len(t)):
        image, point = w[row, first:], t[row, start:]
        for i in range(share.size):
            image[i] = (share[i] + share[i] - one) * point[i] - image[i]


@kernel
def reflect_groups(w: Array, t: Array, weights: Array, settings: tuple[float, float]) -> None:
    """For a sum of norms, with one group per column. The pull is left in w."""
    scratch = np.empty((2, BLOCK), t.dtype)
    for start in range(0, t.shape[1], BLOCK):
        size = min(BLOCK, t.shape[1] - start)
        _find_radii(weights, settings[0], start, scratch[0, :size])
        _reflect_block(w, start, t, start, scratch[0, :size], scratch[1, :size], settings[1])


@in_place
def _reflect_run(w: Array, t: Array, radius: Array, relaxation: float) -> None:
    """For groups of one entry, which need no root. w becomes the pull."""
    relax = t.dtype.type(relaxation)
    for i in range(radius.size):
        limit, point = radius[i], t[i]
        kept = point if point < limit else limit
        point += relax * (w[i] - point + (kept if kept > -limit else -limit))
        kept = point if point < limit else limit
        kept = kept if kept > -limit else -limit
        t[i], w[i] = point, point - kept - kept - w[i]


@kernel
def reflect_entries(w: Array, t: Array, weights: Array, settings: tuple[float, float]) -> None:
    """`reflect_groups`, where each group is one entry of a plain vector."""
    scratch = np.empty(BLOCK, t.dtype)
    for start in range(0, t.size, BLOCK):
        radius = scratch[: min(BLOCK, t.size - start)]
        _find_radii(weights, settings[0], start, radius)
        _reflect_run(w[start:], t[start:], radius, settings[1])


@in_place
def reflect_bounds(
    Bu: Array, s: Array, t: Array, low: Array, high: Array, settings: tuple, out: Array
) -> None:
    """For B = scale × I within [low, high], with `settings` (scale, relaxation). Adds Bᵀpull."""
    real = t.dtype.type
    scale, relax = real(settings[0]), real(settings[1])
    for i in range(t.size):
        bottom, top, point = scale * real(low[i]), scale * real(high[i]), t[i]
        w = Bu[i] + scale * s[i]
        z = point if point > bottom else bottom
        point += relax * (w - (z if z < top else top))
        z = point if point > bottom else bottom
        z = z if z < top else top
        t[i] = point
        out[i] += scale * ((z - point) + (z - w))


@in_place
def _add_differences(u: Array, stride: int, factor: float, base: Array, out: Array) -> None:
    scale, ahead = out.dtype.type(factor), u[stride:]
    for i in range(out.size):
        out[i] = base[i] + scale * (ahead[i] - u[i])


@in_place
def _add_divergence(pull: Array, stride: int, factor: float, out: Array) -> None:
    scale, ahead = out.dtype.type(factor), out[stride:]
    for i in range(pull.size):
        out[i] -= scale * pull[i]
    for i in range(pull.size):
        ahead[i] += scale * pull[i]


@in_place
def _clear_edges(block: Array, start: int, stride: int, slab: int) -> None:
    """No difference starts in the last `stride` points of a slab."""
    for edge in range(slab - stride - start % slab, block.size, slab):
        for i in range(max(edge, 0), min(edge + stride, block.size)):
            block[i] = 0


@kernel
def reflect_isotropic(
    Bu: Array, s: Array, t: Array, axes: tuple, weights: Array, settings: tuple, out: Array
) -> None:
    """For isotropic TV, with B and Bᵀ in the same pass. It adds Bᵀpull to `out`.

    s and `out` have a row for each plane, and Bu and t one for each plane and axis. `axes` holds
    each axis's stride, the length of its slabs, and its factor.
    """
    strides, slabs, factors = axes
    points, scratch = t.shape[1], np.empty((2, BLOCK), t.dtype)
    w = np.empty((len(t), BLOCK), t.dtype)
    for start in range(0, points, BLOCK):
        size = min(BLOCK, points - start)
        for row in range(len(t)):
            plane, axis = divmod(row, len(strides))
            inside = w[row, : max(min(size, points - strides[axis] - start), 0)]
            _add_differences(
                s[plane, start:], strides[axis], factors[axis], Bu[row, start:], inside
            )
            _clear_edges(w[row, :size], start, strides[axis], slabs[axis])
        _find_radii(weights, settings[0], start, scratch[0, :size])
        _reflect_block(w, 0, t, start, scratch[0, :size], scratch[1, :size], settings[1])
        for row in range(len(t)):
            plane, axis = divmod(row, len(strides))
            inside = w[row, : max(min(size, points - strides[axis] - start), 0)]
            _add_divergence(inside, strides[axis], factors[axis], out[plane, start:])


@kernel
def reflect_anisotropic(
    Bu: Array, s: Array, t: Array, axes: tuple, weights: Array, settings: tuple, out: Array
) -> None:
    """The same for real, anisotropic TV, on plain vectors. B has no rows at the edges."""
    strides, slabs, factors = axes
    scratch, row = np.empty((2, BLOCK), t.dtype), 0
    for axis in range(len(strides)):
        stride, factor = strides[axis], factors[axis]
        for first in range(0, s.size, slabs[axis]):
            last = first + slabs[axis] - stride
            for start in range(first, last, BLOCK):
                size = min(BLOCK, last - start)
                w, radius = scratch[0, :size], scratch[1, :size]
                _add_differences(s[start:], stride, factor, Bu[row:], w)
                _find_radii(weights, settings[0], row, radius)
                _reflect_run(w, t[row:], radius, settings[1])
                _add_divergence(w, stride, factor, out[start:])
                row += size
