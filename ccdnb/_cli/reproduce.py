"""`ccdnb reproduce`."""

import subprocess
import sys
from pathlib import Path

import click

from .shared import FOLDER, INPUT_FILE


def workflow_folder() -> Path:
    """The copy that a wheel carries, or the checkout's own."""
    package = Path(__file__).parents[1]
    carried = package / "_workflow"
    return carried if carried.is_dir() else package.parent / "workflow"


@click.command(context_settings={"ignore_unknown_options": True})
@click.option(
    "--out",
    required=True,
    type=FOLDER,
    help="Folder for data/ and figures/.",
)
@click.option("--cores", default=4, show_default=True, type=click.IntRange(1), help="Jobs at once.")
@click.option("--small", is_flag=True, help="Tiny problems, to check the installation.")
@click.option(
    "--configfile",
    type=INPUT_FILE,
    help="YAML settings that replace the paper's.",
)
@click.argument("snakemake_options", nargs=-1, type=click.UNPROCESSED)
def reproduce(
    out: Path, cores: int, small: bool, configfile: Path | None, snakemake_options: tuple[str, ...]
) -> None:
    """Run the paper's experiments and draw its figures. Other options go to Snakemake.

    \b
    Example:
      ccdnb reproduce --cores 4 --out paper
    """
    workflow = workflow_folder()
    overrides = []
    if small:
        overrides.append(workflow / "config.small.yaml")
    if configfile is not None:
        overrides.append(configfile.resolve())
    command = [sys.executable, "-m", "snakemake", *snakemake_options]
    command += ["--snakefile", str(workflow / "Snakefile"), "--directory", str(out)]
    command += ["--cores", str(cores), "--workflow-profile", str(workflow / "profiles" / "default")]
    if overrides:
        command += ["--configfile", *map(str, overrides)]
    finished = subprocess.run(command, check=False)
    if finished.returncode != 0:
        raise click.ClickException("the workflow failed; Snakemake's messages above give the cause")
