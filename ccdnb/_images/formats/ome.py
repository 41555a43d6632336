"""An OME-TIFF's description may name the file that holds each plane, even if that is itself."""

import io
import re
from typing import Any

import tifffile

_FILE_REFERENCE = re.compile(rb"<(\w+:)?UUID\b[^>]*(/>|>[^<]*</(\w+:)?UUID>)")
_DESCRIPTION_ELSEWHERE = re.compile(r"<(\w+:)?BinaryOnly\b")


def is_described_elsewhere(tiff: Any) -> bool:
    return tiff.is_ome and bool(_DESCRIPTION_ELSEWHERE.search(tiff.ome_metadata))


def drop_file_references(file: io.BytesIO) -> None:
    """They would lead a viewer from the copy back to the original. Without any, it stays here."""
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        if not tiff.is_ome:
            return
        tag = tiff.pages.first.tags["ImageDescription"]
        file.seek(tag.valueoffset)
        description, references = _FILE_REFERENCE.subn(b"", file.read(tag.count))
        if references:
            tag.overwrite(description)
