"""PyTorch's tensors."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from ccdnb._types import Array

from .library import Library, Pullback, Tensor

_DOUBLE = torch.float64, torch.complex128


class Torch(Library):
    """Its complex gradients follow our convention."""

    name = "PyTorch"

    def __init__(self, example: Tensor) -> None:
        is_inexact = example.is_floating_point() or example.is_complex()
        super().__init__(example.device, is_inexact and example.dtype not in _DOUBLE)

    def tensor(self, x: Array) -> Tensor:
        return torch.from_dlpack(self.rounded(x)).to(self.device)

    @staticmethod
    def numpy(x: Tensor) -> Array:
        if x.layout is not torch.strided:
            raise TypeError(
                "a sparse tensor cannot be read as an array; as A, pass `lambda u: A @ u` and an x0"
            )
        x = x.detach().cpu()
        if x.is_floating_point() or x.is_complex():
            x = x.to(torch.promote_types(x.dtype, torch.float32))
        return np.from_dlpack(x.resolve_conj().resolve_neg())

    def trace(self, function: Callable[[Tensor], Any], x: Array) -> tuple[Any, Pullback | None]:
        with torch.inference_mode(False), torch.enable_grad():
            leaf = self.tensor(x).requires_grad_()
            argument = leaf.clone()  # A leaf may not be changed in place.
            argument.retain_grad()  # The function may call backward() and read this.
            output = function(argument)
        if not (isinstance(output, torch.Tensor) and _depends_on(output, leaf)):
            return output, None

        def pullback(r: Array) -> Array:
            weights = self.tensor(r if output.is_complex() else r.real).to(output)
            gradient = torch.autograd.grad(output, leaf, weights.view_as(output), retain_graph=True)
            return self.numpy(gradient[0])

        return output, pullback


def _depends_on(output: Tensor, leaf: Tensor) -> bool:
    """A module's output needs a gradient for its parameters' sake, even if u was detached."""
    waiting, seen = [output.grad_fn], {None}
    while waiting:
        if (node := waiting.pop()) not in seen:
            if getattr(node, "variable", None) is leaf:
                return True
            seen.add(node)
            waiting += [earlier for earlier, _ in node.next_functions]
    return False
