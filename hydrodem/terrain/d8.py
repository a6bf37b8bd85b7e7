"""The eight directions, and how a direction grid is walked.

Cells are numbered row by row. A direction is 0 to 7, clockwise from east.
"""

import numpy as np
from numpy.typing import ArrayLike

from hydrodem.formats.gis.grid import Grid
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel

ROW_STEP = (0, 1, 1, 1, 0, -1, -1, -1)
COLUMN_STEP = (1, 1, 0, -1, -1, -1, 0, 1)

TERMINAL = 8  # water leaves the network here
UNSET = 9  # no lower neighbour; only while directions are being derived
NODATA = 255


def cells_touching(grid: Grid, x: ArrayLike, y: ArrayLike) -> Ints:
    """The cell under each point, or -1 off the grid. All four borders belong to the grid."""
    west, south, east, north = grid.bounds
    dx, dy = 1e-4 * grid.transform.a, -1e-4 * grid.transform.e  # covers a change of CRS
    near_x, near_y = np.clip(x, west + dx, east - dx), np.clip(y, south + dy, north - dy)
    touches = (np.abs(near_x - x) <= 2 * dx) & (np.abs(near_y - y) <= 2 * dy)
    return np.where(touches, grid.cells_at(near_x, near_y), -1)


def step_lengths_m(grid: Grid) -> Floats:
    """The distance to each neighbour, by row and direction. A terminal cell has its mean side."""
    width_m, height_m, area_m2 = grid.sizes
    across = np.hypot(np.outer(width_m, COLUMN_STEP), np.outer(height_m, ROW_STEP))
    return np.column_stack([across, np.sqrt(area_m2)])


@inlined
def opposite(direction: int) -> int:
    return (direction + 4) & 7


@kernel
def cell_offsets(columns: int) -> Ints:
    """What each direction adds to a cell's number. Any other code adds nothing."""
    offsets = np.zeros(256, np.int64)
    for direction in range(8):
        offsets[direction] = ROW_STEP[direction] * columns + COLUMN_STEP[direction]
    return offsets


@inlined
def on_grid(cell: int, shape: tuple[int, ...]) -> int:
    """A bit for each direction that has a neighbour."""
    row = np.uint32(cell) // np.uint32(shape[1])
    column = cell - np.int64(row) * shape[1]
    bits = 0b11111111
    if row == 0:
        bits &= 0b00011111
    if row == shape[0] - 1:
        bits &= 0b11110001
    if column == 0:
        bits &= 0b11000111
    if column == shape[1] - 1:
        bits &= 0b01111100
    return bits


@kernel
def on_rim(direction: Ints, cells: Ints) -> Ints:
    """Those of `cells` that lie on the grid's edge or beside nodata."""
    codes, offsets = direction.reshape(-1), cell_offsets(direction.shape[1])
    rim, count = np.empty_like(cells), 0
    for cell in cells:
        outside = on_grid(cell, direction.shape) != 0b11111111
        if not outside:
            for way in range(8):
                outside |= codes[cell + offsets[way]] == NODATA
        if outside:
            rim[count] = cell
            count += 1
    return rim[:count].copy()
