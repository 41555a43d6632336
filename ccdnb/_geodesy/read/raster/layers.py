"""One georeferenced image in a file, opened through GDAL or h5py and read only when asked."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccdnb._files import PathLike
from ccdnb._geodesy.read.conventions import TAGS
from ccdnb._geodesy.read.plausible import HUGE, is_code
from ccdnb._types import Array

MOST_PIXELS = 100_000_000
_STRIP_PIXELS, _MOST_STRIPS = 4_000_000, 25
_HDF5 = b"\x89HDF"
_BEGINNINGS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", _HDF5, b"CDF\1", b"CDF\2", b"DSBB")
_TEXT_BEGINNING = re.compile(rb"\s*(<vrtdataset|<imagefile|ncols\s+\d|dsaa\s*\n)", re.IGNORECASE)
# A table in UTF-16 or UTF-32 has zero bytes too.
_WIDE_TEXT = re.compile(rb"(\xff\xfe|\0?\0?\xfe\xff)|\0?([\t-~]\0){30}")
_SUFFIXES = {".tif", ".tiff", ".vrt", ".h5", ".he5", ".nc", ".grd", ".img", ".jp2", ".gpkg", ".bil"}
_SIDECARS = (".vrt", ".xml", ".hdr", ".rsc", ".aux.xml")

Window = tuple[slice, slice]


def _beginning(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def is_hdf5(path: Path) -> bool:
    return _beginning(path).startswith(_HDF5)


def is_raster(path: Path) -> bool:
    """This needs neither of the optional packages."""
    if not path.is_file():  # A pipe can be read only once.
        return False
    beginning = _beginning(path)
    if re.search(rb"[\x00-\x08]", beginning) is None:
        return _TEXT_BEGINNING.match(beginning) is not None
    if beginning.startswith(_BEGINNINGS):
        return True
    if _WIDE_TEXT.match(beginning):
        return False
    sidecars = [path.with_name(path.name + suffix) for suffix in _SIDECARS]
    is_described = any(file.exists() for file in (*sidecars, path.with_suffix(".hdr")))
    return is_described or path.suffix.lower() in _SUFFIXES


def optional(package: str) -> Any:
    try:
        return import_module(package)
    except ImportError:
        raise OSError(
            f'reading rasters needs {package}; in a checkout of ccdnb, run: pip install ".[raster]"'
        ) from None


class Geocoding(NamedTuple):
    shape: tuple[int, int]
    transform: Any  # From (column, row) to x and y, with (0, 0) at the first pixel's corner.
    crs: Any  # None for plain metres.

    def part(self, window: Window) -> "Geocoding":
        rows, columns = window
        shift = optional("rasterio").Affine.translation(columns.start, rows.start)
        shape = rows.stop - rows.start, columns.stop - columns.start
        return Geocoding(shape, compose(self.transform, shift), self.crs)

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def matches(self, other: "Geocoding") -> bool:
        precision = math.sqrt(abs(self.transform.determinant)) / max(self.shape) / 100
        is_aligned = self.transform.almost_equals(other.transform, precision)
        return self.shape == other.shape and is_aligned


def compose(outer: Any, inner: Any) -> Any:
    """By matrices, since the affine package is changing its operator for this."""
    product = np.reshape(outer, (3, 3)) @ np.reshape(inner, (3, 3))
    return type(outer)(*product.ravel()[:6])


@dataclass(frozen=True)
class Layer:
    label: str
    geocoding: Geocoding | None  # None if the file does not say where it lies.
    shape: tuple[int, int]
    fetch: Callable[[Window], Array]  # With NaN for declared no-data.
    tags: Mapping[str, str] = field(default_factory=dict)  # With keys in lower case.
    holds_integers: bool = False

    def _tag(self, subject: str) -> str | None:
        return next(filter(None, map(self.tags.get, TAGS[subject])), None)

    @property
    def unit(self) -> str | None:
        return self._tag("units")

    @property
    def looks_left(self) -> bool:
        return self.tags.get("antenna_side") == "1"

    def number(self, subject: str) -> float | None:
        try:
            value = float(self._tag(subject) or "")
        except ValueError:
            return None
        return value if math.isfinite(value) else None

    def typical(self) -> float:
        """The median of the middle row, or NaN. Zeros are taken for no-data, unless all are."""
        middle = self.shape[0] // 2
        row = self.read((slice(middle, middle + 1), slice(0, self.shape[1])))
        row = row[~np.isnan(row) & ~is_code(row)]
        return float(np.median(row[row != 0] if row.any() else row)) if row.size else math.nan

    def samples(self) -> Iterator[Array]:
        """The data of the whole image, in strips; of a huge one, strips spread evenly over it."""
        height, width = self.shape
        rows = max(_STRIP_PIXELS // width, 1)
        for top in range(0, height, max(rows, math.ceil(height / _MOST_STRIPS))):
            strip = self.read((slice(top, min(top + rows, height)), slice(0, width)))
            yield strip[~np.isnan(strip) & ~is_code(strip)]

    def read(self, window: Window) -> Array:
        height, width = (side.stop - side.start for side in window)
        if height * width > MOST_PIXELS:
            raise MemoryError(
                f"{self.label} has {width:,} x {height:,} pixels, and the limit is "
                f"{MOST_PIXELS:,}; choose a part with --crop, or average it down (gdalwarp -tr)"
            )
        values = self.fetch(window)
        values[abs(values) > HUGE] = np.nan
        return values

    def onto(self, target: Geocoding, window: Window) -> Array:
        """At the pixels of a window of another raster."""
        own = self.geocoding
        if own.matches(target) if own else self.shape == target.shape:
            return self.read(window)
        if own is None or (own.crs is None) != (target.crs is None):
            raise ValueError(
                f"{self.label} is not on the data's grid, and has no coordinates to match"
            )
        part, plain = target.part(window), "EPSG:3857"  # Any one system serves for two in metres.
        out = np.full(part.shape, np.nan, np.float32)
        optional("rasterio.warp").reproject(
            self.read(own.whole),
            out,
            src_transform=own.transform,
            src_crs=own.crs or plain,
            src_nodata=np.nan,
            dst_transform=part.transform,
            dst_crs=part.crs or plain,
            dst_nodata=np.nan,
        )
        if np.isnan(out).all():
            raise ValueError(f"{self.label} does not overlap the data")
        return out


def split_band(name: PathLike) -> tuple[Path, str | None]:
    """'los.geo:2' is band 2 of los.geo."""
    path, _, band = os.fspath(name).rpartition(":")
    if Path(name).exists():
        return Path(name), None
    if path and Path(path).is_file():
        return Path(path), band
    raise FileNotFoundError(f"{name} is neither a number nor a file")


def _open(name: str) -> Any:
    rasterio = optional("rasterio")
    try:
        with warnings.catch_warnings(
            action="ignore", category=rasterio.errors.NotGeoreferencedWarning
        ):
            return rasterio.open(name)
    except rasterio.errors.RasterioIOError as error:
        raise ValueError(f"{name} is damaged, or no raster that GDAL knows: {error}") from None


def _gdal_name(path: Path) -> str:
    """ISCE describes a raw file twice, in an .xml and a .vrt beside it."""
    raw = path.with_suffix("") if path.suffix == ".xml" else path
    described = raw.with_name(raw.name + ".vrt")
    return str(described if described.exists() else raw)


def band_count(path: Path) -> int:
    with _open(_gdal_name(path)) as file:
        return int(file.count)


def gdal_layer(path: Path, band: int | str | None = None, option: str = "--band N") -> Layer:
    """`band` is a number from 1, a band's description or a variable's name."""
    name = _gdal_name(path)
    with _open(name) as file:
        variables = {re.split("[:/]", full)[-1]: full for full in file.subdatasets}
    if variables:
        if band not in variables:
            raise ValueError(f"{path} holds {', '.join(variables)}; choose one by name: {option}")
        name, band = variables[str(band)], None
    with _open(name) as file:
        index = _band_index(file, band, path, option)
        if file.dtypes[index - 1].startswith("complex"):
            raise ValueError(f"{path} is complex, as a wrapped interferogram is; unwrap it first")
        geocoding = (
            None if file.transform.is_identity else Geocoding(file.shape, file.transform, file.crs)
        )
        tags = {key.lower(): text for key, text in (file.tags() | file.tags(index)).items()}
        if unit := file.units[index - 1]:
            tags["units"] = unit
        scale, offset, shape = file.scales[index - 1], file.offsets[index - 1], file.shape
        holds_integers = "int" in file.dtypes[index - 1] and (scale, offset) == (1, 0)

    def fetch(window: Window) -> Array:
        rasterio, limits = optional("rasterio"), tuple((side.start, side.stop) for side in window)
        try:
            with rasterio.Env(GDAL_CACHEMAX=64), _open(name) as file:  # Megabytes.
                values = file.read(index, window=limits, out_dtype=np.float32)
                values[file.read_masks(index, window=limits) == 0] = np.nan
        except rasterio.errors.RasterioIOError as error:
            raise ValueError(f"{path} is damaged: {error.__cause__ or error}") from None
        values[abs(values) > HUGE] = np.nan
        values *= scale
        values += offset
        return values

    return Layer(path.name, geocoding, shape, fetch, tags, holds_integers)


def _band_index(file: Any, band: int | str | None, path: Path, option: str) -> int:
    if file.count == 1 and band in (None, file.tags(1).get("NETCDF_VARNAME")):
        return 1
    if band is not None and band in file.descriptions:
        return int(file.descriptions.index(band)) + 1
    if str(band).isdecimal() and 1 <= int(str(band)) <= file.count:
        return int(str(band))
    raise ValueError(f"{path} has bands 1 to {file.count}; choose one of them: {option}")
