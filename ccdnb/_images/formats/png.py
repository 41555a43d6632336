"""PNG. New pixels go between the file's own chunks, so all its metadata stay."""

import io
import struct
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin

from ccdnb._images.no_data import NoData
from ccdnb._images.picture import Metadata, Picture
from ccdnb._images.raster import Raster, from_channels
from ccdnb._types import Array

from . import pillow
from .bits import pack_rows

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_CHANNELS_OF_COLOUR_TYPE = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
_HEADER_LAYOUT = ">IIBBBBB"
_CHECKSUM_BYTES = 4
# Any other chunk is left behind when the image goes to another format.
_PORTABLE_CHUNKS = {b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", b"pHYs", b"iCCP", b"eXIf"}
_APPLE_INDEX = b"iDOT"  # It points into the old pixel data.

Chunks = list[tuple[bytes, bytes]]  # The kind and the content of each.


class _Header(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    compression: int
    filtering: int
    interlacing: int


def read(path: Path) -> Picture:
    with pillow.open_image(path) as image:
        raster, metadata = pillow.read_raster(image), pillow.read_metadata(image)
    content = path.read_bytes()
    chunks = _split(content)
    header = _header(chunks)
    if header.depth == 16:  # Pillow has cut colour to 8 bits.
        channels = _CHANNELS_OF_COLOUR_TYPE[header.colour_type]
        raster = from_channels(np.atleast_3d(imagecodecs.png_decode(content))[..., :channels])
    elif header.depth in (2, 4) and raster.palette is None:  # Pillow has stretched it to 8 bits.
        raster.white = 2**header.depth - 1
        raster.samples //= 255 // raster.white
    transparent_colour = dict(chunks).get(b"tRNS")
    if transparent_colour and raster.palette is None and not raster.alphas:
        key = np.frombuffer(transparent_colour, ">u2")
        raster.no_data = NoData(key, key, is_colour_key=True)
    others = {kind for kind, _ in chunks} - _PORTABLE_CHUNKS
    metadata.others = [f"{kind.decode()} chunk" for kind in sorted(others)]
    return Picture("PNG", [raster], lambda: _with_pixels(chunks, raster.samples), metadata)


def encode(raster: Raster, metadata: Metadata) -> bytes:
    """Pillow cannot write deep colour, and imagecodecs no metadata, so each does its part."""
    samples, blank = raster.samples, io.BytesIO()
    Image.new("L", (1, 1)).save(blank, "PNG", **pillow.save_options(metadata))
    described = [chunk for chunk in _split(blank.getvalue()) if not _is_critical(chunk[0])]
    header, *pixels = _split(_compress(samples))
    return _join([header, *described, *pixels])


def _is_critical(kind: bytes) -> bool:
    return kind[:1].isupper()


def _header(chunks: Chunks) -> _Header:
    return _Header(*struct.unpack(_HEADER_LAYOUT, dict(chunks)[b"IHDR"]))


def _with_pixels(chunks: Chunks, samples: Array) -> bytes:
    header = _header(chunks)._replace(interlacing=0)
    if header.depth < 8:  # PNG filters whole bytes, so packed rows compress as 8-bit grey does.
        samples = pack_rows(samples[..., 0], header.depth)
    pixels = [chunk for chunk in _split(_compress(samples)) if chunk[0] == b"IDAT"]
    new = [(b"IHDR", struct.pack(_HEADER_LAYOUT, *header))]
    for kind, content in chunks:
        if kind == b"IDAT":
            new += pixels
            pixels = []
        elif kind not in (b"IHDR", _APPLE_INDEX):
            new.append((kind, content))
    return _join(new)


def _compress(samples: Array) -> bytes:
    native = np.empty(samples.shape, samples.dtype.newbyteorder("="))
    native[...] = samples  # The encoder wants plain strides, even along an axis of length 1.
    return bytes(imagecodecs.png_encode(native))


def _split(content: bytes) -> Chunks:
    file = io.BytesIO(content)
    file.seek(len(SIGNATURE))
    stream, chunks = PngImagePlugin.ChunkStream(file), []
    while file.tell() < len(content):
        kind, _, length = stream.read()
        chunks.append((kind, file.read(length)))
        file.seek(_CHECKSUM_BYTES, io.SEEK_CUR)
        if kind == b"IEND":
            break
    return chunks


def _join(chunks: Chunks) -> bytes:
    file = io.BytesIO()
    file.write(SIGNATURE)
    for kind, content in chunks:
        PngImagePlugin.putchunk(file, kind, content)
    return file.getvalue()
