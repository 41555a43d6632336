"""The user's arguments, checked and restated as a `Problem`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._misfits.base import Data
from ccdnb._misfits.least_squares import LeastSquares
from ccdnb._operators.adapter import SINGLE_TYPES, RealMap, plane_count, to_planes
from ccdnb._operators.counted import CountedOperator
from ccdnb._operators.fields import Fields
from ccdnb._operators.functions import FunctionPair, is_function_pair
from ccdnb._operators.loss import CountedLoss
from ccdnb._operators.operand import Operand
from ccdnb._options import Options
from ccdnb._penalties.bounds import build_box, has_bounds
from ccdnb._penalties.build import build_terms, declared_grid, list_terms, takes_only_real_models
from ccdnb._penalties.space import ModelSpace
from ccdnb._problem import Problem
from ccdnb._tensors.functions import TracedOperator
from ccdnb._types import Array, OperatorLike, Shape


def pose(
    A: OperatorLike, d: Any, alpha: float, B: Any, options: Options, fields: Fields | None = None
) -> Problem:
    """Only a pair of functions is applied here. `fields` holds what products have shown of A."""
    alpha, fields = check.positive("alpha", alpha), fields or Fields()
    terms, loss = list_terms(B), options.chosen_misfit()
    bounds = loss.default_bounds if options.bounds is None else options.bounds
    if isinstance(A, TracedOperator):
        fields.forward_count += A.take_uncounted_calls()
    operand = Operand("A", FunctionPair(A, d, fields) if is_function_pair(A) else A)
    grid = declared_grid(terms, operand.columns)
    data, weights = _read_data(d, options.weights, operand, grid)
    start = None if options.x0 is None else check.finite("x0", check.numeric("x0", options.x0))
    dtype = np.dtype(np.float32 if data.dtype in SINGLE_TYPES else np.float64)

    model_shape = _model_shape(operand, grid, data.shape)
    returned = _returned_shape(operand, model_shape, data.shape) if start is None else start.shape
    space = ModelSpace(model_shape, False, dtype, returned)

    complex_data = np.iscomplexobj(data)
    real = has_bounds(bounds) or bool(options.real)
    complex_start = not real and start is not None and bool(start.imag.any())
    fields.guess(operand, complex_input=complex_start, complex_output=complex_data)
    real_map = RealMap(operand, fields, dtype, complex_data=complex_data, real_model=real)
    if real_map.complex_in and takes_only_real_models(terms, space):
        real_map = RealMap(operand, fields, dtype, complex_data=complex_data, real_model=True)
    space = replace(space, is_complex=real_map.complex_in)

    data_shape, planes = data.shape, plane_count(real_map.complex_out)
    if weights is not None:
        data = data.ravel() * weights
        weights = np.tile(weights, planes).astype(dtype)
    data = to_planes(data, real_map.complex_out, dtype)
    loss = loss.posed(Data(data, planes, weights, data_shape))
    penalty, quadratic = build_terms(terms, bounds, space)
    space, real_map.columns = replace(space, hidden=penalty.columns - space.size), penalty.columns
    x0 = None if start is None else space.widen(_read_start(start, space))
    counted = CountedOperator(real_map, weights)
    illumination = _read_illumination(options.illumination, space)
    return Problem(counted, data, alpha, penalty, space, x0, quadratic, loss, illumination)


def pose_loss(fun: Callable[[Array], Any], alpha: float, B: Any, options: Options) -> Problem:
    """The loss stands in for A, and is not called here. x0 decides the model's type and shape."""
    alpha, terms = check.positive("alpha", alpha), list_terms(B)
    start = check.finite("x0", check.numeric("x0", options.x0))
    if not start.size:
        raise ValueError("x0 is empty")
    dtype = np.dtype(np.float32 if start.dtype in SINGLE_TYPES else np.float64)
    is_complex = np.iscomplexobj(start) and not (has_bounds(options.bounds) or options.real)
    shape = declared_grid(terms, start.size) or start.shape or (1,)
    space = ModelSpace(shape, is_complex, dtype, start.shape)
    penalty, quadratic = build_terms(terms, options.bounds, space)
    space = replace(space, hidden=penalty.columns - space.size)

    A = CountedLoss(lambda u: fun(problem.as_users(u)), start.shape, dtype, is_complex, space.size)
    x0, d = space.widen(_read_start(start, space)), np.zeros(1, dtype)
    # Rounding is allowed for as if the loss were least squares.
    loss = LeastSquares().posed(Data(d, 1, None, d.shape))
    illumination = _read_illumination(options.illumination, space)
    problem = Problem(A, d, alpha, penalty, space, x0, quadratic, loss, illumination)
    return problem


