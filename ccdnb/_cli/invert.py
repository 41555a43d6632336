"""`ccdnb invert`."""

import re
import sys
from pathlib import Path
from typing import Any

import click

import ccdnb

from .shared import FOLDER, INPUT_FILE, POSITIVE, overwrite_option


def _numbers(
    context: click.Context, option: click.Parameter, text: str | None
) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in re.split("[,:/]", text)]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers with commas") from None


@click.command(context_settings={"show_default": True})
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=INPUT_FILE)
@click.option("--out", required=True, type=FOLDER, help="Folder for the results.")
@click.option("--columns", multiple=True, help="What the columns hold, or 'header'; '-' skips one.")
@click.option(
    "--units",
    multiple=True,
    default=["m"],
    type=click.Choice(["m", "cm", "mm"]),
    help="Of displacements whose column states none.",
)
@click.option(
    "--sign",
    multiple=True,
    default=["toward"],
    type=click.Choice(["toward", "away"]),
    help="A positive los is motion toward the satellite, or away.",
)
@click.option(
    "--weight", "weights", multiple=True, default=[1.0], type=POSITIVE, help="A file's weight."
)
@click.option("--ramp", is_flag=True, help="Fit a plane to each track, not only an offset.")
@click.option(
    "--model",
    default="sources",
    type=click.Choice(["sources", "reservoir"]),
    help="Sparse sources in a volume, or a blocky reservoir at one --depth.",
)
@click.option("--depth", metavar="MIN[,MAX]", callback=_numbers, help="In metres.")
@click.option("--layers", type=click.IntRange(1), help="Number of depths.")
@click.option("--spacing", type=POSITIVE, help="Horizontal cell size in metres.")
@click.option("--extent", metavar="W,E,S,N", callback=_numbers, help="In the input's coordinates.")
@click.option("--poisson", default=0.25, help="Poisson's ratio.")
@click.option("--alpha", type=POSITIVE, help="Weight of the fit; larger gives more detail.")
@click.option("--noise", type=POSITIVE, help="RMS residual in metres, to set alpha from.")
@click.option("--tol", type=POSITIVE, default=1e-4, help="Relative duality gap.")
@click.option("--budget", type=click.IntRange(1), help="At most this many pairs.")
@overwrite_option
def invert(
    files: tuple[Path, ...], out: Path, columns: tuple[str, ...], overwrite: bool, **options: Any
) -> None:
    """Find sources of ground deformation in InSAR tracks and GNSS tables.

    The grid, the depths and alpha are chosen from the data unless they are given. Give
    --columns, --units, --sign and --weight once for all files, or once per file.

    \b
    Columns, from the header or from --columns:
      position  lon,lat (degrees) or x,y (metres)
      InSAR     los, with heading,incidence (degrees; right-looking) or with
                look_e,look_n,look_u (toward the satellite); else vertical
      GNSS      east,north,up
      optional  name, sigma, sigma_east,sigma_north,sigma_up

    \b
    Example:
      ccdnb invert asc.txt desc.txt --columns lon,lat,heading,incidence,los --out fit
    """
    from ccdnb._geodesy.write.outputs import check_folder

    check_folder(out, overwrite)
    layouts = [None if layout.lower() == "header" else layout for layout in columns] or None
    inversion = ccdnb.invert(
        files, columns=layouts, progress=sys.stderr.isatty(), log=click.echo, **options
    )
    inversion.save(out, overwrite=overwrite)
    click.echo(f"{inversion}\nwrote {out}")
