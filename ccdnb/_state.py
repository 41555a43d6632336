"""States as trees of dictionaries, which is how a checkpoint keeps them.

A state is a dataclass. Its fields hold arrays, numbers, strings, None, enumerations, further such
dataclasses, named tuples, and lists of any of these. A field with `init=False` is a cache, and is
not saved. A field that a stored tree lacks takes its default.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from enum import Enum
from types import UnionType
from typing import Any, ClassVar, Union, get_args, get_origin, get_type_hints

_CLASS = "class"  # Tells which member of a union, or which subclass, a branch is.


def to_tree(state: Any) -> Any:
    """The tree shares the state's arrays."""
    if isinstance(state, Stateful):
        return state.state()
    if isinstance(state, Enum):
        return state.name
    if _is_record(kind := type(state)):
        branches = {name: to_tree(getattr(state, name)) for name in _saved_fields(kind)}
        return {_CLASS: kind.__name__} | branches
    if isinstance(state, list):
        return {str(place): to_tree(item) for place, item in enumerate(state)}
    return state


def from_tree(annotation: Any, tree: Any) -> Any:
    """The inverse of `to_tree`, for a value of the annotated type."""
    if tree is None:
        return None
    is_union = get_origin(annotation) in (Union, UnionType)
    members = get_args(annotation) if is_union else (annotation,)
    for member in members:
        if get_origin(member) is list and isinstance(tree, dict):
            return [from_tree(get_args(member)[0], tree[str(i)]) for i in range(len(tree))]
        if isinstance(member, type) and issubclass(member, Enum):
            return member[tree]
    if not isinstance(tree, dict):
        return tree
    for kind in (kind for member in members for kind in _with_subclasses(member)):
        if _is_record(kind) and tree.get(_CLASS, kind.__name__) == kind.__name__:
            hints, names = get_type_hints(kind), tree.keys() & _saved_fields(kind)
            return kind(**{name: from_tree(hints[name], tree[name]) for name in names})
    if _CLASS in tree:
        raise ValueError(f"a stored {tree[_CLASS]} cannot stand for {annotation}")
    return tree


def _is_record(kind: type) -> bool:
    return is_dataclass(kind) or hasattr(kind, "_fields")


def _saved_fields(kind: Any) -> list[str]:
    return [f.name for f in fields(kind) if f.init] if is_dataclass(kind) else list(kind._fields)


def _with_subclasses(kind: Any) -> Iterator[type]:
    if isinstance(kind, type) and kind is not object:
        yield kind
        subclasses: list[type] = kind.__subclasses__()
        for subclass in subclasses:
            yield from _with_subclasses(subclass)


class Stateful:
    """An object that is more than a state, and whose progress lies in the attributes `saved` names.

    An attribute that an earlier release did not save keeps the value that the constructor gave it.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.saved}
        return {k: to_tree(v) if _has_state(v) else v for k, v in values.items()}

    def restore(self, state: dict[str, Any]) -> None:
        for name in self.saved:
            if name not in state:
                continue
            part = getattr(self, name, None)
            if isinstance(part, Stateful):
                part.restore(state[name])
            elif is_dataclass(part):
                setattr(self, name, from_tree(type(part), state[name]))
            else:
                setattr(self, name, state[name])


def _has_state(value: Any) -> bool:
    return isinstance(value, Stateful) or is_dataclass(value)
