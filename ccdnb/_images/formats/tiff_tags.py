"""What the tags of a TIFF page say about its samples."""

from typing import Any
from xml.etree import ElementTree

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from ccdnb._images.no_data import NoData
from ccdnb._images.palettes import Palette
from ccdnb._images.picture import Metadata
from ccdnb._images.raster import Colour, Raster

from .tiff_segments import is_decoded_to_rgb

_COLOURS = {
    PHOTOMETRIC.MINISBLACK: Colour.GREY,
    PHOTOMETRIC.MINISWHITE: Colour.INVERTED_GREY,
    PHOTOMETRIC.PALETTE: Colour.GREY,
    PHOTOMETRIC.RGB: Colour.RGB,
    PHOTOMETRIC.SEPARATED: Colour.CMYK,
    PHOTOMETRIC.YCBCR: Colour.YCBCR,
    PHOTOMETRIC.CIELAB: Colour.SIGNED_LAB,
    PHOTOMETRIC.ICCLAB: Colour.LAB,
    PHOTOMETRIC.ITULAB: Colour.LAB,
}
_GEOREFERENCING = (
    "ModelPixelScaleTag",
    "ModelTiepointTag",
    "ModelTransformationTag",
    "GeoKeyDirectoryTag",
    "RPCCoefficientTag",
)
_DESCRIPTIVE = (
    "ImageDescription",
    "Artist",
    "Copyright",
    "DateTime",
    "Make",
    "Model",
    "ExifTag",
    "GPSTag",
    "XMP",
    "IPTCNAA",
    "IJMetadata",
    "GDAL_METADATA",
)
_UNITS_PER_INCH = {RESUNIT.INCH: 1.0, RESUNIT.CENTIMETER: 2.54}


def check_supported(page: Any) -> None:
    if page.photometric not in _COLOURS:
        name = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"its colour space, {name}, is not supported")
    if page.dtype is None or not isinstance(page.bitspersample, int):
        raise ValueError(f"samples of {page.bitspersample} bits are not supported")
    if page.dtype.kind == "c":
        raise ValueError("its samples are complex, and only real ones can be denoised")
    if page.bitspersample != 8 * page.dtype.itemsize and page.dtype.kind not in "ub":
        raise ValueError(f"signed or float samples of {page.bitspersample} bits are not supported")


def describe(raster: Raster, page: Any) -> None:
    """Give the raster the colour, alpha, depth and no-data that its page declares."""
    count, dtype = raster.samples.shape[-1], raster.samples.dtype
    colour = Colour.RGB if is_decoded_to_rgb(page) else _COLOURS[page.photometric]
    if colour is Colour.SIGNED_LAB and dtype.kind != "u":
        colour = Colour.LAB
    if count >= colour.samples:
        raster.colour = colour
    if dtype.kind == "u":
        raster.white = 2**page.bitspersample - 1

    items = _gdal_items(page)
    if count == page.samplesperpixel:
        extras = dict(enumerate(page.extrasamples, count - len(page.extrasamples)))
        alphas = {sample for sample, kind in extras.items() if kind != EXTRASAMPLE.UNSPECIFIED}
        alphas |= {
            int(item.get("sample", 0))
            for item in items
            if item.get("role") == "colorinterp" and item.text == "Alpha"
        }
        # Only among mere bands may alpha come first.
        is_bands = page.photometric == PHOTOMETRIC.MINISBLACK and len(alphas) < count
        first = 0 if is_bands else raster.colour.samples
        raster.alphas = sorted(alphas.intersection(range(first, count)))
        raster.is_premultiplied = bool(raster.alphas) and EXTRASAMPLE.ASSOCALPHA in extras.values()

    # A microscope's colour table only displays intensities, and those are what is noisy.
    is_lookup_table = page.parent.is_imagej or page.parent.is_ome or page.parent.is_lsm
    if page.photometric == PHOTOMETRIC.PALETTE and not is_lookup_table:
        if len(raster.bands) > 1:
            raise ValueError("it has further bands beside one with a palette")
        raster.palette = _palette(page.colormap)

    colour_keys = [item.text or "" for item in items if item.get("name") == "NODATA_VALUES"]
    if "GDAL_NODATA" in page.tags:
        raster.no_data = NoData.from_text([str(page.tags["GDAL_NODATA"].value)], dtype)
    elif colour_keys and len(colour_keys[0].split()) == count:
        raster.no_data = NoData.from_text(colour_keys[0].split(), dtype, is_colour_key=True)


def _palette(colormap: Any) -> Palette:
    if colormap is None:
        raise ValueError("its palette is missing")
    white = 255 if colormap.max() <= 255 else 65535  # Some writers store 8 bits, against the rule.
    return Palette(colours=colormap.T / white, opacity=np.ones(colormap.shape[1]))


def _gdal_items(page: Any) -> list[ElementTree.Element]:
    try:
        return ElementTree.fromstring(page.tags.valueof("GDAL_METADATA", "")).findall("Item")
    except ElementTree.ParseError:  # GDAL ignores it too.
        return []


def read_metadata(page: Any) -> Metadata:
    metadata = Metadata(
        orientation=int(page.tags.valueof("Orientation", 1)),
        icc_profile=page.iccprofile,
        is_georeferenced=any(name in page.tags for name in _GEOREFERENCING),
        others=[name for name in _DESCRIPTIVE if name in page.tags],
    )
    if page.shaped_description is not None:  # It only repeats the shape.
        metadata.others.remove("ImageDescription")
    fractions = [page.tags.valueof(name, (0, 0)) for name in ("XResolution", "YResolution")]
    if np.all(fractions) and page.resolutionunit in _UNITS_PER_INCH:
        x, y = (dots / units * _UNITS_PER_INCH[page.resolutionunit] for dots, units in fractions)
        metadata.dpi = (x, y)
    return metadata
