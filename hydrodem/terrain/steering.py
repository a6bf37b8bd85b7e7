"""What the user knows and the DEM does not show: where rivers run, and where water ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from hydrodem.formats.gis.crs import move_points
from hydrodem.formats.gis.grid import Grid
from hydrodem.formats.gis.layers import is_layer, name_of, on_crs_of, read_layer
from hydrodem.formats.gis.stored import Raster
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.errors import InputError
from hydrodem.support.given import Geometry, SinksLike
from hydrodem.terrain.d8 import cells_touching
from hydrodem.terrain.flats import flat_around
from hydrodem.terrain.rivers import Trench


class Sink(NamedTuple):
    terminal: int
    floor: Ints  # the cells of the lagoon, which all drain to the terminal


def find_sinks(sinks: SinksLike, dem: Raster) -> list[Sink]:
    """A polygon is a lagoon. A point stands for the level ground around it."""
    name, grid, found = name_of(sinks, "`sinks`"), dem.grid, []
    z = dem.values.reshape(-1)
    for shape in _sink_shapes(sinks, grid, name):
        inner = shape.representative_point()
        terminal = int(cells_touching(grid, inner.x, inner.y))
        if terminal < 0 or np.isnan(z[terminal]):
            raise InputError(
                f"The sink at ({inner.x:.9g}, {inner.y:.9g}) in {name} is off the terrain's data, "
                f"which lies within {grid.extent()}."
            )
        if shape.geom_type == "Polygon":
            floor = np.union1d(_cells_within(shape, grid), [terminal])
        else:
            floor = flat_around(dem.values, terminal)
        found.append(Sink(terminal, floor[~np.isnan(z[floor])]))
    return found


def _sink_shapes(sinks: SinksLike, grid: Grid, name: str) -> list[Geometry]:
    import shapely

    if is_layer(sinks):
        shapes = on_crs_of(read_layer(sinks), grid, name).geometry.explode()
        if not shapes.geom_type.isin(["Point", "Polygon"]).all():
            raise InputError(f"{name} must hold points or polygons.")
        return list(shapes)
    if isinstance(sinks, list | tuple | np.ndarray):
        if len(sinks) and np.shape(sinks)[1:] != (2,):
            raise InputError("`sinks` must be a layer, a table of points, or a list of [x, y].")
        return [shapely.Point(*point) for point in sinks]
    from hydrodem.formats.tables.points import read_points

    _, table, crs = read_points(sinks)
    if table[["x", "y"]].isna().any(axis=None):
        raise InputError(f"A sink in {name} has no coordinates.")
    return list(shapely.points(*move_points(table.x, table.y, crs, grid.crs)))


def _cells_within(polygon: Geometry, grid: Grid) -> Ints:
    import shapely

    west, south, east, north = polygon.bounds
    rows = np.flatnonzero((grid.y >= south) & (grid.y <= north))
    columns = np.flatnonzero((grid.x >= west) & (grid.x <= east))
    inside = shapely.contains_xy(polygon, grid.x[columns], grid.y[rows, None])
    return (rows[:, None] * grid.shape[1] + columns)[inside]


@contextmanager
def steered(
    elevation_m: Floats, rivers: Trench, burn_m: float, sinks: list[Sink]
) -> Iterator[None]:
    """Lower rivers and lagoons while directions are derived, and then put every height back."""
    z = elevation_m.reshape(-1)
    touched = np.concatenate([rivers.cells, *(sink.floor for sink in sinks)])
    heights_m = z[touched]
    np.minimum.at(z, rivers.cells, rivers.bed_m)
    for sink in sinks:
        if sink.floor.size > 1:
            z[sink.floor] = z[sink.floor].min() - burn_m
    try:
        yield
    finally:
        z[touched] = heights_m
