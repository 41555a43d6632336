"""What a solve returns, and what it shows a callback."""

from dataclasses import dataclass, field, fields

from ccdnb._files import PathLike, read_archive, write_archive
from ccdnb._methods.subspace.basis import Subspace
from ccdnb._types import Array


class ConvergenceWarning(UserWarning):
    """A run ended before it reached its tolerance."""


@dataclass(frozen=True, eq=False)
class State:
    """What a callback sees after each iteration. `x` is the callback's to keep."""

    x: Array
    iteration: int
    forward: int
    adjoint: int
    objective: float
    gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer of a solve.

    Attributes:
        x: the model.
        objective: penalty + α/2 × residual_norm², at x.
        penalty: ‖Bx‖₁, or the sum of the penalties.
        residual_norm: ‖weights × (Ax − d)‖.
        gap: a proven bound on (objective − optimum) / objective; inf where there is none.
        converged: whether the run reached its tolerance.
        reason: why the run ended, in words.
        forward, adjoint: how often A and its adjoint were applied, set-up included.
        iterations: how many iterations were completed.
        method: the method that ran.
        alpha, lam: α, and the last ADMM penalty λ if the method has one.
        history: arrays `objective`, `gap`, `forward` and `adjoint`, one entry per iteration.
        subspace: what the subspace method learned about A; None for other methods.
    """

    x: Array
    objective: float
    penalty: float
    residual_norm: float
    gap: float
    converged: bool
    reason: str
    forward: int
    adjoint: int
    iterations: int
    method: str
    alpha: float
    lam: float | None
    history: dict[str, Array]
    subspace: Subspace | None = field(default=None)

    def __repr__(self) -> str:
        return (
            f"Result(method={self.method!r}, converged={self.converged}, reason={self.reason!r},\n"
            f"       objective={self.objective:.9g}, gap={self.gap:.2g}, "
            f"iterations={self.iterations}, forward={self.forward}, adjoint={self.adjoint},\n"
            f"       x=<{self.x.dtype} array of shape {self.x.shape}>)"
        )

    def save(self, path: PathLike) -> None:
        """Write the whole result to one .npz file, atomically and without pickle."""
        content = {item.name: getattr(self, item.name) for item in fields(self)}
        if self.subspace is not None:
            content["subspace"] = {"Q": self.subspace._Q, "W": self.subspace._W}
        write_archive(path, "result", content)


def load(path: PathLike) -> Result:
    """Read a result that `Result.save` wrote."""
    content = read_archive(path, "result")
    if stored := content["subspace"]:
        content["subspace"] = Subspace(stored["Q"], stored["W"])
    return Result(**content)
