"""What one run's water does to each element."""

import math

import numpy as np
import pandas as pd
import rasterio
import shapely
from geopandas import GeoDataFrame
from rasterio.features import geometry_mask
from shapely.geometry.base import BaseGeometry

from hydrodem.analyses.dams.hazard.common_crs import M2_IN_HA
from hydrodem.analyses.dams.hazard.model_rasters import Run
from hydrodem.formats.gis.crs import move_points
from hydrodem.formats.gis.grid import Grid
from hydrodem.inundation.damage import TownChart, is_serious, limits_passed
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.errors import InputError, some, warn

_GRAZED = 1e-9  # a polygon that holds less of a cell only shares its edge
_NO_CELLS = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
_DRY = {"depth_m": 0.0, "velocity_m_s": 0.0, "depth_velocity_m2_s": 0.0, "cause": ""}


def expose(
    elements: GeoDataFrame, run: Run, chart: TownChart | None, alone: Run | None = None
) -> pd.DataFrame:
    """Each element's verdict, by its worst cell.

    `damaged_ha` and `spreads` leave out the cells that the flood `alone` damages seriously.
    """
    grid = run.grid
    shapes = (elements.to_crs(grid.crs) if grid.crs else elements).geometry.to_numpy()
    is_inside = shapely.intersects(shapes, shapely.box(*grid.bounds))
    _check_inside(elements, is_inside, run)
    rows = [_DRY | {"verdict": "dry" if own else "outside", "spreads": False} for own in is_inside]
    damaged_ha = np.where(elements.area_ha.isna(), np.nan, 0.0)
    urban, area_ha = elements.urban.to_numpy(), elements.area_ha.to_numpy()
    with rasterio.Env():  # one for all, for speed
        for index in np.flatnonzero(is_inside):
            down, along, share = wet_cells(shapes[index], run)
            if not down.size:
                continue
            water, own_chart = run.water.at((down, along)), chart if urban[index] else None
            causes = [name for name, own in limits_passed(water, own_chart).items() if own.any()]
            is_added = is_serious(water, own_chart)
            if alone is not None and causes:
                is_added &= ~_serious_in(alone, grid.x[along], grid.y[down], grid, own_chart)
            highest = (float(f"{values.max():.7g}") for values in water)
            rows[index] = dict(zip(_DRY, (*highest, ", ".join(causes)), strict=True))
            rows[index] |= {"verdict": "serious" if causes else "wet", "spreads": is_added.any()}
            if shapes[index].area and not math.isnan(area_ha[index]):
                damaged_ha[index] = (share * grid.sizes.area_m2[down])[is_added].sum() / M2_IN_HA
            else:
                damaged_ha[index] = area_ha[index] * is_added.any()
    return pd.DataFrame(rows, elements.index).assign(damaged_ha=damaged_ha)


def _check_inside(elements: GeoDataFrame, is_inside: np.ndarray, run: Run) -> None:
    if not is_inside.any():
        west, south, east, north = elements.total_bounds
        raise InputError(
            f"No element lies on the rasters of {run.name}, which cover {run.grid.extent()}. The "
            f"elements span x {west:.9g} to {east:.9g}, y {south:.9g} to {north:.9g}. "
            "Check `crs` and `elements_crs`, and that x and y are not swapped."
        )
    if not is_inside.all():
        warn(
            f"{(~is_inside).sum():,} element(s) lie off the rasters of {run.name}, and are taken "
            f"to be undamaged there: {some(elements['name'][~is_inside])}."
        )


def _serious_in(run: Run, x: Floats, y: Floats, grid: Grid, chart: TownChart | None) -> np.ndarray:
    cells = run.grid.cells_at(*move_points(x, y, grid.crs, run.grid.crs))
    return (cells >= 0) & is_serious(run.water.at(np.divmod(cells, run.grid.shape[1])), chart)


def wet_cells(shape: BaseGeometry, run: Run) -> tuple[Ints, Ints, Floats]:
    """The rows and columns of the wet cells that a shape meets, and its share of each."""
    grid, t, (west, south, east, north) = run.grid, run.grid.transform, shape.bounds
    top, bottom = (north - t.f) / t.e, (south - t.f) / t.e
    left, right = (west - t.c) / t.a, (east - t.c) / t.a
    window = rows, columns = tuple(
        slice(min(max(math.floor(low), 0), size - 1), min(math.floor(high) + 1, size))
        for low, high, size in ((top, bottom, grid.shape[0]), (left, right, grid.shape[1]))
    )
    is_met = run.water.depth[window] > 0
    if not is_met.any():
        return _NO_CELLS
    is_rim = is_met
    if is_met.size > 100:  # only the rim's cells need exact geometry
        transform = grid.window(rows, columns).transform
        parts = shapely.get_parts(shape)
        rims = [part.boundary if part.area else part for part in parts]
        is_rim = geometry_mask(rims, is_met.shape, transform, all_touched=True, invert=True)
        is_met = is_met & (is_rim | geometry_mask(parts, is_met.shape, transform, invert=True))
    down, along = np.nonzero(is_met)
    on_rim, share = is_rim[down, along], np.ones(down.size)
    down, along = down + rows.start, along + columns.start
    x, y = t.c + along[on_rim] * t.a, t.f + down[on_rim] * t.e
    boxes = shapely.box(x, y + t.e, x + t.a, y)
    if shape.area:
        share[on_rim] = shapely.area(shapely.intersection(boxes, shape)) / shapely.area(boxes)
    else:
        share[on_rim] = shapely.intersects(shape, boxes)
    kept = share > _GRAZED * min(shape.area / abs(t.a * t.e) or 1, 1)
    return down[kept], along[kept], share[kept]
