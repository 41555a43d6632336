"""Text for a console that knows only some characters, such as Windows's code page 1252."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import TextIOWrapper


def printable(text: str) -> str:
    """The text, with escapes for what standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def forgiving_console() -> Iterator[None]:
    """Within the block, standard output and error escape what they cannot encode."""
    with ExitStack() as afterwards:
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, TextIOWrapper):
                afterwards.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors="backslashreplace")
        yield
