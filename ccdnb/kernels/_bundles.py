"""A Numba type for several complex numbers in vector registers, one from each of several lines.

LLVM does not vectorise a butterfly by itself, since it cannot tell that its streams never overlap.
A bundle holds the real parts and then the imaginary parts. It adds, subtracts, and multiplies by a
real or complex number. Arrays are flat, and no index is checked.
"""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

HALF_BYTES = 64  # The real parts of a bundle.
_FLAGS = ("contract", "nsz")
_instruction: Any = intrinsic  # Its own annotation keeps the first argument, which callers omit.


class Bundle(types.Type):
    """Numba's type for a bundle of one precision."""

    def __init__(self, real: Any) -> None:
        self.real, self.lanes = real, 8 * HALF_BYTES // real.bitwidth
        super().__init__(f"Bundle({real})")


@register_model(Bundle)
class _BundleModel(models.PrimitiveModel):
    """It stores a bundle as one LLVM vector."""

    def __init__(self, manager: Any, bundle: Bundle) -> None:
        entry = manager.lookup(bundle.real).get_value_type()
        super().__init__(manager, bundle, ir.VectorType(entry, 2 * bundle.lanes))


def _shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)


def _half_at(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    entry = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    half = ir.VectorType(context.get_value_type(kind.dtype), Bundle(kind.dtype).lanes)
    return builder.bitcast(entry, half.as_pointer())


@_instruction
def load(_: Any, array: Any, start: Any, apart: Any) -> Any:
    """The real parts lie from `start` on, and the imaginary ones `apart` entries further."""
    bundle = Bundle(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, first, offset = arguments
        places = (
            _half_at(context, builder, array, data, i) for i in (first, builder.add(first, offset))
        )
        real, imaginary = (builder.load(place, align=1) for place in places)
        return _shuffle(builder, real, imaginary, range(2 * bundle.lanes))

    return bundle(array, types.intp, types.intp), generate


@_instruction
def store(_: Any, array: Any, start: Any, apart: Any, bundle: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data, first, offset, value = arguments
        for low, index in (0, first), (bundle.lanes, builder.add(first, offset)):
            half = _shuffle(builder, value, value, range(low, low + bundle.lanes))
            builder.store(half, _half_at(context, builder, array, data, index), align=1)

    return types.void(array, types.intp, types.intp, bundle), generate


@_instruction
def transpose(_: Any, tile: Any, start: Any, out: Any, corner: Any, stride: Any) -> Any:
    """Write a square whose columns are the real, or the imaginary, parts of a run of bundles."""
    lanes = Bundle(tile.dtype).lanes

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, first, target, place, step = arguments
        starts = (builder.add(first, first.type(2 * lanes * i)) for i in range(lanes))
        rows = [builder.load(_half_at(context, builder, tile, source, i), align=1) for i in starts]
        for size in (2**k for k in range(lanes.bit_length() - 1)):
            # Within each square of side 2 × size, swap the two blocks off the diagonal.
            upper = [j + lanes - size if j & size else j for j in range(lanes)]
            for i in (i for i in range(lanes) if not i & size):
                pair = rows[i], rows[i + size]
                rows[i] = _shuffle(builder, *pair, upper)
                rows[i + size] = _shuffle(builder, *pair, [j + size for j in upper])
        for row in rows:
            builder.store(row, _half_at(context, builder, out, target, place), align=1)
            place = builder.add(place, step)

    return types.void(tile, types.intp, out, types.intp, types.intp), generate


def _turned(builder: Any, value: Any) -> Any:
    lanes = value.type.count // 2
    return _shuffle(builder, builder.fneg(value), value, range(lanes, 3 * lanes))


def _scaled(builder: Any, value: Any, number: Any) -> Any:
    first = builder.insert_element(value, number, ir.IntType(32)(0))
    return builder.fmul(
        value, _shuffle(builder, first, first, [0] * value.type.count), flags=_FLAGS
    )


@_instruction
def times_i(_: Any, bundle: Any) -> Any:
    return bundle(bundle), lambda context, builder, signature, values: _turned(builder, values[0])


@lower_builtin(operator.add, Bundle, Bundle)
def _add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=_FLAGS)


@lower_builtin(operator.sub, Bundle, Bundle)
def _subtract(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fsub(*arguments, flags=_FLAGS)


@lower_builtin(operator.mul, Bundle, types.Number)
def _multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (value, factor), (bundle, kind) = arguments, signature.args
    if not isinstance(kind, types.Complex):
        return _scaled(builder, value, context.cast(builder, factor, kind, bundle.real))
    factor = context.make_complex(builder, kind, factor)  # In the bundle's own precision.
    parts = (
        _scaled(builder, value, factor.real),
        _scaled(builder, _turned(builder, value), factor.imag),
    )
    return builder.fadd(*parts, flags=_FLAGS)


@type_callable(operator.add)
@type_callable(operator.sub)
@type_callable(operator.mul)
def _type_of_result(context: Any) -> Any:
    return lambda first, second: first if isinstance(first, Bundle) else None
