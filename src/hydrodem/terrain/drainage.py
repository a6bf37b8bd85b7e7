"""The drainage of a whole elevation model, as arrays on its grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.gis.grid import Grid
from hydrodem.gis.rasters import Raster, RasterLike
from hydrodem.terrain.accumulation import accumulate
from hydrodem.terrain.codes import read_directions
from hydrodem.terrain.d8 import step_lengths_m
from hydrodem.terrain.directions import derive_directions
from hydrodem.terrain.voids import bridge_voids

CHANNEL_AREA_KM2 = 1.0  # by default, a stream begins where this much drains


@dataclass(frozen=True, eq=False)
class Drainage:
    grid: Grid
    elevation_m: Floats  # the DEM's own values, but for `voids`
    voids: Ints  # cells of small holes, which hold the height of their lowest shore
    direction: Ints  # see d8.py
    order: Ints  # every cell, each before the one it drains to
    upstream_km2: Floats

    @cached_property
    def lengths_m(self) -> Floats:
        return step_lengths_m(self.grid)


def derive_drainage(dem: Raster) -> Drainage:
    voids = bridge_voids(dem.values, dem.grid)
    return _with_areas(dem, voids, derive_directions(dem.values, step_lengths_m(dem.grid)))


def given_drainage(dem: Raster, flow_directions: RasterLike, codes: str) -> Drainage:
    direction, dem = read_directions(flow_directions, codes, dem)
    return _with_areas(dem, np.empty(0, np.int32), direction)


def _with_areas(dem: Raster, voids: Ints, direction: Ints) -> Drainage:
    order, upstream_km2 = accumulate(direction, dem.grid.sizes.area_m2 / 1e6)
    return Drainage(dem.grid, dem.values, voids, direction, order, upstream_km2)
