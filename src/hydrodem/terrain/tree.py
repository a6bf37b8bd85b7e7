"""Sums and paths on a tree of cells.

Cells are numbered depth first from each outlet, and `downstream[i]` is -1 at an outlet. So a
cell comes before all that drain to it, and those follow it in one unbroken run.
"""

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import kernel


@kernel
def add_downstream(downstream: Ints, values: np.ndarray) -> np.ndarray:
    """Turn each cell's value, in place, into the sum over it and all that drain to it."""
    for cell in range(downstream.size - 1, -1, -1):
        if downstream[cell] >= 0:
            values[downstream[cell]] += values[cell]
    return values


@kernel
def sum_to_outlet(downstream: Ints, steps: Floats) -> Floats:
    """The sum of the steps, such as lengths, from each cell's centre to its outlet's."""
    total = np.zeros(downstream.size)
    for cell in range(downstream.size):
        if downstream[cell] >= 0:
            total[cell] = total[downstream[cell]] + steps[cell]
    return total


@kernel
def never_falling_upstream(downstream: Ints, values: Floats) -> Floats:
    """Raise each value, in place, to the highest on its way to the outlet."""
    for cell in range(downstream.size):
        if downstream[cell] >= 0:
            values[cell] = max(values[cell], values[downstream[cell]])
    return values


@kernel
def cut_tree(
    downstream: Ints, upstream_cells: Ints, points: Ints, size: int, side_size: int
) -> Ints:
    """Cut into connected parts, and return the last cell of each, in rising order.

    A part ends at an outlet, at one of `points`, or once it has gathered `size` cells; or only
    `side_size`, where it joins a larger branch.
    """
    gathered = np.ones(downstream.size, np.int32)
    for point in points:
        gathered[point] = size
    ends = []
    for cell in range(downstream.size - 1, -1, -1):
        receiver = downstream[cell]
        is_side = receiver >= 0 and 2 * upstream_cells[cell] < upstream_cells[receiver]
        if receiver < 0 or gathered[cell] >= (side_size if is_side else size):
            ends.append(cell)
        else:
            gathered[receiver] += gathered[cell]
    return np.array(ends)[::-1].copy()
