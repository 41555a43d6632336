"""One line in place of Numba's pages, when a public kernel cannot be compiled for its arguments.

Nothing is looked at until compiling has failed, so whatever Numba can take is taken.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from types import UnionType
from typing import Any, Union, get_origin

from numba import types
from numba.core.errors import NumbaError

_WHOLE = (types.Integer, types.Boolean)
_REAL = (*_WHOLE, types.Float)
_TUPLES = (types.UniTuple, types.Tuple)


def refuse_in_one_line(kernel: Any) -> None:
    """Calls from Python and from compiled code both reach a kernel's `compile`."""
    if not hasattr(kernel, "compile"):  # Under NUMBA_DISABLE_JIT=1.
        return
    compile_for = kernel.compile

    def compile_or_refuse(signature: Any) -> Any:
        try:
            return compile_for(signature)
        except (NumbaError, NotImplementedError, TypeError) as error:
            if cause := _cause(kernel.py_func, signature, error):
                raise TypeError(cause) from None
            raise

    kernel.compile = compile_or_refuse


def _cause(function: Callable[..., Any], signature: Any, error: Exception) -> str | None:
    # Before 0.61, Numba buries the refusals of `_arguments` in a report of its own.
    report = f"{type(error).__name__}: {error}"
    if ours := re.search(r"\bTypeError: ([\w ]+: \w+ (must|is written) .*)", report):
        return ours[1]
    if not isinstance(signature, Sequence) or isinstance(signature, str):
        return None  # A signature that the user wrote out.
    parameters = inspect.signature(function).parameters.values()
    for parameter, given in zip(parameters, signature, strict=False):
        wanted = _kinds(parameter.annotation)
        if not any(fits(given) for fits in wanted.values()):
            return (
                f"{function.__name__}: {parameter.name} must be {' or '.join(wanted)}, "
                f"not {_in_words(given)}"
            )
    return f"{function.__name__} cannot take {', '.join(map(_in_words, signature))}"


def _kinds(annotation: Any) -> dict[str, Callable[[Any], bool]]:
    """What an annotation allows: each kind in words, with its test of a Numba type."""
    if annotation is int:
        return {"an integer": lambda given: isinstance(given, _WHOLE)}
    if annotation is float:
        return {"a real number": lambda given: isinstance(given, _REAL)}
    if get_origin(annotation) is tuple:
        is_whole = annotation.__args__[0] is int
        words, entry = ("integers", _WHOLE) if is_whole else ("real numbers", _REAL)
        return {f"a tuple of {words}": lambda given: _is_tuple_of(entry, given)}
    if get_origin(annotation) in (Union, UnionType):
        return {k: fits for part in annotation.__args__ for k, fits in _kinds(part).items()}
    return {"a NumPy array of numbers, in single or double precision": _is_array_of_numbers}


def _is_tuple_of(entry: tuple[type, ...], given: Any) -> bool:
    return isinstance(given, _TUPLES) and all(isinstance(t, entry) for t in given)


def _is_array_of_numbers(given: Any) -> bool:
    if not isinstance(given, types.Array):
        return False
    return isinstance(given.dtype, (*_REAL, types.Complex)) and given.dtype != types.float16


def _in_words(given: Any) -> str:
    if isinstance(given, types.Array):
        return f"a {given.ndim}-dimensional array of {given.dtype}"
    if isinstance(given, _TUPLES):
        return f"a tuple ({', '.join(map(_in_words, given))})"
    if isinstance(given, types.List):
        return "a list"
    if isinstance(given, types.PyObject):
        return "an object that Numba cannot read"
    return {types.none: "None", types.string: "a string"}.get(given, str(types.unliteral(given)))
