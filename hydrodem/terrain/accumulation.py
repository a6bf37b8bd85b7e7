"""The order in which water visits cells, and the area that each drains."""

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.terrain.d8 import NODATA, TERMINAL, cell_offsets

_DONE = 255


@kernel
def accumulate(direction: Ints, row_area_km2: Floats) -> tuple[Ints, Floats]:
    """The cells, each before the one it drains to; and each cell's upstream area, its own included.

    Cells on a loop are left out of the order.
    """
    rows, columns = direction.shape
    codes, offsets = direction.reshape(-1), cell_offsets(columns)
    upstream_km2 = np.empty((rows, columns))
    for row in range(rows):
        for column in range(columns):
            valid = direction[row, column] != NODATA
            upstream_km2[row, column] = row_area_km2[row] if valid else np.nan
    area_km2 = upstream_km2.reshape(-1)

    waiting = np.zeros(codes.size, np.uint8)  # upstream neighbours not yet visited
    for cell in range(codes.size):
        waiting[cell + offsets[codes[cell]]] += codes[cell] != TERMINAL  # nodata waits on itself

    order, count = np.empty(codes.size, np.int32), 0
    for start in range(codes.size):
        cell = start
        while waiting[cell] == 0:
            waiting[cell] = _DONE
            order[count] = cell
            count += 1
            if codes[cell] != TERMINAL:
                below = cell + offsets[codes[cell]]
                area_km2[below] += area_km2[cell]
                waiting[below] -= 1
                cell = below
    return order[:count], upstream_km2


@kernel
def longest_paths(direction: Ints, order: Ints, lengths_m: Floats) -> tuple[Floats, Ints]:
    """The length of the longest path that ends at each cell, and the cell where it begins."""
    columns = direction.shape[1]
    codes, offsets = direction.reshape(-1), cell_offsets(columns)
    length_m, head = np.empty(codes.size, np.float32), np.empty(codes.size, np.int32)
    for cell in range(codes.size):
        valid = codes[cell] != NODATA
        length_m[cell], head[cell] = 0.0 if valid else np.nan, cell if valid else -1
    for cell in order:
        way = codes[cell]
        if way != TERMINAL:
            below = cell + offsets[way]
            through_m = length_m[cell] + lengths_m[np.uint32(cell) // np.uint32(columns), way]
            longer = through_m > length_m[below]
            length_m[below] = through_m if longer else length_m[below]
            head[below] = head[cell] if longer else head[below]
    return length_m.reshape(direction.shape), head.reshape(direction.shape)
