"""Directions across flats: toward their exits and away from high ground.

The two gradients follow Barnes, Lehman and Mulla (2014). With only the first, streams would
cross a flat as parallel lines. Neighbours that both lack a direction are at the same height,
since the higher would drain to the lower.
"""

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.terrain.d8 import TERMINAL, UNSET, cell_offsets, on_grid

_DRAINS, _RANKED = UNSET + 1, UNSET + 2  # marks, while a flat is worked on


@kernel
def drain_flats(
    elevation_m: Floats, direction: Ints, lengths_m: Floats, cells: Ints, rank: Ints
) -> None:
    """Give a direction to those of the unset `cells` whose flat has an exit.

    An exit is a cell at the flat's height that has a direction already. `rank` is scratch space.
    """
    z, codes, shape = elevation_m.reshape(-1), direction.reshape(-1), direction.shape
    offsets = cell_offsets(shape[1])
    queue, ways = np.empty(cells.size, np.int32), np.empty(cells.size, np.uint8)

    beside_exit = 0
    for cell in cells:
        rank[cell] = 0
        open_ways, nearest_m = on_grid(cell, shape), np.inf
        for way in range(8):
            if open_ways >> way & 1:
                other = cell + offsets[way]
                if (z[other] == z[cell]) & (codes[other] <= TERMINAL):
                    length_m = lengths_m[cell // shape[1], way]
                    if length_m < nearest_m:
                        nearest_m, ways[beside_exit] = length_m, way
        if nearest_m < np.inf:
            queue[beside_exit] = cell
            beside_exit += 1
    draining = queue[: _spread(direction, offsets, queue, beside_exit, UNSET, _DRAINS, 2, rank)]

    edge, count = np.empty(draining.size, np.int32), 0
    for cell in draining:
        if _is_below_neighbour(z, offsets, cell, on_grid(cell, shape)):
            edge[count] = cell
            count += 1
    _spread(direction, offsets, edge, count, _DRAINS, _RANKED, -1, rank)

    for i in range(beside_exit, draining.size):
        cell = draining[i]
        open_ways, steepest, row = on_grid(cell, shape), 0.0, cell // shape[1]
        for way in range(8):
            if open_ways >> way & 1:
                other = cell + offsets[way]
                if _DRAINS <= codes[other] <= _RANKED:
                    slope = (rank[cell] - rank[other]) / lengths_m[row, way]
                    if slope > steepest:
                        steepest, ways[i] = slope, way
    for i in range(draining.size):
        codes[draining[i]] = ways[i]


@inlined
def _is_below_neighbour(z: Floats, offsets: Ints, cell: int, open_ways: int) -> bool:
    below = False
    for way in range(8):
        if open_ways >> way & 1:
            below |= z[cell + offsets[way]] > z[cell]
    return below


@kernel
def _spread(
    direction: Ints,
    offsets: Ints,
    queue: Ints,
    seeds: int,
    old: int,
    new: int,
    weight: int,
    rank: Ints,
) -> int:
    """Spread from the seeds over cells marked `old`, adding weight × steps taken to their rank.

    Returns how many cells the queue then holds.
    """
    codes = direction.reshape(-1)
    for i in range(seeds):
        codes[queue[i]] = new
    first, last, steps = 0, seeds, 0
    while first < last:
        ring_end = last
        for i in range(first, ring_end):
            cell = queue[i]
            rank[cell] += weight * steps
            open_ways = on_grid(cell, direction.shape)
            for way in range(8):
                if open_ways >> way & 1 and codes[cell + offsets[way]] == old:
                    codes[cell + offsets[way]] = new
                    queue[last] = cell + offsets[way]
                    last += 1
        first, steps = ring_end, steps + 1
    return last


@kernel
def flat_around(elevation_m: Floats, start: int) -> Ints:
    """The cells at a cell's own height that join it."""
    z, offsets = elevation_m.reshape(-1), cell_offsets(elevation_m.shape[1])
    seen, cells, done = np.zeros(z.size, np.bool_), [start], 0
    seen[start] = True
    while done < len(cells):
        open_ways = on_grid(cells[done], elevation_m.shape)
        for way in range(8):
            other = cells[done] + offsets[way]
            if open_ways >> way & 1 and z[other] == z[start] and not seen[other]:
                seen[other] = True
                cells.append(other)
        done += 1
    return np.array(cells)
