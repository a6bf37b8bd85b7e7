"""The faces around an area: which are open, and how the ground falls across them."""

from collections.abc import Sequence

import numpy as np

from hydrodem.inundation.bed import Bed
from hydrodem.inundation.forcing import Mouth
from hydrodem.inundation.solver.arrays import EAST, OPEN, SOUTH, WALL
from hydrodem.inundation.solver.solver import FaceList
from hydrodem.support.arrays import Bools, Floats, Ints

_WAYS = {"north": (SOUTH, -1), "east": (EAST, 1), "south": (SOUTH, 1), "west": (EAST, -1)}
SLOPE_CELLS = 10  # over which the bed's slope at the rim is taken
RAGGED = 0.02  # of the area's length: how far in from its bounds a side may lie
BEHIND = 0.25  # of that length: how far from the largest inflow the rim behind it is closed


def faces_towards(bed: Bed, is_beyond: Bools, is_past_grid: bool = True) -> FaceList:
    """Those between the bed and some cells."""
    is_ground, padded = (
        ~np.isnan(bed.elevation_m),
        np.pad(is_beyond, 1, constant_values=is_past_grid),
    )
    parts, (rows, columns) = [], bed.grid.shape
    for axis, outward in _WAYS.values():
        down, along = (0, outward) if axis == EAST else (outward, 0)
        beside = padded[1 + down : 1 + down + rows, 1 + along : 1 + along + columns]
        cells = np.flatnonzero(is_ground & beside)
        same = (np.full(cells.size, own) for own in (axis, outward, OPEN))
        parts.append(FaceList(cells, *same, _fall_m(bed, cells, down, along)))  # type: ignore[call-arg]
    return FaceList.joined(parts)


def walls_besides(bed: Bed, passing: FaceList) -> FaceList:
    every = faces_towards(bed, np.isnan(bed.elevation_m))
    own, others = (4 * f.cell + 2 * f.axis + (f.outward > 0) for f in (every, passing))
    return every._replace(kind=np.full(own.size, WALL)).where(~np.isin(own, others))


def _fall_m(bed: Bed, cells: Ints, down: int, along: int) -> Floats:
    (rows, columns), z_m = bed.grid.shape, bed.elevation_m
    row, column = np.divmod(cells, columns)
    fall_m, is_joined = np.zeros(cells.size), np.ones(cells.size, bool)
    for back in range(1, SLOPE_CELLS + 1):
        r, c = row - back * down, column - back * along
        inner_m = z_m[r.clip(0, rows - 1), c.clip(0, columns - 1)].astype(float)
        is_joined &= (r >= 0) & (r < rows) & (c >= 0) & (c < columns) & ~np.isnan(inner_m)
        fall_m = np.where(is_joined, (inner_m - z_m[row, column]) / back, fall_m)
    return fall_m


def on_side(bed: Bed, rim: FaceList, side: str) -> Bools:
    axis, outward = _WAYS[side]
    place = outward * np.divmod(rim.cell, bed.grid.shape[1])[axis == EAST]
    is_near = place >= place.max() - max(RAGGED * np.ptp(place), 1)
    return (rim.axis == axis) & (rim.outward == outward) & is_near


def open_among(bed: Bed, rim: FaceList, edges: Sequence[str]) -> Bools:
    is_open = np.full(rim.cell.size, "open" in edges)
    for side in set(edges) & set(_WAYS):
        is_open |= on_side(bed, rim, side)
    return is_open if bed.may_open is None else is_open & bed.may_open.flat[rim.cell]


def behind_mouths(bed: Bed, rim: FaceList, mouths: Sequence[Mouth]) -> Bools:
    """Faces that are near an inflow and no lower than it. They are where its river came from."""
    (width_m, height_m), columns = bed.cell_m, bed.grid.shape[1]
    row, column = np.divmod(rim.cell, columns)
    length_m = max((np.ptp(row) + 1) * height_m, (np.ptp(column) + 1) * width_m)
    is_behind, most_m3s = (
        np.zeros(rim.cell.size, bool),
        max((own.peak_m3s for own in mouths), default=0),
    )
    heights_m = bed.elevation_m.flat[rim.cell]
    for cell, peak_m3s in (own for own in mouths if own.peak_m3s > 0):
        away_m = np.hypot((row - cell // columns) * height_m, (column - cell % columns) * width_m)
        reach_m = max(BEHIND * length_m * peak_m3s / most_m3s, 3 * width_m)
        is_behind |= (away_m < reach_m) & (heights_m >= bed.elevation_m.flat[cell])
    return is_behind
