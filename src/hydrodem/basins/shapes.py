"""A basin's lines and polygons."""

from typing import Any

import contourpy
import geopandas
import numpy as np
import pandas as pd
import shapely

from hydrodem.arrays import Floats
from hydrodem.basins.curves import band_edges, band_of
from hydrodem.basins.measures import Measures
from hydrodem.gis.grid import Grid
from hydrodem.gis.layers import polygons_of
from hydrodem.terrain.network import Network


def divide(network: Network) -> Any:
    grid, cells = network.footprint
    inside = np.zeros(grid.shape, np.uint8)
    inside.reshape(-1)[cells] = 1
    return polygons_of(inside, grid)[1]


def perimeter_km(polygon: Any, grid: Grid) -> float:
    """With the cells' staircase smoothed away: it would add a quarter, at any cell size."""
    cell = max(grid.transform.a, -grid.transform.e)
    outline = polygon.simplify(cell)
    metric = shapely.transform(outline, lambda xy: np.column_stack(grid.in_metres(*xy.T)))
    return float(metric.length / 1000)


def longest_path(measures: Measures) -> geopandas.GeoDataFrame:
    points = measures.profile[["x", "y"]].to_numpy()
    layer = geopandas.GeoDataFrame(
        {"length_km": [measures.path_km], "slope": [measures.path_slope]},
        geometry=[shapely.LineString(points if len(points) > 1 else None)],
        crs=measures.network.drainage.grid.crs,
    )
    return layer[~layer.is_empty]


def contours(measures: Measures, interval_m: float | None) -> geopandas.GeoDataFrame:
    elevation_m, grid = measures.network.paint(measures.elevation_m)
    levels_m, lines = list[float](), []
    if min(grid.shape) > 1:
        tracer = contourpy.contour_generator(grid.x, grid.y, elevation_m, line_type="Separate")
        for level_m in band_edges(measures.elevation_m, interval_m, 25, "contour_m"):
            found = [shapely.LineString(line) for line in tracer.lines(level_m) if len(line) > 1]
            lines += [line for line in found if line.length > 0]
            levels_m += [level_m] * (len(lines) - len(levels_m))
    return geopandas.GeoDataFrame({"elevation_m": np.array(levels_m)}, geometry=lines, crs=grid.crs)


def isochrone_bands(network: Network, hours: Floats, table: pd.DataFrame) -> geopandas.GeoDataFrame:
    """The rows of a time-area table that have any area, with their shapes."""
    edges = np.append(table.from_hours, table.to_hours.iloc[-1])
    bands, grid = network.paint(band_of(hours, edges).astype(np.float32) + 1)
    shapes = polygons_of(np.nan_to_num(bands).astype(np.int16), grid)
    rows = table.iloc[[band - 1 for band in shapes]]
    return geopandas.GeoDataFrame(rows, geometry=list(shapes.values()), crs=grid.crs)
