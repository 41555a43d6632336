"""Second differences along one axis of a grid that is viewed as (slabs, points, stride)."""

from ccdnb._types import Array

from ._compile import kernel


@kernel
def second_differences(u: Array, stride: int, factor: float, out: Array) -> None:
    """Write factor × (before − 2 here + after) for each slab, a row of u, and zero at its ends."""
    scale = out.dtype.type(factor)
    for slab in range(len(u)):
        before, here, after = u[slab], u[slab, stride:], u[slab, 2 * stride :]
        out[slab, :stride] = 0
        target = out[slab, stride:]
        for i in range(after.size):
            target[i] = scale * ((before[i] - here[i]) + (after[i] - here[i]))
        target[after.size :] = 0


@kernel
def add_second_differences_adjoint(y: Array, stride: int, factor: float, out: Array) -> None:
    """Add the adjoint of `second_differences`, applied to y, to `out`."""
    scale = out.dtype.type(factor)
    for slab in range(len(y)):
        before, here, after = out[slab], out[slab, stride:], out[slab, 2 * stride :]
        source = y[slab, stride:]
        for i in range(after.size):
            before[i] += scale * source[i]
        for i in range(after.size):
            here[i] -= (scale + scale) * source[i]
        for i in range(after.size):
            after[i] += scale * source[i]
