"""The `ccdnb` command."""

import warnings
from typing import Any

import click

from ccdnb import __version__

from .denoise import denoise
from .invert import invert
from .reproduce import reproduce


class _Commands(click.Group):
    """Reports every failure, and every warning, in one line."""

    def invoke(self, context: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(context)
            except click.UsageError as error:
                failure = click.ClickException(f"{error.format_message()} (see --help)")
                failure.exit_code = error.exit_code  # type: ignore[misc]
                raise failure from None
            except (click.ClickException, click.exceptions.Exit, click.Abort):
                raise
            except Exception as error:
                is_ours = isinstance(error, ValueError | TypeError | OSError | MemoryError)
                text = str(error) if is_ours else f"{type(error).__name__}: {error}"
                raise click.ClickException(" ".join(text.split())) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ccdnb")
def main() -> None:
    """Sparse and blocky inversion: min |Bu|_1 + alpha/2 |Au - d|^2."""


for command in reproduce, invert, denoise:
    main.add_command(command)
