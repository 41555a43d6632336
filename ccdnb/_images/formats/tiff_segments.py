"""Replacing the strips or tiles of a TIFF, and leaving every other byte where it is.

A TIFF holds more than any writer could be told to write again: EXIF and GPS directories, OME and
ImageJ descriptions, GeoTIFF keys, vendors' tags with offsets inside. All of them stay valid in a
copy that differs only in its pixels.
"""

import io
import itertools
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, PREDICTOR, TIFF

from ccdnb._types import Array

from .bits import pack_rows

# Any other scheme may lose detail, or has no encoder, and gives way to Deflate.
KEPT_COMPRESSIONS = {
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
}
# A cloud-optimised GeoTIFF says this near its start if it frames each tile with 4 + 4 bytes.
_FRAMED_TILES, _FRAME_BYTES = b"BLOCK_LEADER=SIZE_AS_UINT4", 4
_LENGTH_OF_START = 1024


@dataclass
class Page:
    """One directory of a TIFF."""

    source: Any  # tifffile's page or frame.
    samples: Array | None  # In tifffile's order: plane, depth, row, column, sample. None: as is.


@dataclass
class _Segment:
    offset: int
    old_size: int
    content: bytes


def is_decoded_to_rgb(layout: Any) -> bool:
    """Whether the page is YCbCr only inside its JPEG compression."""
    is_jpeg = layout.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    is_interleaved = layout.planarconfig == tifffile.PLANARCONFIG.CONTIG
    return is_jpeg and is_interleaved and layout.photometric == PHOTOMETRIC.YCBCR


def segment_windows(layout: Any) -> Iterator[tuple[slice, ...]]:
    """The part of a page's samples that each strip or tile holds, in the order of their tags."""
    steps = _segment_shape(layout)[:-1]
    starts = (range(0, n, step) for n, step in zip(layout.shaped, steps, strict=False))
    for corner in itertools.product(*starts):
        yield tuple(slice(start, start + step) for start, step in zip(corner, steps, strict=True))


def _segment_shape(layout: Any) -> tuple[int, ...]:
    *_, width, samples = layout.shaped
    if layout.is_tiled:
        return 1, layout.tiledepth, layout.tilelength, layout.tilewidth, samples
    return 1, 1, layout.rowsperstrip, width, samples


def replace_pixels(original: bytes, pages: list[Page]) -> io.BytesIO:
    file = io.BytesIO(original)
    segments_by_page = [_segments(original, page) for page in pages]
    segments = [segment for segment in itertools.chain(*segments_by_page) if segment.old_size]
    is_uncompressed = all(page.source.keyframe.compression == COMPRESSION.NONE for page in pages)
    if is_uncompressed and _fit_their_places(segments):
        for segment in segments:  # Nothing moves, and ImageJ relies on that.
            file.seek(segment.offset)
            file.write(segment.content)
        return file

    _repack(file, segments, is_framed=_FRAMED_TILES in original[:_LENGTH_OF_START])
    file.seek(0)
    with tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        for page, its_segments in zip(pages, segments_by_page, strict=True):
            tiff.filehandle.seek(page.source.offset)
            directory = tifffile.TiffPage(tiff, index=0)
            _point_to(directory, its_segments)
            if page.samples is not None and directory.compression not in KEPT_COMPRESSIONS:
                _declare_deflate(directory)
    return file


def _fit_their_places(segments: list[_Segment]) -> bool:
    """Some writers store equal tiles only once, and those may no longer be equal."""
    are_apart = len({segment.offset for segment in segments}) == len(segments)
    return are_apart and all(len(segment.content) <= segment.old_size for segment in segments)


def _segments(original: bytes, page: Page) -> list[_Segment]:
    layout, segments = page.source.keyframe, []
    places = zip(page.source.dataoffsets, page.source.databytecounts, strict=True)
    for (offset, size), window in zip(places, segment_windows(layout), strict=False):
        if page.samples is None or size == 0:
            content = original[offset : offset + size]
        else:
            content = _encode(page.samples[window], layout)
        segments.append(_Segment(offset, size, content))
    return segments


