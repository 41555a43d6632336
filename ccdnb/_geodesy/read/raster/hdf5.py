"""The HDF5 files of MintPy and LiCSBAS, and the netCDF-4 file that LiCSBAS exports."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._types import Array

from .layers import Geocoding, Layer, Window, optional

_SERIES = ("timeseries", "displacement", "cum")
_ANGLES = ("incidenceAngle", "azimuthAngle")
# MintPy's HDF-EOS5 files keep their images in these groups.
_GROUPS = [f"HDFEOS/GRIDS/timeseries/{name}" for name in ("observation", "quality", "geometry")]


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    h5py = optional("h5py")
    try:
        with h5py.File(path, "r") as file:
            yield file
    except OSError as error:
        raise ValueError(f"{path} is damaged: {error}") from None


class Hdf5:
    """A file's images by name, with its attributes and coordinates."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _open(path) as file:
            self.attributes = _attributes(file)
            self._images = {
                name: (item.name, item.shape, _attributes(item))
                for group in (file, *(file[name] for name in _GROUPS if name in file))
                for name, item in group.items()
                if len(getattr(item, "shape", None) or ()) in (2, 3)
            }
            corner = ("corner_lon", "post_lon", "corner_lat", "post_lat")
            self._corner = [float(file[name][()]) for name in corner if name in file]
            self._axes = _axes(file["vel"]) if "vel" in self._images else {}
        self.producer = ""
        if len(self._corner) == 4 or {"cum", "vel"} <= self._images.keys():
            self.producer = "LiCSBAS"
        elif {"x_first", "file_type"} & self.attributes.keys():
            self.producer = "MintPy"

    def first_of(self, names: Iterable[str]) -> str | None:
        return next((name for name in names if name in self._images), None)

    def layer(self, name: str | None) -> Layer:
        """Of a time series, the last date less the first."""
        if name is None and len(self._images) == 1:
            (name,) = self._images
        if name not in self._images:
            raise ValueError(f"{self.path} holds {', '.join(self._images)}; choose one by its name")
        place, shape, own_tags = self._images[name]
        is_series = len(shape) == 3
        if is_series and name not in _SERIES:
            raise ValueError(f"{name} in {self.path} is a stack; export one image of it")
        no_data = self.attributes.get("no_data_value", "none").lower()

        def fetch(window: Window) -> Array:
            with _open(self.path) as file:
                stored = file[place]
                if is_series:
                    values = _unpacked(stored, (-1, *window)) - _unpacked(stored, (0, *window))
                else:
                    values = _unpacked(stored, window)
            values = values.astype(np.float32, copy=False)
            if no_data != "none":
                values[values == np.float32(no_data)] = np.nan
            return values

        tags = self.attributes | own_tags
        if name in _ANGLES:  # The file's unit is that of its heights.
            tags["units"] = "deg"
        elif self.producer == "MintPy":
            tags.setdefault("unit", "m/year" if name == "velocity" else "m")
        shape = shape[-2:]
        return Layer(f"{self.path.name}:{name}", self._geocoding(shape), shape, fetch, tags)

    def _geocoding(self, shape: tuple[int, int]) -> Geocoding | None:
        rasterio, attributes = optional("rasterio"), self.attributes
        if len(self._corner) == 4:  # LiCSBAS gives the first pixel's centre.
            x, dx, y, dy = self._corner
            transform = rasterio.Affine(dx, 0, x - dx / 2, 0, dy, y - dy / 2)
            return Geocoding(shape, transform, rasterio.CRS.from_epsg(4326))
        if self._axes.keys() == {"lon", "lat"}:
            return Geocoding(shape, self._transform_of_axes(), rasterio.CRS.from_epsg(4326))
        keys = "x_first", "x_step", "y_first", "y_step"
        if not set(keys) <= attributes.keys():
            return None
        x, dx, y, dy = (float(attributes[key]) for key in keys)
        code = _epsg_code(attributes)
        crs = None if code is None else rasterio.CRS.from_epsg(code)
        return Geocoding(shape, rasterio.Affine(dx, 0, x, 0, dy, y), crs)

    def _transform_of_axes(self) -> Any:
        """The axes give the pixels' centres, and either may run down the rows."""
        coefficients: list[float] = []
        for name in "lon", "lat":
            centres = self._axes[name]
            even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
            if not abs(centres - even).max() < abs(step) / 4:
                raise ValueError(f"{name} in {self.path} is not evenly spaced; resample the file")
            is_down_the_rows = name == next(iter(self._axes))
            coefficients += [0, step] if is_down_the_rows else [step, 0]
            coefficients.append(centres[0] - step / 2)
        return optional("rasterio").Affine(*coefficients)


def _axes(image: Any) -> dict[str, Array]:
    """netCDF's coordinates of the rows and then the columns, by name."""
    scales = (dimension[0] for dimension in image.dims if len(dimension))
    return {scale.name.lstrip("/")[:3]: scale[()].astype(float) for scale in scales}


def _unpacked(stored: Any, index: tuple[int | slice, ...]) -> Array:
    """With netCDF's fill value and packing undone."""
    raw, attributes = stored[index], stored.attrs
    values = np.where(raw == attributes.get("_FillValue", np.nan), np.float32("nan"), raw)
    values *= attributes.get("scale_factor", 1)
    values += attributes.get("add_offset", 0)
    return values


def _attributes(item: Any) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, np.ndarray) and value.size == 1:  # As netCDF stores a number.
            value = value.item()
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    return {key.lower(): text(value) for key, value in item.attrs.items()}


def _epsg_code(attributes: dict[str, str]) -> int | None:
    if attributes.get("epsg", "").isdecimal():
        return int(attributes["epsg"])
    zone = attributes.get("utm_zone", "").upper()
    if zone[:-1].isdecimal():
        return int(zone[:-1]) + (32700 if zone.endswith("S") else 32600)
    return 4326 if attributes.get("x_unit", "").startswith("deg") else None
