"""D8 directions from elevations. Flats and depressions are resolved; no elevation changes."""

from collections.abc import Sequence

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.progress import report_progress
from hydrodem.terrain.d8 import COLUMN_STEP, NODATA, ROW_STEP, TERMINAL, UNSET, on_rim
from hydrodem.terrain.depressions import open_depressions
from hydrodem.terrain.flats import drain_flats


def derive_directions(
    elevation_m: Floats, lengths_m: Floats, sinks: Sequence[int], wall_m: float = 0.0
) -> Ints:
    """A direction for every cell with an elevation, such that all reach the rim or a sink.

    A pit on the rim drains inward if that is easier than passing a wall of `wall_m`.
    """
    direction, level = descend(elevation_m, lengths_m, sinks)
    codes, work = direction.reshape(-1), np.empty(direction.size, np.int32)
    report_progress("Building the network", 0.1)

    def drain(cells: Ints) -> Ints:
        drain_flats(elevation_m, direction, lengths_m, cells[codes[cells] == UNSET], work)
        return cells[codes[cells] == UNSET]

    if not wall_m:
        level = drain(level)
        codes[on_rim(direction, level)] = TERMINAL
    pits = drain(level)
    report_progress("Building the network", 0.2)
    if pits.size:
        open_depressions(elevation_m, direction, pits, work, wall_m)
        drain(pits)
    return direction


def descend(elevation_m: Floats, lengths_m: Floats, sinks: Sequence[int]) -> tuple[Ints, Ints]:
    """The directions that a cell's neighbours alone settle; and the cells with no lower one."""
    direction = steepest_descent(elevation_m, lengths_m)
    codes = direction.reshape(-1)
    codes[list(sinks)] = TERMINAL
    level = unset_cells(direction)
    # A flat on the rim drains inward if it can, as a DEM clipped to its basin needs. The sea
    # must not: it would all run into the first hollow on the coast.
    rim = on_rim(direction, level)
    codes[rim[elevation_m.reshape(-1)[rim] == 0]] = TERMINAL
    return direction, level


def unset_cells(direction: Ints) -> Ints:
    return np.flatnonzero(direction == UNSET).astype(np.int32)


@kernel
def steepest_descent(elevation_m: Floats, lengths_m: Floats) -> Ints:
    """The way to each cell's steepest lower neighbour, or UNSET where it has none."""
    rows, columns = elevation_m.shape
    direction = np.empty((rows, columns), np.uint8)
    steepest, best = np.empty(columns, np.float32), np.empty(columns, np.int32)
    for row in range(rows):
        for column in range(columns):
            steepest[column], best[column] = 0, UNSET
        for way in range(8):  # one way at a time along the row, which vectorises
            other_row, shift = row + ROW_STEP[way], COLUMN_STEP[way]
            if 0 <= other_row < rows:
                first, last = max(-shift, 0), columns - max(shift, 0)
                here, there = elevation_m[row, first:last], elevation_m[other_row, first + shift :]
                slopes, ways = steepest[first:last], best[first:last]
                per_m = np.float32(1 / lengths_m[row, way])
                for i in range(here.size):
                    slope = (here[i] - there[i]) * per_m  # NaN beside nodata, so never steeper
                    steeper = slope > slopes[i]
                    slopes[i] = slope if steeper else slopes[i]
                    ways[i] = way if steeper else ways[i]
        for column in range(columns):
            direction[row, column] = NODATA if np.isnan(elevation_m[row, column]) else best[column]
    return direction
