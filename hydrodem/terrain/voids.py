"""Holes in an elevation model."""

import numpy as np

from hydrodem.formats.gis.grid import Grid
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.errors import some, warn

SMALL_VOID_CELLS = 100
SMALL_VOID_KM2 = 10.0


def bridge_voids(elevation_m: Floats, grid: Grid) -> Ints:
    """Let rivers cross small holes, by giving each the lowest height on its shore.

    Returns the cells that were given a height. Nodata that reaches the edge is not a hole.
    """
    bridged = [np.empty(0, np.int32)]
    missing = np.isnan(elevation_m)
    if not missing.any():
        return bridged[0]
    from scipy import ndimage

    holes, _ = ndimage.label(missing, np.ones((3, 3)))
    del missing
    rows, columns = grid.shape
    most_cells = max(SMALL_VOID_CELLS, SMALL_VOID_KM2 * 1e6 / grid.sizes.area_m2.mean())
    large = []
    for label, (down, along) in enumerate(ndimage.find_objects(holes), start=1):
        if down.start == 0 or along.start == 0 or down.stop == rows or along.stop == columns:
            continue
        box = np.s_[down.start - 1 : down.stop + 1, along.start - 1 : along.stop + 1]
        hole = holes[box] == label
        row, column = np.nonzero(hole)
        cells = (row + down.start - 1) * columns + column + along.start - 1
        if cells.size > most_cells:
            large.append(grid.place(cells[cells.size // 2]))
            continue
        shore = ndimage.binary_dilation(hole, np.ones((3, 3))) & ~hole
        elevation_m[box][hole] = elevation_m[box][shore].min()
        bridged.append(cells.astype(np.int32))

    if bridged[1:]:
        warn(
            f"The DEM has {len(bridged) - 1:,} small void(s), {sum(map(len, bridged)):,} cells in "
            f"all, at {some((grid.place(cells[0]) for cells in bridged[1:]), 3)}. Water crosses "
            "them, and they count toward basin areas."
        )
    if large:
        warn(
            f"The DEM has void(s) of over {SMALL_VOID_KM2:g} km² at {some(large, 3)}. Water does "
            "not cross them: they are treated as sea. Fill them if a river should cross."
        )
    return np.concatenate(bridged)