def first_model(d: Any, B: Any, options: Options) -> Array:
    """x0 as a user's function is first to see it: in the run's precision, and within the bounds."""
    x0 = check.finite("x0", check.numeric("x0", options.x0))
    is_single = check.numeric("d", np.ma.getdata(d)).dtype in SINGLE_TYPES
    dtype = np.dtype(np.float32 if is_single else np.float64)
    bounds = options.chosen_misfit().default_bounds if options.bounds is None else options.bounds
    if np.iscomplexobj(x0):
        return x0.astype(np.result_type(dtype, np.complex64))
    grid = x0.shape if x0.ndim > 1 else declared_grid(list_terms(B), x0.size) or (x0.size,)
    try:
        box = build_box(bounds, ModelSpace(grid, False, dtype, x0.shape), 1.0)
    except ValueError:  # Their shape may be that of A's model. If not, posing will say so.
        box = None
    return (box.nearest(x0.ravel()).reshape(x0.shape) if box else x0).astype(dtype)


def _returned_shape(operand: Operand, model_shape: Shape, data_shape: Shape) -> Shape:
    """Flat for flat data, a column for a column, and otherwise the model's own shape."""
    if operand.is_shaped and data_shape == operand.data_shape:
        return operand.model_shape
    if len(data_shape) <= 1:
        return (operand.columns,)
    if data_shape == (operand.rows, 1) and len(model_shape) == 1:
        return (operand.columns, 1)
    return model_shape


def _read_data(
    d: Any, weights: Any, operand: Operand, grid: Shape | None
) -> tuple[Array, Array | None]:
    """The data with masked entries zeroed, and flat weights unless there are none."""
    data = check.numeric("d", d.data if np.ma.isMaskedArray(d) else d)
    _check_data_shape(data.shape, operand, grid)
    mask = np.ma.getmaskarray(d) if np.ma.isMaskedArray(d) else np.zeros(data.shape, bool)
    if weights is None and not mask.any():
        return check.finite("d", data, "; give missing data a weight of zero"), None
    given = 1.0 if weights is None else weights
    given = given.filled(0) if np.ma.isMaskedArray(given) else given
    flat = check.spread("weights", check.non_negative("weights", given), data.shape)
    flat = np.where(mask.ravel(), 0.0, flat)
    if not flat.any():
        raise ValueError("every datum is masked or has a weight of zero")
    data = np.where(flat.reshape(data.shape) > 0, data, data.dtype.type(0))
    return check.finite("d", data, " where the weight is not zero"), flat


def _check_data_shape(shape: Shape, operand: Operand, grid: Shape | None) -> None:
    if math.prod(shape) != operand.rows or not operand.rows:
        advice = ""
        if len(shape) == 2 and operand.rows in shape and min(shape) > 1:
            advice = (
                ". For several right-hand sides, solve for each in a loop, and pass "
                "subspace=previous.subspace to reuse what is known of A"
            )
        raise ValueError(
            f"d has shape {shape}, but A has shape ({operand.rows}, {operand.columns}){advice}"
        )
    declared = grid if operand.is_identity and grid else operand.data_shape
    _refuse_other_layout("d", shape, declared)


def _refuse_other_layout(name: str, shape: Shape, declared: Shape) -> None:
    """A transposed image has the right size, and would give a wrong answer silently."""
    given, wanted = ([n for n in axes if n > 1] for axes in (shape, declared))
    if len(given) == len(wanted) > 1 and given != wanted:
        raise ValueError(f"{name} has shape {shape}, but the operators expect {declared}")


def _model_shape(operand: Operand, grid: Shape | None, data_shape: Shape) -> Shape:
    if len(operand.model_shape) > 1:
        if grid:
            _refuse_other_layout("B's grid", grid, operand.model_shape)
        return operand.model_shape
    if grid:
        return grid
    is_image = sum(n > 1 for n in data_shape) > 1 and operand.rows == operand.columns
    return data_shape if is_image else operand.model_shape


def _read_illumination(given: Any, space: ModelSpace) -> Array | None:
    if given is None:
        return None
    values = check.non_negative("illumination", given)
    if values.size == math.prod(space.shape):
        _refuse_other_layout("illumination", values.shape, space.shape)
    values = check.spread("illumination", values, space.shape).astype(float)
    if not values.any():
        raise ValueError("illumination is zero everywhere")
    return np.tile(values / values.mean(), space.planes).astype(np.float32)


def _read_start(x0: Array, space: ModelSpace) -> Array:
    if x0.size != math.prod(space.shape):
        raise ValueError(f"x0 has shape {x0.shape}, but A has {math.prod(space.shape)} columns")
    _refuse_other_layout("x0", x0.shape, space.shape)
    if not space.is_complex and x0.imag.any():
        raise ValueError("x0 is complex, but the model is real")
    return to_planes(x0, space.is_complex, space.dtype)
