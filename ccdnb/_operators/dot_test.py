"""The dot test."""

import numpy as np
from numpy.typing import ArrayLike

from ccdnb._tensors.detection import as_numpy, is_tensor, library_of
from ccdnb._tensors.functions import on_numpy
from ccdnb._types import OperatorLike
from ccdnb.kernels._directions import dot

from .adapter import SINGLE_TYPES, RealMap
from .counted import CountedOperator
from .fields import Fields, with_inferred_fields
from .functions import FunctionPair, is_function_pair
from .operand import Operand


def dot_test(
    A: OperatorLike, d: ArrayLike | None = None, *, rtol: float | None = None, seed: int = 0
) -> float:
    """Check that `A.rmatvec` is the adjoint of `A.matvec`, at the cost of one pair.

    Parameters
    ----------
    A : array, sparse matrix, operator or pair of functions
        Anything that `solve` takes as A. Whether it is real or complex is found from its products.
    d : array, optional
        The data, or any array of their size and type. Only a pair of functions needs them, and
        one more call of its adjoint, to tell its shape.
    rtol : float, optional
        The largest difference to accept: by default 1e-6, or 1e-3 in single precision.
    seed : int
        The seed of the random vectors x and y.

    Returns
    -------
    float
        The relative difference between ⟨Ax, y⟩ and ⟨x, Aᴴy⟩.

    Raises
    ------
    ValueError
        If that difference exceeds `rtol`.

    Examples
    --------
    >>> import numpy as np
    >>> dot_test(np.array([[1.0, 2.0], [0.0, 3.0]])) < 1e-14
    True
    """
    data = np.asarray(0.0 if d is None else as_numpy(d))
    if is_function_pair(A):
        if d is None:
            raise TypeError(
                "a pair of functions has no shape; call dot_test((forward, adjoint), d)"
            )
        if is_tensor(d):
            A = [on_numpy(library_of(d), function) for function in A]
        A = FunctionPair(A, data, Fields())
    operand = Operand("A", A)
    is_single = operand.dtype in SINGLE_TYPES or data.dtype in SINGLE_TYPES
    dtype = np.float32 if is_single else np.float64

    def attempt(fields: Fields) -> float:
        fields.guess(operand, complex_input=False, complex_output=np.iscomplexobj(data))
        return check_adjoint(RealMap(operand, fields, dtype), rtol, seed)

    return with_inferred_fields(attempt)


def check_adjoint(A: RealMap | CountedOperator, rtol: float | None = None, seed: int = 0) -> float:
    inner = A if isinstance(A, RealMap) else A.inner
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(A.columns).astype(inner.dtype)
    y = rng.standard_normal(A.rows).astype(inner.dtype)
    ATy, Ax = A.adjoint(y), A.apply(x)
    if rtol is None:
        rtol = 1e-3 if inner.is_single or inner.dtype == np.float32 else 1e-6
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
