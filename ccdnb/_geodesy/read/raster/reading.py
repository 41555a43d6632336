"""A displacement raster as observations: masked, in metres, and averaged down."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ccdnb._geodesy.observations import Observations
from ccdnb._geodesy.pixels import Pixels, RasterObservations
from ccdnb._geodesy.quadtree import Quadtree
from ccdnb._geodesy.read import looks, plausible
from ccdnb._geodesy.read.claims import Claims
from ccdnb._geodesy.read.options import WAVELENGTHS, Options
from ccdnb._geodesy.read.units import is_per_year, metres_per, unit_in
from ccdnb._types import Array

from .coherence import BYTE, full_scale, tell_of_unused
from .lattice import Lattice, geocoding_of, window_of
from .layers import Layer
from .producers import Angles, Product

_MIN_COHERENCE = 0.5
# Within so many cells of their edge, angles are smeared if they are this far off those inside.
_RIM, _SMEARED = 2, 0.02


class _Reader:
    def __init__(self, path: Path, label: str, options: Options) -> None:
        self.label, self.options = label, options
        self.product = Product(path, options)
        self.claims = Claims(label, options, self.product.convention)
        self.geocoding = geocoding_of(self.product.values)
        self.angles, self.own_angles = self.product.angles(self.claims)
        self.window = window_of(self.geocoding, options.crop, self.label)
        self.lattice = Lattice(self.geocoding.part(self.window))
        self.values = self.product.values.read(self.window)
        if producer := self.product.convention.producer:
            self.claims.notes.append(f"read as a product of {producer}")

    def companion(self, layer: Layer) -> Array:
        if layer.geocoding is not None:
            layer = replace(layer, geocoding=geocoding_of(layer))
        return layer.onto(self.geocoding, self.window)

    def drop(self, pixels: Array, which: str) -> None:
        count = np.count_nonzero(pixels & ~np.isnan(self.values))
        if count:
            self.values[pixels] = np.nan
            self.claims.notes.append(f"dropped {count:,} of {self.values.size:,} pixels {which}")
        if np.isnan(self.values).all():
            raise ValueError(f"{self.label} has no pixel left, once those {which} are dropped")

    def drop_no_data(self) -> None:
        if np.isnan(self.values).all():
            raise ValueError(f"{self.label} has no pixel with data")
        for code in self.options.nodata, self.product.convention.nodata:
            if code is not None:
                self.drop(self.values == np.float32(code), f"with the no-data value {code:g}")
        self.drop(plausible.is_code(self.values), "with a no-data code")
        if (fill := plausible.fill_value(self.values)) is not None:
            self.drop(self.values == np.float32(fill), f"with exactly {fill:g}, taken for no-data")

    def drop_masked(self) -> None:
        if mask := self.product.companion("mask", self.claims):
            self.drop(~(self.companion(mask) > 0), f"that {mask.label} masks")

    def drop_incoherent(self) -> None:
        layer, least = self.product.companion("coherence", self.claims), self.options.min_coherence
        if layer is None:
            if least:
                raise ValueError(f"{self.label} has no coherence; name its raster with --coherence")
            is_expected = "coherence" in self.product.convention.companions
            tell_of_unused(self.product.coherence_files(), is_expected, self.claims)
            return
        if least == 0:
            self.claims.notes.append(f"{layer.label} is not used, since --min-coherence is 0")
            return
        coherence, least = self.companion(layer), least or _MIN_COHERENCE
        coherence[plausible.is_code(coherence)] = np.nan
        if (greatest := np.fmax.reduce(coherence, axis=None)) > BYTE:
            raise ValueError(f"{layer.label} reaches {greatest:g}, so it is no coherence")
        coherence /= full_scale(layer, self.claims)
        self.drop(~(coherence >= least), f"with a coherence below {least:g} in {layer.label}")

    def convert_to_metres(self) -> bool:
        """And toward the satellite. Returns whether anything stated the unit."""
        convention, unit, wavelength = self.product.convention, self._unit(), None
        if unit == "rad":
            self._require_unwrapped()
            tagged = self.product.values.number("wavelength") or 0.0
            stated = tagged if WAVELENGTHS[0] <= tagged <= WAVELENGTHS[1] else None
            wavelengths = self.options.wavelength, stated, convention.wavelength
            wavelength = self.claims.settle("wavelength", *wavelengths)
        self.claims.notes.append(f"values are taken in {unit or 'm'}")
        sign = self.claims.sign(unit, convention.phase_sign if unit == "rad" else convention.sign)
        self.values *= sign * metres_per(unit or "m", wavelength, self.label)
        return unit is not None

    def _unit(self) -> str | None:
        options, claims, tag = self.options, self.claims, self.product.values.unit
        given, stated, usual = map(unit_in, (options.units, tag, self.product.convention.unit))
        if options.wavelength is not None and (stated or usual or "rad") == "rad":
            if given and "units" not in options.meant_for_others:
                claims.warn(
                    "is taken as phase, since --wavelength is given, so --units is not used"
                )
            given = "rad"
        unit: str | None = claims.settle("units", given, stated, usual)
        if options.wavelength and unit != "rad" and "wavelength" not in options.meant_for_others:
            claims.warn(f"is in {unit}, and is no phase, so --wavelength is not used")
        if tag and not unit:
            claims.warn(f"states its unit as {tag!r}, and is taken in m; give --units")
        if not (given or stated) and self._is_too_small_for(unit):
            claims.warn(f"is named as if in {unit}, but is so small that it is taken in m")
            return "m"
        return unit

    def _is_too_small_for(self, unit: str | None) -> bool:
        """A crop may be quiet in any unit, so the rest of the file has a say."""
        if not plausible.is_too_small_for(unit, self.values):
            return False
        if self.options.crop is None:
            return True
        strips, nodata = self.product.values.samples(), np.float32(self.options.nodata or 0)
        largest = [abs(strip[strip != nodata]).max(initial=0) for strip in strips]
        return plausible.is_too_small_for(unit, np.array(largest))

    @property
    def per_year(self) -> bool | None:
        units = self.options.units, self.product.values.unit, self.product.convention.unit
        return is_per_year(*units) or (False if any(units[1:]) else None)

    def _require_unwrapped(self) -> None:
        low, high = np.nanmin(self.values), np.nanmax(self.values)
        if abs(high - low - 2 * np.pi) < 0.05:
            jumps = np.count_nonzero(abs(np.diff(self.values, axis=1)) > 1.5 * np.pi)
            if jumps > len(self.values) / 10:
                raise ValueError(f"{self.label} is wrapped into one cycle; unwrap it first")

    def read_angles(self) -> dict[str, Array]:
        """On the lattice. Pixels that have none are dropped."""
        angles = {}
        for name, source in self.angles.items():
            if not isinstance(source, Layer):
                angles[name] = np.full(self.lattice.shape, source)
                continue
            image = self.companion(source)
            image[plausible.is_code(image)] = np.nan
            may_be_zero = name in ("look_e", "look_n") or not np.any(abs(image) > 0)
            if not may_be_zero:
                image[image == 0] = np.nan
            self.drop(np.isnan(image), f"with no {name} in {source.label}")
            angles[name] = self.lattice.samples(image)
            _mend_rim(angles[name])
            self.claims.notes.append(f"{name} from {source.label}")
        return angles

    def read_heights(self) -> Array | None:
        """The sum over each cell's pixels that have data. No pixel may be dropped after this."""
        layer = self.product.companion("height", self.claims)
        if layer is None:
            return None
        image = self.companion(layer)
        self.drop(~plausible.is_height(image), f"with no height in {layer.label}")
        self.claims.notes.append(f"heights from {layer.label}")
        return self.lattice.sums(image, ~np.isnan(self.values))

    def look_vectors(self, angles: dict[str, Array], latitude: Array | None) -> Array:
        def require(holds: Array, name: str, cause: str) -> None:
            if not holds.all():
                shown = f"{name} is {angles[name][holds.argmin()]:g}"
                raise ValueError(f"{self.label}: {shown}, {cause}")

        def doubt(holds: Array, name: str, cause: str) -> None:
            if not holds.all() and not self.options.any_heading:
                self.claims.warn(f"has the {name} {angles[name][holds.argmin()]:g}, {cause}")

        if not angles:
            self.claims.warn(looks.TAKEN_AS_VERTICAL)
            return np.array([0.0, 0.0, 1.0])
        own_side = "left" if self.product.values.looks_left else None
        side = self.claims.settle("look", self.options.look, own_side, None)
        look = looks.look_vectors(angles, _units_of(self.angles), side, latitude, require, doubt)
        if self.options.angles and looks.complete_way(self.own_angles):
            typical = {
                name: np.array([source.typical() if isinstance(source, Layer) else source])
                for name, source in self.own_angles.items()
            }
            own = looks.look_vectors(typical, _units_of(self.own_angles), side)
            looks.compare(look, own, is_own_used=False, claims=self.claims)
        return look