def _encode(block: Array, layout: Any) -> bytes:
    if layout.is_tiled:  # Tiles at the edge are stored whole.
        missing = np.subtract(_segment_shape(layout), block.shape)
        block = np.pad(block, [(0, length) for length in missing], mode="edge")
    rows = block.reshape(-1, *block.shape[-2:])
    is_kept = layout.compression in KEPT_COMPRESSIONS
    if layout.bitspersample != 8 * rows.itemsize:
        stored = pack_rows(rows.reshape(len(rows), -1), layout.bitspersample)
    else:
        stored = np.ascontiguousarray(rows, rows.dtype.newbyteorder(layout.parent.byteorder))
        if is_kept and layout.predictor != PREDICTOR.NONE:
            stored = _predict(stored, layout.predictor)
    # PackBits must start afresh on each row, and does so if it is given rows.
    row_bytes = np.frombuffer(stored.tobytes(), np.uint8).reshape(len(rows), -1)
    compress = TIFF.COMPRESSORS[layout.compression if is_kept else COMPRESSION.ADOBE_DEFLATE]
    content = bytes(compress(row_bytes))
    is_lowest_bit_first = layout.fillorder == tifffile.FILLORDER.LSB2MSB
    return bytes(imagecodecs.bitorder_encode(content)) if is_lowest_bit_first else content


def _predict(rows: Array, predictor: int) -> Array:
    if predictor == PREDICTOR.HORIZONTAL:  # It takes differences of integers, even of floats' bits.
        rows = rows.view(f"{rows.dtype.str[0]}u{rows.itemsize}")
    return TIFF.PREDICTORS[predictor](rows, axis=-2)


def _repack(file: io.BytesIO, segments: list[_Segment], is_framed: bool) -> None:
    """Lay the segments, in their old order, into the room that the old ones took."""
    margin = _FRAME_BYTES if is_framed else 0
    segments = sorted(segments, key=lambda segment: segment.offset)
    rooms = _merge([(s.offset - margin, s.offset + s.old_size + margin) for s in segments])
    for start, stop in rooms:
        file.seek(start)
        file.write(bytes(stop - start))
    if rooms and rooms[-1][1] == file.seek(0, io.SEEK_END):
        file.truncate(rooms.pop()[0])

    for segment in segments:
        content = segment.content
        if is_framed:
            content = struct.pack("<I", len(content)) + content + content[-_FRAME_BYTES:]
        while rooms and rooms[0][1] - rooms[0][0] < len(content):
            del rooms[0]
        if rooms:
            start, stop = rooms[0]
            rooms[0] = (start + len(content), stop)
            file.seek(start)
        else:
            file.seek(0, io.SEEK_END)
        segment.offset = file.tell() + margin
        file.write(content)


def _merge(ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join those of the sorted ranges that touch."""
    merged = ranges[:1]
    for start, stop in ranges[1:]:
        last_start, last_stop = merged[-1]
        if start <= last_stop:
            merged[-1] = (last_start, max(last_stop, stop))
        else:
            merged.append((start, stop))
    return merged


def _point_to(directory: Any, segments: list[_Segment]) -> None:
    kind = "Tile" if "TileOffsets" in directory.tags else "Strip"
    offsets = [segment.offset for segment in segments]
    sizes = [len(segment.content) for segment in segments]
    for name, values in (f"{kind}Offsets", offsets), (f"{kind}ByteCounts", sizes):
        tag = directory.tags[name]
        fits = max(values) < 256 ** struct.calcsize(tag.dataformat)
        widest = "Q" if directory.parent.is_bigtiff else "I"
        tag.overwrite(values, dtype=None if fits else widest)


def _declare_deflate(directory: Any) -> None:
    tags = directory.tags
    tags["Compression"].overwrite(COMPRESSION.ADOBE_DEFLATE)
    if is_decoded_to_rgb(directory):
        tags["PhotometricInterpretation"].overwrite(PHOTOMETRIC.RGB)
    if "YCbCrSubSampling" in tags:
        tags["YCbCrSubSampling"].overwrite((1, 1))
    if "Predictor" in tags:
        tags["Predictor"].overwrite(PREDICTOR.NONE)
