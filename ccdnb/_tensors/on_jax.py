"""JAX's arrays."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ccdnb._types import Array

from .library import Library, Pullback, Tensor


class Jax(Library):
    """It transposes a complex derivative without conjugating it, so we conjugate on both sides."""

    name = "JAX"

    def __init__(self, example: Tensor) -> None:
        dtype = example.dtype if _is_inexact(example) else jax.dtypes.canonicalize_dtype(float)
        device = min(example.devices(), key=lambda device: device.id)
        super().__init__(device, jnp.finfo(dtype).bits < 64)

    def tensor(self, x: Array) -> Tensor:
        return jax.device_put(self.rounded(x), self.device)

    @staticmethod
    def numpy(x: Tensor) -> Array:
        values = np.asarray(x)
        return values.astype(np.float32) if _is_inexact(x) and values.itemsize < 4 else values

    def trace(self, function: Callable[[Tensor], Any], x: Array) -> tuple[Any, Pullback | None]:
        def sorted_out(u: Tensor) -> tuple[Any, Any]:
            returned = function(u)
            is_followed = isinstance(returned, jax.core.Tracer) and _is_inexact(returned)
            return (returned, None) if is_followed else (None, returned)

        output, transposed, other = jax.vjp(sorted_out, self.tensor(x), has_aux=True)
        if output is None:
            return other, None

        def pullback(r: Array) -> Array:
            weights = r.conj() if jnp.iscomplexobj(output) else r.real
            (gradient,) = transposed(weights.astype(output.dtype).reshape(output.shape))
            return self.numpy(gradient).conj()

        return output, pullback


def _is_inexact(x: Tensor) -> bool:
    return jnp.issubdtype(x.dtype, jnp.inexact)
