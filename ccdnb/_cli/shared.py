"""Argument types and options that several commands have."""

from pathlib import Path

import click

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
POSITIVE = click.FloatRange(0, min_open=True)

overwrite_option = click.option(
    "--overwrite", "--force", "-f", "overwrite", is_flag=True, help="Replace existing output."
)
