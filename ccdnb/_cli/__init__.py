"""The `ccdnb` command."""

import warnings
from typing import Any

import click

from ccdnb import __version__
from ccdnb._console import forgiving_console

from .denoise import denoise
from .invert import invert
from .reproduce import reproduce

# The package raises these with a message that names the cause. Any other needs its type shown.
_SELF_EXPLAINING = (ValueError, TypeError, OSError, MemoryError)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


def _in_one_line(error: Exception) -> str:
    text = str(error)
    if not isinstance(error, _SELF_EXPLAINING):
        text = f"{type(error).__name__}: {text}"
    return " ".join(text.split())


class _Commands(click.Group):
    """Reports every failure, and every warning, in one line."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        with forgiving_console():  # A file's name, or a unit, must not undo the work.
            return super().main(*arguments, **options)

    def invoke(self, context: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(context)
            except click.UsageError as error:
                failure = click.ClickException(f"{error.format_message()} (see --help)")
                failure.exit_code = error.exit_code  # type: ignore[misc]
                raise failure from None
            except (click.ClickException, click.exceptions.Exit, click.Abort):
                raise
            except Exception as error:
                raise click.ClickException(_in_one_line(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ccdnb")
def main() -> None:
    """Sparse and blocky inversion: min |Bu|_1 + alpha/2 |Au - d|^2."""


for command in reproduce, invert, denoise:
    main.add_command(command)
