"""The plane in metres on which the page's map is drawn, and the web maps that can lie under it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from hydrodem.formats.gis.crs import crs_name, move_points
from hydrodem.formats.gis.grid import Grid
from hydrodem.support.arrays import Floats
from hydrodem.support.given import Json

NODES = 41  # along a side of the lattice that takes a web map's tiles onto the plane
_MERCATOR, _DEGREES, _EQUATOR_M = CRS.from_epsg(3857), CRS.from_epsg(4326), 2 * math.pi * 6378137
_IGN = (
    "https://www.ign.es/wmts/{}?service=WMTS&request=GetTile&version=1.0.0&format=image/jpeg"
    "&layer={}&style=default&tilematrixset=GoogleMapsCompatible"
    "&TileMatrix={{z}}&TileRow={{y}}&TileCol={{x}}"
)
_WORLD = [(-180.0, -85.0, 180.0, 85.0)]
_SPAIN = [(-9.4, 35.1, 4.4, 43.9), (-18.3, 27.5, -13.3, 29.5)]
# The address of each one's tiles; its credit, and where that leads; and the boxes that it covers.
_BASE_MAPS = {
    "osm": (
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        "© OpenStreetMap contributors",
        "https://www.openstreetmap.org/copyright",
        _WORLD,
    ),
    "ign": (
        _IGN.format("ign-base", "IGNBaseTodo"),
        "© Instituto Geográfico Nacional, CC BY 4.0",
        "https://www.ign.es",
        _SPAIN,
    ),
    "pnoa": (
        _IGN.format("pnoa-ma", "OI.OrthoimageCoverage"),
        "PNOA, © Instituto Geográfico Nacional, CC BY 4.0 scne.es",
        "https://pnoa.ign.es",
        _SPAIN,
    ),
}


@dataclass(frozen=True)
class Plane:
    """A grid's own coordinates, as metres east and south of its corner."""

    grid: Grid

    @cached_property
    def unit_m(self) -> Floats:
        """Along x and y, in the middle row."""
        t, sizes, middle = self.grid.transform, self.grid.sizes, self.grid.shape[0] // 2
        return np.array([sizes.width_m[middle] / t.a, sizes.height_m[middle] / t.e])

    @property
    def corner(self) -> Floats:
        return np.array([self.grid.transform.c, self.grid.transform.f])

    def metres(self, xy: ArrayLike, crs: CRS | None = None) -> Floats:
        """Rows of x and y, from the plane's own CRS or another."""
        xy = np.reshape(xy, (-1, 2)).astype(float)
        if self.grid.crs is not None:
            xy = np.column_stack(move_points(xy[:, 0], xy[:, 1], crs, self.grid.crs))
        return (xy - self.corner) * self.unit_m

    def listed(self, xy: ArrayLike, crs: CRS | None = None) -> list[float]:
        """The same for the page: x, y, x, y…"""
        return self.metres(xy, crs).round(1).ravel().tolist()

    def box(self, grid: Grid) -> list[float]:
        """The left, top, right and bottom of a grid in the plane's CRS."""
        west, south, east, north = grid.bounds
        return self.metres([west, north, east, south]).round(3).ravel().tolist()

    def described(self) -> Json:
        crs = self.grid.crs
        return {
            "corner": self.corner.tolist(),
            "unit_m": self.unit_m.tolist(),
            "decimals": 5 if crs and crs.is_geographic else 0,
            "crs": crs_name(crs) if crs else "",
        }

    def base_maps(self, box: list[float]) -> Json:
        """Those that cover a box of the plane; and where a lattice on the web's square falls."""
        if (crs := self.grid.crs) is None:
            return {"maps": {}}
        left, top, right, bottom = box
        middle = np.array([left + right, top + bottom]) / 2 / self.unit_m + self.corner
        east, north = map(float, move_points(middle[0], middle[1], crs, _DEGREES))
        maps = {
            name: {"tiles": tiles, "credit": credit, "link": link}
            for name, (tiles, credit, link, boxes) in _BASE_MAPS.items()
            if any(w <= east <= e and s <= north <= n for w, s, e, n in boxes)
        }
        if not maps:
            return {"maps": {}}
        x_m, y_m = map(float, move_points(east, north, _DEGREES, _MERCATOR))
        half_m = 2 * max(right - left, bottom - top) / math.cos(math.radians(north))
        offsets_m = np.linspace(-half_m, half_m, NODES)
        nodes = np.stack(np.meshgrid(x_m + offsets_m, y_m - offsets_m), axis=-1)
        if not np.isfinite(places := self.metres(nodes, _MERCATOR)).all():
            return {"maps": {}}
        return {
            "maps": maps,
            # The web's square runs from 0 to 1, from the north-west.
            "first": [0.5 + (x_m - half_m) / _EQUATOR_M, 0.5 - (y_m + half_m) / _EQUATOR_M],
            "side": 2 * half_m / _EQUATOR_M,
            "nodes": NODES,
            "places": places.round(2).ravel().tolist(),
        }
