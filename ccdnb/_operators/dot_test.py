"""The dot test."""

import numpy as np

from ccdnb._types import OperatorLike
from ccdnb.kernels._directions import dot

from .adapter import Operand, RealMap
from .counted import CountedOperator


def dot_test(A: OperatorLike, *, rtol: float | None = None, seed: int = 0) -> float:
    """Check that `A.rmatvec` is the adjoint of `A.matvec`, at the cost of one pair.

    Returns the relative difference between ⟨Ax, y⟩ and ⟨x, Aᴴy⟩ for random x and y, and raises
    ValueError if it exceeds `rtol` (1e-6, or 1e-3 for a single-precision operator).
    """
    operand = Operand("A", A)
    single = operand.dtype in (np.float32, np.complex64)
    complex_in = operand.is_complex and getattr(A, "clinear", True)
    real_map = RealMap(operand, complex_in, operand.is_complex, np.float32 if single else float)
    return check_adjoint(real_map, (1e-3 if single else 1e-6) if rtol is None else rtol, seed)


def check_adjoint(A: RealMap | CountedOperator, rtol: float, seed: int = 0) -> float:
    inner = A if isinstance(A, RealMap) else A.inner
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(A.columns).astype(inner.dtype)
    y = rng.standard_normal(A.rows).astype(inner.dtype)
    Ax, ATy = A.apply(x), A.adjoint(y)
    forward, backward = dot(Ax, y), dot(x, ATy)
    # Either product can vanish by chance, so measure against their standard deviation.
    scale = max(dot(Ax, Ax), dot(ATy, ATy)) ** 0.5
    mismatch = abs(forward - backward) / scale if scale else 0.0
    if mismatch > rtol:
        name = inner.operand.name
        raise ValueError(
            f"{name}.rmatvec is not the adjoint of {name}.matvec: the dot test gives "
            f"<{name}x, y> = {forward:.8g} but <x, {name}'y> = {backward:.8g}"
        )
    return mismatch
