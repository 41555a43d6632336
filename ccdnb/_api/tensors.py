"""Lets a front door take PyTorch's and JAX's arrays, and answer in kind."""

import copy
import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ccdnb import _checks as check
from ccdnb._operators.functions import is_function_pair
from ccdnb._penalties.function_pair import is_pair_of_functions
from ccdnb._penalties.terms.base import Term
from ccdnb._run.result import Result
from ccdnb._tensors.detection import as_numpy, is_tensor, library_of
from ccdnb._tensors.functions import TensorLoss, TracedOperator, on_numpy
from ccdnb._tensors.library import Library

Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")


def takes_tensors(door: Callable[Parameters, Answer]) -> Callable[Parameters, Answer]:
    """The door itself sees only NumPy. Its arguments are recognised by their names."""
    signature = inspect.signature(door)
    by_name: Callable[..., Answer] = door

    @functools.wraps(door)
    def opened(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Answer:
        if not any(map(is_tensor, (*args, *kwargs.values()))):
            return door(*args, **kwargs)
        given = dict(signature.bind(*args, **kwargs).arguments)
        given |= given.pop("options", {})
        library = _leading_library(given)
        arguments: Any = {name: as_numpy(value) for name, value in given.items()}
        if library is None:
            return by_name(**arguments)
        try:
            return _in_kind(library, by_name(**_for_numpy(library, arguments)))
        except BaseException as error:
            if isinstance(best := getattr(error, "result", None), Result):
                error.result = _in_kind(library, best)  # type: ignore[attr-defined]
            raise

    return opened


def _is_lone_function(A: Any) -> bool:
    """SciPy's, PyLops's and SigPy's operators can be called too, but work on NumPy arrays."""
    return callable(A) and not (hasattr(A, "matvec") or hasattr(A, "ishape"))


def _has_functions(given: dict[str, Any]) -> bool:
    return "A" not in given or _is_lone_function(given["A"]) or is_function_pair(given["A"])


def _leading_library(given: dict[str, Any]) -> Library | None:
    """Functions get models like x0. Otherwise the data set the precision, as they do in NumPy."""
    names = ("x0", "d") if _has_functions(given) else ("d", "x0")
    return next((library_of(given[name]) for name in names if is_tensor(given.get(name))), None)


def _for_numpy(library: Library, given: dict[str, Any]) -> dict[str, Any]:
    new = dict(given)
    if _has_functions(given):
        for name in "x0", "d":
            if (value := given.get(name)) is not None:
                is_masked = np.ma.isMaskedArray(value)
                new[name] = library.rounded(value if is_masked else check.numeric(name, value))
    if _is_lone_function(A := given.get("A")):
        if given.get("x0") is None:
            raise TypeError("A is a function, so x0 must give the model's shape; zeros will do")
        new["A"] = TracedOperator(library, given["A"], new["x0"])
    elif is_function_pair(A):
        new["A"] = _pair(library, A)
    if "B" in given:
        new["B"] = _penalty(library, given["B"])
    if callable(fun := given.get("fun")):
        new["fun"] = TensorLoss(library, fun)
    if callable(forward := given.get("forward")) and callable(given["jacobian"]):
        jacobian = on_numpy(library, given["jacobian"])
        new["forward"] = on_numpy(library, forward)
        new["jacobian"] = lambda u: _pair(library, J) if is_function_pair(J := jacobian(u)) else J
    if callable(callback := given.get("callback")):
        new["callback"] = lambda state: callback(replace(state, x=library.tensor(state.x)))
    return new


def _pair(library: Library, pair: Any) -> tuple[Any, ...]:
    return tuple(on_numpy(library, function) for function in pair)


def _penalty(library: Library, B: Any) -> Any:
    if is_pair_of_functions(B):
        return _pair(library, B)
    if isinstance(B, list | tuple):
        return [_penalty(library, term) for term in B]
    if isinstance(B, Term) and is_pair_of_functions(B.operator):
        B = copy.copy(B)
        B.operator = _pair(library, B.operator)
    return B


def _in_kind(library: Library, answer: Any) -> Any:
    if isinstance(answer, Result):
        return replace(answer, x=library.tensor(as_numpy(answer.x)))
    if results := getattr(answer, "results", None):  # A path over α.
        return replace(answer, results=tuple(_in_kind(library, result) for result in results))
    return answer
