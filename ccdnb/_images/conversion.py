"""Moving a picture to another format, and knowing beforehand what that loses."""

import warnings
from dataclasses import replace

import numpy as np
from PIL import Image

from ccdnb._types import Array

from .formats import jpeg, npy, png, pnm, tiff
from .picture import Metadata, Picture
from .raster import Colour, Raster, from_channels

_ENCODERS = {
    "PNG": png.encode,
    "TIFF": tiff.encode,
    "JPEG": jpeg.encode,
    "PNM": pnm.encode,
    "NPY": npy.encode,
}
_FIELDS_HELD = {
    "PNG": ("icc_profile", "exif"),
    "JPEG": ("icc_profile", "exif"),
    "TIFF": ("icc_profile",),
}
# For each EXIF orientation: whether rows and columns swap, and which axes are then reversed.
_TURNS = {
    2: (False, "X"),
    3: (False, "YX"),
    4: (False, "Y"),
    5: (True, ""),
    6: (True, "X"),
    7: (True, "YX"),
    8: (True, "Y"),
}


def is_turned(metadata: Metadata) -> bool:
    return metadata.orientation in _TURNS


def convert(picture: Picture, name: str, lost_sidecars: list[str], allow_loss: bool) -> Picture:
    """The picture as a viewer shows it, in a format that can hold it. Its samples are copied."""
    source, metadata = _one_raster(picture.rasters, name), replace(picture.metadata)
    raster = _turn_upright(_in_plain_colours(source, name), metadata)
    if raster.colour is not source.colour and source.colour is Colour.CMYK:
        metadata.icc_profile = None  # It describes the inks.
    _check_holds(raster, name)
    _report_losses(metadata, name, lost_sidecars, allow_loss)
    return Picture(name, [raster], lambda: _ENCODERS[name](raster, metadata), notes=picture.notes)


def _report_losses(
    metadata: Metadata, name: str, lost_sidecars: list[str], allow_loss: bool
) -> None:
    """Whoever asks for a bare array expects to lose what is essential to an image."""
    essentials = list(lost_sidecars)
    if metadata.is_georeferenced:
        essentials.append("georeferencing")
    if metadata.marks_gaps:
        essentials.append("no-data marks")
    if essentials and name != "NPY" and not allow_loss:
        raise ValueError(
            f"the {' and '.join(essentials)} would be lost on the way to {name}; "
            "denoise a GeoTIFF into a GeoTIFF, or give --allow-loss"
        )
    lost = essentials + metadata.others
    for field in "icc_profile", "exif":
        if getattr(metadata, field) and field not in _FIELDS_HELD.get(name, ()):
            lost.append(field)
    if lost:
        warnings.warn(f"not carried over to {name}: {', '.join(lost)}", stacklevel=2)


def _one_raster(rasters: list[Raster], name: str) -> Raster:
    """The only raster, or a stack of pages that are alike."""
    first, *others = rasters
    if not others:
        return first

    def layout(raster: Raster) -> tuple[object, ...]:
        return raster.samples.shape, raster.samples.dtype, raster.axes, raster.colour, raster.alphas

    if any(raster.palette or layout(raster) != layout(first) for raster in rasters):
        raise ValueError(f"{name} cannot hold several separate images; write .tif")
    samples = np.stack([raster.samples for raster in rasters])
    valid = np.stack([raster.has_data() for raster in rasters])
    return replace(first, samples=samples, axes="I" + first.axes, valid=valid)


def _has_colour_key(raster: Raster) -> bool:
    if raster.no_data is None or raster.palette is not None or raster.alphas:
        return False
    return raster.no_data.is_colour_key and raster.samples.shape[-1] == raster.colour.samples


def has_marked_gaps(raster: Raster) -> bool:
    """Whether there are gaps that will look like data. A transparent colour becomes alpha."""
    if _has_colour_key(raster):
        return False
    return bool((~raster.has_data() & np.isfinite(raster.samples)).any())


