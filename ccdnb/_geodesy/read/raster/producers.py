"""Which processor wrote a raster, what its values mean, and which files belong with it."""

import glob
import os
import re
from dataclasses import replace
from pathlib import Path

from ccdnb._files import PathLike
from ccdnb._geodesy.read import looks
from ccdnb._geodesy.read.options import Options

from .hdf5 import Hdf5, licsbas_product, mintpy_product
from .layers import Layer, band_count, gdal_layer, is_hdf5, split_band
from .product import Product, first_file

_SENTINEL_1 = 0.055465763  # The wavelength in metres.
_HYP3 = re.compile(r"(.*)(unw_phase|los_disp|vert_disp)(.*\.tiff?)")
_LICSAR = re.compile(r"(.*)\.geo\.unw\.tiff?")
_LICSBAS = re.compile(r"(vel|\d{8}_\d{8}\.cum)[\w.]*\.geo\.tiff?")
_ISCE = re.compile(r".*?\.unw(.*?)(\.vrt|\.xml)?")
# Where a file holds several images, each option takes the one that ISCE, MintPy or LiCSBAS has.
_BANDS = {"incidence": 1, "azimuth": 2, "heading": 2}
_DATASETS = {
    "incidence": ("incidenceAngle",),
    "azimuth": ("azimuthAngle",),
    "heading": ("azimuthAngle",),
    "height": ("height", "hgt"),
    "coherence": ("temporalCoherence", "coherence", "coh_avg"),
}


def describe(path: Path, options: Options) -> Product:
    """What the producer fixes, with the user's own angles, coherence and heights in its place."""
    product = _recognise(path, options.band)
    if options.coherence is not None:
        product.coherence = _given_layer("coherence", options.coherence)
    if options.height is not None:
        product.height = _given_layer("height", options.height)
    given: dict[str, Layer | float] = {}
    for name, angle in options.angles.items():
        if isinstance(angle, str | os.PathLike):
            layer = _given_layer(name, angle)
            given[_true_name(name, layer)] = layer
        else:
            given[name] = float(angle)
    if looks.complete_way(given):
        product.angles = given
    elif given:
        kept = {"incidence"} if "incidence" not in given else {"heading", "azimuth"}
        product.angles = {name: product.angles[name] for name in kept & product.angles.keys()}
        product.angles |= given
    if missing := looks.missing_angle(product.angles):
        raise ValueError(f"{path} has only part of the look direction: {missing} is missing")
    return product


def _given_layer(role: str, name: PathLike) -> Layer:
    path, band = split_band(name)
    if is_hdf5(path) and ((file := Hdf5(path)).is_mintpy or file.is_licsbas):
        return file.layer(band or next((n for n in _DATASETS[role] if n in file.shapes), None))
    if band is None and band_count(path) == 2:
        if path.name.startswith("los") and role in _BANDS:
            return replace(gdal_layer(path, _BANDS[role]), label=f"{path.name}:{_BANDS[role]}")
        if ".cor" in path.name and role == "coherence":  # The first band is amplitude.
            return gdal_layer(path, 2)
    return gdal_layer(path, band, f"--{role} {path.name}:N")


def _true_name(option: str, layer: Layer) -> str:
    """A processor's own angle file is read by its convention, whichever option names it."""
    if option == "incidence":
        return "lv_theta" if "lv_theta" in layer.label else option
    if "lv_phi" in layer.label:
        return "lv_phi"
    is_azimuth = re.fullmatch(r"los\.rdr.*:2|.*:azimuthAngle", layer.label)
    return "azimuth" if is_azimuth else option


def _recognise(path: Path, band: int | str | None) -> Product:
    if is_hdf5(path):
        file, name = Hdf5(path), None if band is None else str(band)
        if file.is_licsbas:
            return licsbas_product(file, name)
        if file.is_mintpy:
            return mintpy_product(file, name)
    if match := _HYP3.fullmatch(path.name):
        return _hyp3(path, band, *match.groups())
    if match := _LICSAR.fullmatch(path.name):
        product = Product(gdal_layer(path, band), "LiCSAR", "rad", "away", _SENTINEL_1)
        product.coherence = _if_present(path.with_name(f"{match[1]}.geo.cc.tif"))
        return _with_lics_geometry(product, path)
    if _LICSBAS.fullmatch(path.name):
        return _with_lics_geometry(Product(gdal_layer(path, band), "LiCSBAS", "mm", "toward"), path)
    if (match := _ISCE.fullmatch(path.name)) and band_count(path) == 2:
        return _isce(path, band, match[1])
    values = gdal_layer(path, band)
    return Product(values, unit=values.unit)


def _if_present(path: Path | None) -> Layer | None:
    return gdal_layer(path) if path is not None and path.exists() else None


def _hyp3(path: Path, band: int | str | None, before: str, kind: str, after: str) -> Product:
    def beside(name: str) -> Layer | None:
        return _if_present(path.with_name(before + name + after))

    product = Product(gdal_layer(path, band), "HyP3", "m", "toward")
    if kind == "unw_phase":
        product.unit, product.sign, product.wavelength = "rad", "away", _SENTINEL_1
    if kind == "vert_disp":
        raise ValueError(
            f"{path} is line-of-sight motion rescaled as if all of it were vertical, which a "
            f"source's is not; give {before}los_disp{after} or {before}unw_phase{after}"
        )
    product.angles = {name: layer for name in ("lv_theta", "lv_phi") if (layer := beside(name))}
    product.coherence, product.height = beside("corr"), beside("dem")
    product.mask = beside("water_mask")
    return product


def _with_lics_geometry(product: Product, path: Path) -> Product:
    """A frame's geometry lies beside its interferograms, above them, or in its metadata folder."""
    above = path.absolute().parents[:3]
    folders = [*above[:2], *(folder / "metadata" for folder in above)]

    def find(name: str) -> Layer | None:
        return _if_present(first_file(folders, f"*.geo.{name}.tif", f"{name}.geo.tif"))

    parts = zip(looks.VECTOR, "ENU", strict=True)
    product.angles = {part: layer for part, letter in parts if (layer := find(letter))}
    product.height = find("hgt")
    return product


def _isce(path: Path, band: int | str | None, ending: str) -> Product:
    """Amplitude comes first, then phase. The sign depends on which date was the reference."""

    def beside(role: str, *names: str) -> Layer | None:
        patterns = [
            glob.escape(name + ending) + suffix for name in names for suffix in ("", ".vrt")
        ]
        found = first_file([path.parent], *patterns)
        return None if found is None else _given_layer(role, found)

    product = Product(gdal_layer(path, band or 2), "ISCE", "rad")
    for name in "incidence", "azimuth":
        if layer := beside(name, "los.rdr"):
            product.angles[name] = layer
    product.coherence = beside("coherence", "phsig.cor", "topophase.cor")
    product.height = beside("height", "z.rdr", "hgt.rdr") or _isce_dem(path)
    return product


def _isce_dem(path: Path) -> Layer | None:
    return _if_present(first_file([path.parent], "dem.crop.vrt"))
