"""`ccdnb denoise`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import ccdnb
from ccdnb._files import check_writable

from .shared import INPUT_FILE, POSITIVE, overwrite_option


@click.command()
@click.argument("source", metavar="IN", type=INPUT_FILE)
@click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--alpha", type=POSITIVE, help="Weight of the fit; smaller is smoother. Try 10.")
@click.option("--noise", type=POSITIVE, help="Standard deviation of the noise, to set alpha from.")
@click.option("--isotropic/--anisotropic", default=False, show_default=True, help="The kind of TV.")
@click.option("--tol", type=POSITIVE, default=1e-4, show_default=True, help="Relative duality gap.")
@overwrite_option
def denoise(source: Path, target: Path, overwrite: bool, **options: Any) -> None:
    """Remove noise from a PNG, TIFF, JPEG or .npy image by total variation.

    Range, bit depth and orientation are kept. Without --alpha or --noise, the noise is
    estimated. Both refer to an integer image scaled to [0, 1], and to a floating-point image as
    it is.

    \b
    Example:
      ccdnb denoise noisy.png clean.png --isotropic
    """
    from ccdnb._images.files import output_format, read_picture, write_picture

    check_writable(target, overwrite)
    picture = read_picture(source)
    output_format(target, pixels := picture.pixels)
    if picture.no_data is not None:
        pixels = np.ma.masked_equal(pixels, picture.no_data)
    pixels = ccdnb.denoise(pixels, **options, progress=sys.stderr.isatty(), log=click.echo)
    target.parent.mkdir(parents=True, exist_ok=True)
    write_picture(target, replace(picture, pixels=pixels))
    click.echo(f"wrote {target}")
