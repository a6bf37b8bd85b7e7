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
def distance_to_outlet_m(downstream: Ints, length_m: Floats) -> Floats:
    """The length of the path from each cell's centre to its outlet's."""
    distance_m = np.zeros(downstream.size)
    for cell in range(downstream.size):
        if downstream[cell] >= 0:
            distance_m[cell] = distance_m[downstream[cell]] + length_m[cell]
    return distance_m
