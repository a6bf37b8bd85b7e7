"""The streams whose basins lie partly outside a raster's data. Runs fill that with a mean."""

import numbers
from collections.abc import Iterable

import numpy as np

from hydrodem.analyses.peaks.stream_cells import StreamCells
from hydrodem.formats.gis.crs import move_points
from hydrodem.formats.gis.sampling import MAX_UNCOVERED, read_over
from hydrodem.support.arrays import Bools
from hydrodem.support.parameters import Parameters, declared
from hydrodem.terrain.tree import add_downstream


def has_gaps(streams: StreamCells, owners: Iterable[Parameters]) -> Bools:
    """Whether more of each basin lacks a value than a run would accept, judged on its streams."""
    rasters = {
        id(value): (name, value)
        for owner in owners
        for name, own in declared(owner).items()
        if own.is_spatial and not isinstance(value := getattr(owner, name), numbers.Real | None)
    }
    grid, is_gap = streams.drainage.grid, np.zeros(streams.cells.size, bool)
    for name, value in rasters.values():
        (values, own_grid), _ = read_over(value, grid.window(*streams.window), name)
        cells = own_grid.cells_at(
            *move_points(*grid.centres(streams.cells), grid.crs, own_grid.crs or grid.crs)
        )
        is_gap |= (cells < 0) | np.isnan(values.reshape(-1)[cells])
    gaps, whole = (add_downstream(streams.downstream, 1.0 * own) for own in (is_gap, is_gap | True))
    return gaps > MAX_UNCOVERED * whole
