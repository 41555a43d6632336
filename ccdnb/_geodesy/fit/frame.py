"""The flat frame, in metres, that all the observations share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ccdnb._geodesy.observations import Observations
from ccdnb._geodesy.pixels import RasterObservations
from ccdnb._types import Array

# A raster's own projection serves as the frame if it stretches no length by more than this.
_MOST_DISTORTION = 0.005
_SMALL_STEP = 1e-5  # Degrees of latitude.


def rotate(look: Array, angle: Array) -> Array:
    """Turn (east, north, up) vectors clockwise about the vertical, by radians."""
    east, north, up = look.T
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack([east * cos + north * sin, north * cos - east * sin, up])


class Frame:
    """The input's own x and y, a raster's projection, or one about the scene's centre."""

    def __init__(self, sets: Sequence[Observations]) -> None:
        self.projection: Any = None
        self.is_from_raster = False
        in_degrees = [part.position for part in sets if part.geographic]
        if not in_degrees:
            return
        lon, lat = np.vstack(in_degrees).T
        self._counts_to_360 = lon.max() > 180
        # The mean direction, which is safe at the antimeridian.
        east = np.radians(lon)
        centre = np.degrees(np.arctan2(np.sin(east).sum(), np.cos(east).sum())), lat.mean()
        self.projection = _raster_projection(sets, *centre)
        self.is_from_raster = self.projection is not None
        if self.is_from_raster:
            return
        if len(in_degrees) < len(sets):
            raise ValueError(
                "some files have lon and lat, and others x and y; use one kind for all"
            )
        self.projection = _centred_projection(*centre)

    def flatten(self, position: Array, geographic: bool) -> Array:
        """Positions, with their two coordinates on the last axis, in metres."""
        if not geographic:
            return position
        return np.stack(self.projection(position[..., 0], position[..., 1]), axis=-1)

    def looks(self, part: Observations) -> Array:
        """The set's look vectors, turned from true north to the frame's."""
        if not part.geographic:
            return np.asarray(part.look)
        step = np.where(part.position[:, 1:] > 0, -_SMALL_STEP, _SMALL_STEP)  # Never past a pole.
        nearby = self.flatten(part.position + step * [0, 1], True)
        north = (nearby - self.flatten(part.position, True)) / step
        return rotate(np.asarray(part.look), np.arctan2(north[:, 0], north[:, 1]))

    def lon_lat(self, points: Array) -> dict[str, Array]:
        """Nothing, unless the input is geographic; then in its own range of longitudes."""
        if self.projection is None:
            return {}
        lon, lat = self.projection(points[..., 0], points[..., 1], inverse=True)
        return {"lon": lon % 360 if self._counts_to_360 else lon, "lat": lat}

    def name_place(self, point: Array) -> str:
        if degrees := self.lon_lat(point[:2]):
            return f"lon {degrees['lon']:.3f}, lat {degrees['lat']:.3f}"
        return f"x {point[0]:.0f}, y {point[1]:.0f}"


def _centred_projection(lon: float, lat: float) -> Any:
    from pyproj import Proj

    return Proj(proj="aeqd", lon_0=round(lon, 3), lat_0=round(lat, 3), datum="WGS84")


def _raster_projection(sets: Sequence[Observations], lon: float, lat: float) -> Any:
    """The first raster's projection that is in true metres on WGS 84, as UTM is."""
    from pyproj import CRS, Proj

    for part in sets:
        if not isinstance(part, RasterObservations) or part.pixels.crs is None:
            continue
        crs = CRS.from_user_input(part.pixels.crs)
        if not crs.is_projected or crs.axis_info[0].unit_name != "metre":
            continue
        projection = Proj(crs)
        factors = projection.get_factors(lon, lat)
        stretch = max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))
        is_wgs84 = crs.ellipsoid is not None and crs.ellipsoid.name in ("WGS 84", "GRS 1980")
        if stretch < _MOST_DISTORTION and is_wgs84:
            return projection
    return None
