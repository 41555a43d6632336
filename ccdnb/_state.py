"""What a checkpoint keeps of an object."""

from typing import Any, ClassVar


class Stateful:
    """An object whose progress lies wholly in the attributes that `saved` names.

    An attribute that an earlier release did not save keeps the value that the constructor gave it.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.saved}
        return {k: v.state() if isinstance(v, Stateful) else v for k, v in values.items()}

    def restore(self, state: dict[str, Any]) -> None:
        for name in self.saved:
            if name not in state:
                continue
            part = getattr(self, name, None)
            if isinstance(part, Stateful):
                part.restore(state[name])
            else:
                setattr(self, name, state[name])
