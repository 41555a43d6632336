"""A call's options, checked once and then passed inward as one object."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from ccdnb import _checks as check
from ccdnb._misfits import custom
from ccdnb._misfits.base import Misfit
from ccdnb._misfits.huber import Huber
from ccdnb._misfits.least_squares import LeastSquares


@dataclass
class Options:
    """`solve` documents each. None leaves the choice to the part that uses it."""

    # The problem. Arrays are checked when it is posed, against the sizes of A.
    bounds: Any = None
    weights: Any = None
    x0: Any = None
    real: bool = False
    misfit: Misfit | custom.Misfit | None = None
    huber: float | None = None
    # The method.
    method: str = "auto"
    lam: float | None = None
    memory: float | None = None
    cg_steps: int | None = None
    step: float | None = None
    subspace: Any = None
    illumination: Any = None
    costly: bool = False
    timed: bool = False
    # The run.
    tol: float | None = None
    certify: bool = True  # A front door whose problem has no certificate sets it to False.
    budget: float | None = None
    maxiter: int | None = None
    callback: Callable[[Any], Any] | None = None
    progress: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_every: int = 1
    check_adjoint: bool = False

    def __post_init__(self) -> None:
        self._read(check.positive, "lam", "step")
        self._read(check.positive, "tol", or_zero=True)
        self._read(check.whole, "cg_steps", least=1)
        self._read(check.whole, "maxiter", least=0)
        self.checkpoint_every = check.whole("checkpoint_every", self.checkpoint_every, 1)
        if not _is_infinite(self.memory):
            self._read(check.whole, "memory", least=0)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function, not {self.callback!r}")
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be a path, not {self.checkpoint!r}")

    def _read(self, checker: Callable[..., Any], *names: str, **limits: Any) -> None:
        for name in names:
            if (value := getattr(self, name)) is not None:
                setattr(self, name, checker(name, value, **limits))

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "Options":
        """The options among a function's arguments."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    def chosen_misfit(self) -> Misfit:
        if not isinstance(self.misfit, Misfit | custom.Misfit | None):
            raise TypeError(f"misfit must be one such as ccdnb.Huber(1.0), not {self.misfit!r}")
        if self.huber is None or _is_infinite(self.huber):
            if isinstance(self.misfit, custom.Misfit):
                return custom.Custom(self.misfit)
            return self.misfit or LeastSquares()
        if self.misfit is not None:
            raise ValueError("huber and misfit both choose the misfit; pass only one of them")
        return Huber(self.huber)


def _is_infinite(value: Any) -> bool:
    return value is not None and bool(value == math.inf)
