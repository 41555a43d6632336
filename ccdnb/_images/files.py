"""Reading and writing images without losing depth, orientation or georeferencing."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from PIL import ExifTags, Image

from ccdnb._files import atomic
from ccdnb._types import Array

from .denoising import check_size

_FORMATS = {
    ".png": "PNG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".npy": "NPY",
}
_GEOTIFF_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113)
_NO_DATA_TAG = 42113
# EXIF orientations, as: swap the axes, then the step down the rows and along the columns.
_UPRIGHT = {
    2: (0, 1, -1),
    3: (0, -1, -1),
    4: (0, -1, 1),
    5: (1, 1, 1),
    6: (1, 1, -1),
    7: (1, -1, -1),
    8: (1, -1, 1),
}


@dataclass
class Picture:
    pixels: Array  # Upright, with any channels last.
    pillow_options: dict[str, Any] = field(default_factory=dict)
    tiff_options: dict[str, Any] = field(default_factory=dict)
    no_data: float | None = None


def read_picture(path: Path) -> Picture:
    """The format is told from the content, and the size is checked before any pixel is read."""
    with path.open("rb") as file:
        start = file.read(6)
    reader = _read_with_pillow
    if start == b"\x93NUMPY":
        reader = _read_array
    elif start[:2] in (b"II", b"MM"):
        reader = _read_tiff
    try:
        return reader(path)
    except MemoryError:
        raise
    except Exception as error:  # Each decoder has its own exceptions for a damaged file.
        raise ValueError(f"cannot read {path} as PNG, TIFF, JPEG or .npy: {error}") from error


def _read_array(path: Path) -> Picture:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    check_size(mapped.shape)
    return Picture(np.array(mapped))


def _upright(pixels: Array, orientation: int) -> Array:
    swap, down, along = _UPRIGHT.get(orientation, (0, 1, 1))
    return (pixels.swapaxes(0, 1) if swap else pixels)[::down, ::along]


def _read_with_pillow(path: Path) -> Picture:
    Image.MAX_IMAGE_PIXELS = None  # Our own limit applies, with its own message.
    with Image.open(path) as image:
        check_size(image.size)
        if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:
            raise ValueError("it is an animation")
        options: dict[str, Any] = {
            key: image.info[key] for key in ("icc_profile", "dpi") if key in image.info
        }
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
        if image.format == "PNG" and (content := path.read_bytes())[24] == 16:
            pixels = imagecodecs.png_decode(content)  # Pillow would cut colour to 8 bits.
        elif image.mode in ("L", "LA", "RGB", "RGBA") and "transparency" not in image.info:
            pixels = np.asarray(image)
        else:
            if image.mode == "CMYK":
                options.pop("icc_profile", None)
            mode = "L" if image.mode in ("1", "L") else "RGB"
            pixels = np.asarray(image.convert(mode + "A" * image.has_transparency_data))
    # Pillow turns a TIFF upright as it loads it.
    return Picture(_upright(pixels, 1 if image.format == "TIFF" else orientation), options)


def _read_tiff(path: Path) -> Picture:
    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        page: Any = series.keyframe
        if page.photometric.name in ("PALETTE", "SEPARATED") or page.bitspersample == 1:
            return _read_with_pillow(path)
        if len(file.series) > 1:
            raise ValueError("it holds several separate images")
        samples = series.axes.find("S")
        check_size(tuple(n for axis, n in enumerate(series.shape) if axis != samples))
        pixels = series.asarray() if samples < 0 else np.moveaxis(series.asarray(), samples, -1)
        tags = [page.tags[code] for code in _GEOTIFF_TAGS if code in page.tags]
        options = {
            "extratags": [(tag.code, tag.dtype, tag.count, tag.value, True) for tag in tags],
            "resolution": page.resolution,
            "resolutionunit": page.resolutionunit,
            "iccprofile": page.iccprofile,
        }
        if page.photometric.name == "MINISWHITE" and pixels.dtype.kind == "u":
            pixels = ~pixels
        if len(series.pages) == 1:
            pixels = _upright(pixels, page.tags.valueof("Orientation", 1))
        no_data = page.tags.valueof(_NO_DATA_TAG)
    return Picture(pixels, tiff_options=options, no_data=no_data and float(no_data))


def output_format(path: Path, pixels: Array) -> str:
    """The format that the name asks for, if it can hold these pixels as they are."""
    if (name := _FORMATS.get(path.suffix.lower())) is None:
        raise ValueError(f"cannot write {path}: the name must end in one of {', '.join(_FORMATS)}")
    channels = {2: 1, 3: pixels.shape[-1] if pixels.ndim else 0}.get(pixels.ndim)
    holds = {
        "PNG": pixels.dtype.kind == "u" and pixels.itemsize <= 2 and channels in (1, 2, 3, 4),
        "JPEG": pixels.dtype == np.uint8 and channels in (1, 3),
    }
    if not holds.get(name, True):
        raise ValueError(
            f"{name} cannot hold a {pixels.dtype} image of shape {pixels.shape}; write .tif or .npy"
        )
    return name


def write_picture(path: Path, picture: Picture) -> None:
    pixels = np.ascontiguousarray(picture.pixels, picture.pixels.dtype.newbyteorder("="))
    name, channels = output_format(path, pixels), pixels.shape[-1] if pixels.ndim == 3 else 1
    with atomic(path) as partial, partial.open("wb") as file:
        if name == "NPY":
            np.save(file, pixels)
        elif name == "TIFF":
            layout: dict[str, Any] = {"photometric": "rgb" if channels in (3, 4) else "minisblack"}
            if channels in (2, 4):
                layout |= {"planarconfig": "contig", "extrasamples": ["unassalpha"]}
            tifffile.imwrite(file, pixels, compression="zlib", **layout, **picture.tiff_options)
        elif pixels.itemsize == 2 and channels > 1:
            file.write(imagecodecs.png_encode(pixels))
        else:
            image = Image.fromarray(pixels.reshape(pixels.shape[:2]) if channels == 1 else pixels)
            quality = {"quality": 95, "subsampling": 0} if name == "JPEG" else {}
            image.save(file, name, **quality, **picture.pillow_options)
