"""The HDF5 files of MintPy and LiCSBAS."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._types import Array

from .layers import Geocoding, Layer, Window, optional
from .product import Product, first_file

_MINTPY_VALUES = ("velocity", "displacement", "timeseries")
_SERIES = ("timeseries", "cum")
_MINTPY_ANGLES = {"incidence": "incidenceAngle", "azimuth": "azimuthAngle"}
_LICSBAS_LOOK = {"look_e": "E.geo", "look_n": "N.geo", "look_u": "U.geo"}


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
            self.attributes = {key: _text(value) for key, value in file.attrs.items()}
            shapes: dict[str, Any] = {
                name: getattr(item, "shape", None) or () for name, item in file.items()
            }
            self.shapes = {name: shape for name, shape in shapes.items() if len(shape) in (2, 3)}
            corner = ("corner_lon", "post_lon", "corner_lat", "post_lat")
            self._corner = [float(file[name][()]) for name in corner if name in file]
        self.is_licsbas = len(self._corner) == 4 or {"cum", "vel"} <= self.shapes.keys()
        self.is_mintpy = bool({"X_FIRST", "FILE_TYPE"} & self.attributes.keys())

    def layer(self, name: str | None) -> Layer:
        """Of a time series, the last date less the first."""
        if name is None and len(self.shapes) == 1:
            (name,) = self.shapes
        if name not in self.shapes:
            raise ValueError(f"{self.path} holds {', '.join(self.shapes)}; choose one by its name")
        if len(self.shapes[name]) == 3 and name not in _SERIES:
            raise ValueError(f"{name} in {self.path} is a stack; export one image of it")
        no_data = self.attributes.get("NO_DATA_VALUE", "none").lower()

        def fetch(window: Window) -> Array:
            with _open(self.path) as file:
                if name in _SERIES:
                    values = (file[name][-1, *window] - file[name][0, *window]).astype(np.float32)
                else:
                    values = file[name][window].astype(np.float32)
            if no_data != "none":
                values[values == np.float32(no_data)] = np.nan
            return values

        shape = self.shapes[name][-2:]
        return Layer(f"{self.path.name}:{name}", self._geocoding(shape), shape, fetch)

    def find(self, name: str) -> Layer | None:
        return self.layer(name) if name in self.shapes else None

    def _geocoding(self, shape: tuple[int, int]) -> Geocoding | None:
        rasterio, attributes = optional("rasterio"), self.attributes
        if len(self._corner) == 4:  # LiCSBAS gives the first pixel's centre.
            x, dx, y, dy = self._corner
            transform = rasterio.Affine(dx, 0, x - dx / 2, 0, dy, y - dy / 2)
            return Geocoding(shape, transform, rasterio.CRS.from_epsg(4326))
        keys = "X_FIRST", "X_STEP", "Y_FIRST", "Y_STEP"
        if not set(keys) <= attributes.keys():
            return None
        x, dx, y, dy = (float(attributes[key]) for key in keys)
        code = _epsg_code(attributes)
        crs = None if code is None else rasterio.CRS.from_epsg(code)
        return Geocoding(shape, rasterio.Affine(dx, 0, x, 0, dy, y), crs)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _epsg_code(attributes: dict[str, str]) -> int | None:
    if attributes.get("EPSG", "").isdecimal():
        return int(attributes["EPSG"])
    zone = attributes.get("UTM_ZONE", "").upper()
    if zone[:-1].isdecimal():
        return int(zone[:-1]) + (32700 if zone.endswith("S") else 32600)
    return 4326 if attributes.get("X_UNIT", "").startswith("deg") else None


def mintpy_product(file: Hdf5, band: str | None) -> Product:
    name = band or next((name for name in _MINTPY_VALUES if name in file.shapes), None)
    attributes = file.attributes
    product = Product(file.layer(name), "MintPy", attributes.get("UNIT", "m"), "toward")
    if str(product.unit).startswith("rad"):
        product.sign = "away"
        product.wavelength = float(attributes["WAVELENGTH"]) if "WAVELENGTH" in attributes else None

    folders = file.path.parent, file.path.parent / "inputs"
    beside = first_file(folders, "geo_geometry*.h5", "geometryGeo.h5", "*geometry*.h5")
    geometry = file if beside is None or "incidenceAngle" in file.shapes else Hdf5(beside)
    product.height = geometry.find("height")
    for angle, dataset in _MINTPY_ANGLES.items():
        if layer := geometry.find(dataset):
            product.angles[angle] = layer
    if "incidence" not in product.angles and "CENTER_INCIDENCE_ANGLE" in attributes:
        product.angles["incidence"] = float(attributes["CENTER_INCIDENCE_ANGLE"])
    if product.angles.keys() == {"incidence"} and "HEADING" in attributes:
        product.angles["heading"] = float(attributes["HEADING"])
        if attributes.get("ANTENNA_SIDE") == "1":  # Looking left is looking right, flown backward.
            product.angles["heading"] = float(attributes["HEADING"]) + 180
    if mask := first_file(folders[:1], "geo_maskTempCoh.h5", "maskTempCoh.h5"):
        product.mask = Hdf5(mask).find("mask")
    return product


def licsbas_product(file: Hdf5, band: str | None) -> Product:
    name = band or ("vel" if "vel" in file.shapes else "cum")
    product = Product(file.layer(name), "LiCSBAS", "mm", "toward")
    if set(_LICSBAS_LOOK.values()) <= file.shapes.keys():
        product.angles = {part: file.layer(dataset) for part, dataset in _LICSBAS_LOOK.items()}
    product.height, product.mask = file.find("hgt"), file.find("mask")
    return product
