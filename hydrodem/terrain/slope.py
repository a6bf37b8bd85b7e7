"""The slope of the ground, and the wetness index."""

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.support.errors import check_choice
from hydrodem.terrain.d8 import COLUMN_STEP, ROW_STEP, TERMINAL
from hydrodem.terrain.drainage import MIN_SLOPE, Drainage

METHODS = ("prewitt", "four_neighbour", "flow")
UNITS = ("m/m", "percent", "degrees")


def ground_slope(
    drainage: Drainage, rows: slice, columns: slice, method: str = "prewitt"
) -> Floats:
    """The slope in m/m over a window, using the cells around it too."""
    method = method.replace("-", "_").replace("neighbor", "neighbour")
    check_choice("The slope's method", method, METHODS)
    wider_rows, wider_columns = drainage.grid.around(rows, columns, 1)
    z, lengths_m = drainage.dem(wider_rows, wider_columns), drainage.lengths_m[wider_rows]
    if method == "flow":
        direction = np.ascontiguousarray(drainage.direction[wider_rows, wider_columns])
        slope = _along_flow(z, direction, lengths_m)
    else:
        slope = _gradient(z, lengths_m, int(method == "prewitt"))
    top, left = rows.start - wider_rows.start, columns.start - wider_columns.start
    return slope[top : top + rows.stop - rows.start, left : left + columns.stop - columns.start]


def in_unit(slope: Floats, unit: str) -> Floats:
    check_choice("The slope's unit", unit, UNITS)
    if unit == "degrees":
        return np.degrees(np.arctan(slope))
    return slope * 100 if unit == "percent" else slope


def wetness_index(drainage: Drainage, rows: slice, columns: slice) -> Floats:
    """ln(a / tan β), with a the upstream area per metre of the cell's width."""
    index = np.maximum(ground_slope(drainage, rows, columns), np.float32(MIN_SLOPE))
    index *= np.sqrt(drainage.grid.sizes.area_m2[rows, None]) / 1e6
    np.divide(drainage.upstream_km2[rows, columns], index, out=index)
    return np.log(index, out=index)


@inlined
def _height(z: Floats, row: int, column: int) -> float:
    inside = 0 <= row < z.shape[0] and 0 <= column < z.shape[1]
    return z[row, column] if inside else np.nan


@inlined
def _rise(before: float, here: float, after: float) -> float:
    """The rise over one cell: central where it can be, and one-sided beside nodata."""
    if not np.isnan(after - before):
        return (after - before) / 2
    return after - here if np.isnan(before) else here - before


@kernel
def _gradient(z: Floats, lengths_m: Floats, spread: int) -> Floats:
    """With a `spread` of 1, each rise is the mean of three parallel ones, which is Prewitt's."""
    slope = np.full(z.shape, np.nan, np.float32)
    for row in range(z.shape[0]):
        for column in range(z.shape[1]):
            if np.isnan(z[row, column]):
                continue
            east, south, easts, souths = 0.0, 0.0, 0, 0
            for side in range(-spread, spread + 1):
                r, c = row + side, column + side
                rise = _rise(
                    _height(z, r, column - 1), _height(z, r, column), _height(z, r, column + 1)
                )
                if not np.isnan(rise):
                    east, easts = east + rise, easts + 1
                rise = _rise(_height(z, row - 1, c), _height(z, row, c), _height(z, row + 1, c))
                if not np.isnan(rise):
                    south, souths = south + rise, souths + 1
            east /= max(easts, 1) * lengths_m[row, 0]
            south /= max(souths, 1) * lengths_m[row, 2]
            slope[row, column] = np.sqrt(east * east + south * south)
    return slope


@kernel
def _along_flow(z: Floats, direction: Ints, lengths_m: Floats) -> Floats:
    """The drop to the next cell; 0 where water climbs out of a depression, or ends."""
    slope = np.empty(z.shape, np.float32)
    for row in range(z.shape[0]):
        for column in range(z.shape[1]):
            way, drop = direction[row, column], 0.0
            if way < TERMINAL:
                below = _height(z, row + ROW_STEP[way], column + COLUMN_STEP[way])
                drop = np.fmax((z[row, column] - below) / lengths_m[row, way], 0.0)
            slope[row, column] = np.nan if np.isnan(z[row, column]) else drop
    return slope