def _in_plain_colours(source: Raster, name: str) -> Raster:
    """Grey or RGB that spans its type's range, with any alpha on its own."""
    if source.palette is not None:
        return _look_up(source)
    is_shown = name != "NPY"  # An array keeps its numbers, and a picture its look.
    raster = replace(source, samples=source.samples.copy(), valid=source.has_data())
    if source.colour in (Colour.LAB, Colour.SIGNED_LAB) and is_shown:
        raise ValueError(f"{name} cannot hold Lab colours; write .tif")
    if source.is_premultiplied:
        raster.is_premultiplied = False
        colours = source.read()[0]
        is_float = raster.samples.dtype.kind == "f"
        raster.write(colours if is_float else np.minimum(colours, source.full_scale))
    if raster.samples.dtype.kind == "b" or (raster.samples.dtype.kind == "u" and is_shown):
        _fill_the_type(raster)
    if source.colour is Colour.INVERTED_GREY:
        if raster.samples.dtype.kind == "u":
            white = raster.white or np.iinfo(raster.samples.dtype).max
            raster.samples[..., 0] = white - raster.samples[..., 0]
        elif is_shown:
            raise ValueError(f"{name} cannot hold inverted {raster.samples.dtype}; write .tif")
        raster.colour, raster.no_data = Colour.GREY, None
    if source.colour is Colour.YCBCR or (source.colour is Colour.CMYK and name != "TIFF"):
        raster = _to_rgb(raster, name)
    if _has_colour_key(source):
        opaque = source.has_data()[..., :1]
        alpha = np.where(opaque, raster.full_scale, 0).astype(raster.samples.dtype)
        raster = from_channels(np.concatenate([raster.samples, alpha], axis=-1))
    return raster


def _look_up(source: Raster) -> Raster:
    assert source.palette is not None
    table = source.palette.colours
    if (source.palette.opacity < 1).any():
        table = np.column_stack([table, source.palette.opacity])
    indices, alphas = source.samples[..., 0].astype(np.intp), source.alphas
    samples = np.rint(255 * table).astype(np.uint8)[indices]
    if alphas:
        opacity = source.samples[..., alphas[:1]] / (source.white or 1)
        samples = np.concatenate([samples, np.rint(255 * opacity).astype(np.uint8)], axis=-1)
    return replace(from_channels(samples), axes=source.axes, valid=source.has_data()[..., :1])


def _fill_the_type(raster: Raster) -> None:
    """Stretch samples of 1, 4 or 12 bits, say, so that white stays white."""
    white = raster.full_scale
    dtype = np.dtype(np.uint8) if raster.samples.dtype.kind == "b" else raster.samples.dtype
    if white < float(np.iinfo(dtype).max):
        raster.samples = np.rint(raster.samples * (np.iinfo(dtype).max / white)).astype(dtype)
        raster.white = raster.no_data = None


def _to_rgb(raster: Raster, name: str) -> Raster:
    samples, colour = raster.samples, raster.colour
    if samples.dtype != np.uint8 or samples.shape[2:] != (colour.samples,):
        raise ValueError(f"{name} cannot hold this {colour.value} image; write .tif")
    height, width, _ = samples.shape
    image = Image.frombytes(colour.value, (width, height), samples.tobytes())
    valid = np.asarray(raster.has_data().all(axis=-1, keepdims=True))
    return Raster(np.array(image.convert("RGB")), colour=Colour.RGB, valid=valid)


def _turn_upright(raster: Raster, metadata: Metadata) -> Raster:
    if not is_turned(metadata):
        return raster
    swaps, reversed_axes = _TURNS[metadata.orientation]
    if swaps and metadata.dpi:
        metadata.dpi = (metadata.dpi[1], metadata.dpi[0])

    def turn(array: Array) -> Array:
        if swaps:
            array = array.swapaxes(raster.axes.index("Y"), raster.axes.index("X"))
        return np.flip(array, tuple(map(raster.axes.index, reversed_axes))).copy()

    return replace(raster, samples=turn(raster.samples), valid=turn(raster.has_data()))


def _check_holds(raster: Raster, name: str) -> None:
    if name in ("TIFF", "NPY"):
        return
    dtype, count = raster.samples.dtype, raster.samples.shape[-1]
    most_bytes = 1 if name == "JPEG" else 2
    alphas_held = [count - 1] if name == "PNG" else []
    if raster.axes != "YX":
        what = f"an image with the axes {raster.axes}"
    elif dtype.kind != "u" or dtype.itemsize > most_bytes:
        article = "an" if dtype.kind == "i" else "a"
        what = f"{article} {dtype.name} image"
    elif len(raster.bands) != raster.colour.samples:
        what = f"{count} bands that are not colours"
    elif raster.alphas and raster.alphas != alphas_held:
        what = "this image's alpha"
    else:
        return
    raise ValueError(f"{name} cannot hold {what}; write .tif or .npy")