def _units_of(angles: Angles) -> dict[str, str | None]:
    return {name: layer.unit for name, layer in angles.items() if isinstance(layer, Layer)}


def _mend_rim(angle: Array) -> None:
    """Resampling mixes no-data zeros into the edge of a swath; take the value from further in."""
    from scipy.ndimage import binary_erosion, distance_transform_edt

    is_known = ~np.isnan(angle)
    is_inside = binary_erosion(is_known, np.ones((3, 3)), iterations=_RIM, border_value=1)
    if is_known.all() or not is_inside.any():
        return
    distance, nearest = distance_transform_edt(~is_inside, return_indices=True)
    inner = angle[tuple(nearest)]
    is_smeared = (abs(angle - inner) > _SMEARED * abs(inner)) & (distance <= 4 * _RIM)
    angle[is_smeared] = inner[is_smeared]


def read_raster(path: Path, label: str, options: Options) -> RasterObservations:
    reader = _Reader(path, label, options)
    reader.drop_no_data()
    reader.drop_masked()
    reader.drop_incoherent()
    has_unit = reader.convert_to_metres()
    angles, height_sums = reader.read_angles(), reader.read_heights()

    lattice, is_used = reader.lattice, ~np.isnan(reader.values)
    has_data = lattice.counts(is_used) > 0
    counts = lattice.counts(is_used)[has_data]
    values = lattice.sums(reader.values, is_used)[has_data] / counts
    height = None if height_sums is None else height_sums[has_data] / counts
    centres, geographic = lattice.places(lattice.centres(has_data)), bool(lattice.geocoding.crs)
    angles = {name: image[has_data] for name, image in angles.items()}
    look = reader.look_vectors(angles, centres[:, 1] if geographic else None)
    cells = Observations(centres, values, look, geographic=geographic, height=height)

    centroids = lattice.centroids(is_used, has_data)
    tree = Quadtree(centroids, values, counts)
    if not has_unit:
        patches = tree.mean(centroids), tree.mean(values)
        doubt, is_beyond_belief = plausible.judge_as_metres(*patches, is_track=True)
        if is_beyond_belief:
            raise ValueError(f"{reader.label} {doubt}")
        if doubt:
            reader.claims.warn(doubt)
    reader.claims.notes.append(
        f"averaged {int(counts.sum()):,} pixels into {len(tree.weights)} patches"
    )
    _, transform, crs = lattice.geocoding
    return RasterObservations(
        lattice.places(tree.mean(centroids)),
        tree.mean(values),
        tree.mean(np.asarray(cells.look)),
        geographic=geographic,
        label=reader.label,
        notes=tuple(reader.claims.notes),
        height=None if height is None else tree.mean(height),
        warnings=tuple(reader.claims.warnings),
        per_year=reader.per_year,
        pixels=Pixels(reader.values, transform, crs, lattice.step, has_data, cells),
        footprints=lattice.places(tree.footprints()),
        counts=tree.weights,
    )
