"""A basin's lines and polygons."""

import geopandas
import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hydrodem.basins.curves import band_of
from hydrodem.basins.measures import Measures
from hydrodem.formats.gis.grid import Grid
from hydrodem.formats.gis.layers import polygons_of
from hydrodem.support.arrays import Floats
from hydrodem.terrain.network import Network


def divide(network: Network) -> BaseGeometry:
    grid, cells = network.footprint
    inside = np.zeros(grid.shape, np.uint8)
    inside.reshape(-1)[cells] = 1
    return polygons_of(inside, grid)[1]


def perimeter_km(polygon: BaseGeometry, grid: Grid) -> float:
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


def isochrone_bands(network: Network, hours: Floats, table: pd.DataFrame) -> geopandas.GeoDataFrame:
    """The rows of a time-area table that have any area, with their shapes."""
    edges = np.append(table.from_hours, table.to_hours.iloc[-1])
    bands, grid = network.paint(band_of(hours, edges).astype(np.float32) + 1)
    shapes = polygons_of(np.nan_to_num(bands).astype(np.int16), grid)
    rows = table.iloc[[band - 1 for band in shapes]]
    return geopandas.GeoDataFrame(rows, geometry=list(shapes.values()), crs=grid.crs)
