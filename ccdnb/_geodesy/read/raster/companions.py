"""The rasters of angles, heights, coherence and masks that go with a displacement raster."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ccdnb._files import PathLike
from ccdnb._geodesy.read.claims import Claims
from ccdnb._geodesy.read.conventions import RasterConvention

from .hdf5 import Hdf5
from .lattice import overlap
from .layers import Layer, band_count, gdal_layer, is_hdf5, is_raster, split_band

# Where a file holds several images, each role takes the one that ISCE, MintPy or LiCSBAS has.
_BANDS = {"incidence": 1, "azimuth": 2, "heading": 2}
_DATASETS = {
    "incidence": ("incidenceAngle",),
    "azimuth": ("azimuthAngle",),
    "heading": ("azimuthAngle",),
    "look_e": ("E.geo",),
    "look_n": ("N.geo",),
    "look_u": ("U.geo",),
    "height": ("height", "hgt"),
    "coherence": ("temporalCoherence", "coherence", "coh_avg", "coh"),
    "mask": ("mask",),
}
_ONLY_BESIDE = ("mask", "coherence")  # These differ between the products of one track.
_TRACK_TAGS = ("orbit_direction", "relative_orbit", "tracknumber")
_LICSAR_FRAME = re.compile(r"\d{3}[AD]_\d{5}_\d{6}")
_LIKE_COHERENCE = re.compile(r"(?i)coherence|(?<![a-z])(coh|corr?|cc|phsig)(?![a-z])")
_MOST_TURN = 20.0  # Degrees by which one track's direction may differ from its stated heading.


def given_layer(role: str, name: PathLike) -> Layer:
    path, band = split_band(name)
    if is_hdf5(path) and (file := Hdf5(path)).producer:
        return file.layer(band or file.first_of(_DATASETS[role]))
    if band is None and band_count(path) == 2:
        if re.match(r"los|.*\.los\b", path.name) and role in _BANDS:
            return replace(gdal_layer(path, _BANDS[role]), label=f"{path.name}:{_BANDS[role]}")
        if ".cor" in path.name and role == "coherence":  # The first band is amplitude.
            return gdal_layer(path, 2)
    return gdal_layer(path, band, f"--{role} {path.name}:N")


class Neighbourhood:
    """The files around a product, of which only those that belong to it are used."""

    def __init__(
        self, path: Path, values: Layer, convention: RasterConvention, fields: Mapping[str, str]
    ) -> None:
        self._path, self._values, self._convention = path, values, convention
        self._fields = {name: glob.escape(text) for name, text in fields.items()}

    def find(self, role: str, claims: Claims) -> Layer | None:
        """If there is none, `claims` is told why each likely file was passed over."""
        notes, doubts = [], []
        for paths in self._matches(role):
            layers = []
            for path in paths:
                try:
                    layer = self._open(role, path)
                except ValueError as error:
                    doubts.append(f"is read without {path.name}, which cannot be opened: {error}")
                    continue
                if layer is None:
                    continue
                # MintPy states the coordinates of all that it has geocoded; others may not.
                may_fit = layer.shape == self._values.shape and "file_type" not in layer.tags
                if layer.geocoding is None and not may_fit:
                    notes.append(f"{path.name} is not used: it is in radar coordinates")
                elif flaw := self._foreignness(path, layer):
                    doubts.append(f"is read without {path.name}, {flaw}")
                else:
                    layers.append(layer)
            if len(layers) == 1:
                return layers[0]
            if layers:
                names = " and ".join(path.name for path in paths)
                doubts.append(f"is read without {names}, since either may be its own")
        claims.notes += [note for note in dict.fromkeys(notes) if note not in claims.notes]
        for doubt in doubts:
            claims.warn(doubt)
        return None

    def named_like_coherence(self) -> list[str]:
        """The images in the product's own file, and the rasters beside it."""
        names = []
        if is_hdf5(self._path) and (inside := Hdf5(self._path).first_of(_DATASETS["coherence"])):
            names.append(f"{self._path.name}:{inside}")
        for path in sorted(self._path.parent.glob("*")):
            is_other = path != self._path and path.suffix not in (".xml", ".vrt")
            is_readable = os.access(path, os.R_OK)
            if is_other and _LIKE_COHERENCE.search(path.name) and is_readable and is_raster(path):
                names.append(path.name)
        return names

    def _matches(self, role: str) -> Iterator[list[Path]]:
        for folder in (".",) if role in _ONLY_BESIDE else self._convention.folders:
            for pattern in self._convention.companions[role].split():
                where, names = self._path.parent / folder, pattern.format(**self._fields)
                yield sorted(where.glob(names)) or sorted(where.glob(f"{names}.vrt"))

    def _open(self, role: str, path: Path) -> Layer | None:
        if not path.is_file():
            return None
        if is_hdf5(path):
            name = (file := Hdf5(path)).first_of(_DATASETS[role])
            return None if name is None else file.layer(name)
        if path.name != "mask":
            return given_layer(role, path)
        # LiCSBAS keeps its mask as bare numbers.
        shape = self._values.shape
        if path.stat().st_size != 4 * shape[0] * shape[1]:
            return None
        return Layer("mask", None, shape, lambda at: np.fromfile(path, "<f4").reshape(shape)[at])

    def _foreignness(self, path: Path, layer: Layer) -> str:
        """Why this layer is not the product's own, or nothing."""
        if path == self._path:
            return ""
        own, other = self._values, layer.tags
        for tag in _TRACK_TAGS:
            if tag in own.tags and tag in other and own.tags[tag].lower() != other[tag].lower():
                return f"whose HEADING or {tag.upper()} ({other[tag]}) is another track's"
        heading, headings = own.number("heading"), [layer.number("heading")]
        if is_hdf5(path) and (name := (file := Hdf5(path)).first_of(_DATASETS["azimuth"])):
            headings.append((-90 if own.looks_left else 90) - file.layer(name).typical())
        for theirs in headings:
            if heading is not None and theirs is not None and _turn(heading, theirs) > _MOST_TURN:
                return f"whose HEADING ({theirs:.0f}°, against {heading:.0f}°) is another track's"
        frames = _LICSAR_FRAME.findall(str(self._path.absolute()))[-1:]
        if frames and _LICSAR_FRAME.findall(path.name) not in ([], frames):
            return "which is named for another frame"
        return "" if overlap(own, layer) else "which lies elsewhere"


def _turn(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)
