"""Which producer wrote a raster, and which other rasters and angles go with it."""

import os
import re
from dataclasses import replace
from pathlib import Path

from ccdnb._geodesy.read import looks
from ccdnb._geodesy.read.claims import Claims
from ccdnb._geodesy.read.conventions import RASTERS, RasterConvention
from ccdnb._geodesy.read.options import Options
from ccdnb._geodesy.read.units import unit_in

from .companions import Neighbourhood, given_layer
from .hdf5 import Hdf5
from .layers import Layer, band_count, gdal_layer, is_hdf5

Angles = dict[str, Layer | float]
_MAIN_DATASETS = ("velocity", "displacement", "timeseries", "vel", "cum")


class Product:
    """A displacement raster, before any pixel is read."""

    def __init__(self, path: Path, options: Options) -> None:
        self._options = options
        if re.fullmatch(r"(.*[\W_])?vert_disp([\W_].*)?\.tif.*", path.name):
            raise ValueError(
                f"{path} is line-of-sight motion rescaled as if all of it were vertical, which a "
                "source's is not; give HyP3's los_disp or unw_phase file"
            )
        if is_hdf5(path) and (file := Hdf5(path)).producer:
            self.values = file.layer(str(options.band or "") or file.first_of(_MAIN_DATASETS))
            family = [c for c in RASTERS if c.is_hdf5 and c.producer == file.producer]
            self.convention, fields = _first_named(family, self.values.label)
        else:
            family = [c for c in RASTERS if not c.is_hdf5 and c.band in (None, band_count(path))]
            self.convention, fields = _first_named(family, path.name)
            self.values = gdal_layer(path, options.band or self.convention.band)
        fields["file"] = path.name
        self._around = Neighbourhood(path, self.values, self.convention, fields)

    @property
    def settles(self) -> set[str]:
        """The options that it can do without."""
        unit = unit_in(self.values.unit) or self.convention.unit
        sign = self.convention.phase_sign if unit == "rad" else self.convention.sign
        facts = {"columns": True, "units": unit, "sign": sign, "wavelength": unit and unit != "rad"}
        return {option for option, is_known in facts.items() if is_known}

    def companion(self, role: str, claims: Claims) -> Layer | None:
        """The raster that the user names, or else the product's own."""
        if name := getattr(self._options, role, None):
            return given_layer(role, name)
        return self._around.find(role, claims) if role in self.convention.companions else None

    def coherence_files(self) -> list[str]:
        return self._around.named_like_coherence()

    def angles(self, claims: Claims) -> tuple[Angles, Angles]:
        """Those to use, which are the given ones as far as they go; and the product's own."""
        given = self._given_angles()
        if looks.complete_way(given):  # What is wrong with its own is then no matter.
            return given, self._own_angles(replace(claims, notes=[], warnings=[]))
        own = self._own_angles(claims)
        used = looks.completed(given, own)
        if self.convention.caveat and not given:
            claims.warn(self.convention.caveat)
        if looks.complete_way(used) and given.keys() <= used.keys():
            return used, own
        if given or any(isinstance(angle, Layer) for angle in own.values()):
            missing = looks.missing_angle(given or own)
            raise ValueError(
                f"{claims.label} has only part of the look direction: {missing} is missing"
            )
        return {}, own

    def _own_angles(self, claims: Claims) -> Angles:
        """Rasters of angles, and the file's tags for what they leave open."""
        if self.convention.angles:
            return dict(self.convention.angles)
        roles = [role for role in self.convention.companions if role in looks.NAMES]
        rasters: Angles = {r: layer for r in roles if (layer := self._around.find(r, claims))}
        tagged = {name: self.values.number(name) for name in ("heading", "incidence")}
        numbers: Angles = {name: angle for name, angle in tagged.items() if angle is not None}
        return looks.completed(rasters, numbers)

    def _given_angles(self) -> Angles:
        given: Angles = {}
        for name, angle in self._options.angles.items():
            if isinstance(angle, str | os.PathLike):
                layer = given_layer(name, angle)
                given[_true_name(name, layer)] = layer
            else:
                given[name] = float(angle)
        return given


def _first_named(
    family: list[RasterConvention], name: str
) -> tuple[RasterConvention, dict[str, str]]:
    """With the parts of the name that its pattern picks out."""
    for convention in family:
        if match := re.fullmatch(convention.name, name):
            return convention, match.groupdict()
    return RasterConvention(), {}


def _true_name(option: str, layer: Layer) -> str:
    """A processor's own angle file is read by its convention, whichever option names it."""
    if option == "incidence":
        return "lv_theta" if "lv_theta" in layer.label else option
    if "lv_phi" in layer.label:
        return "lv_phi"
    is_azimuth = re.fullmatch(r"(los\.rdr|.*\.los\b).*:2|.*:azimuthAngle", layer.label)
    return "azimuth" if is_azimuth else option
