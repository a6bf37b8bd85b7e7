"""Arithmetic for loops that run many cells side by side in vector lanes.

A *batch* is an array of shape (steps, LANES) with one cell in each column. Loops across a
batch's columns have no branches and call no library function, so they compile to packed
instructions. They take their length from the array: a constant length would be unrolled instead.
"""

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import inlined, kernel

LANES = 32


@inlined
def bits_of(x: float) -> int:
    return np.float64(x).view(np.int64)  # type: ignore[return-value]


@inlined
def inverse_fifth_root(x: float) -> float:
    """x ** -0.2 to rounding error, for a positive normal x."""
    # A float's bits are nearly its logarithm, so a fifth of them gives a guess within 4 %.
    y = np.int64(0x4CB8A8C000000000 - (bits_of(x) >> 32) * 0x33333333).view(np.float64)
    for _ in range(2):  # the series of (1 - r) ** -0.2 quadruples the correct digits
        y2 = y * y
        r = 1.0 - (x * y) * (y2 * y2)
        y += (y * r) * (0.2 + r * (0.12 + r * 0.088))
    return y


@inlined
def at(values: Floats, cell: int) -> float:
    """A parameter at one cell. An array of one value stands for every cell."""
    return values[cell if values.size > 1 else 0]


@kernel
def across(values: np.ndarray, cells: Ints) -> Floats:
    """A parameter at each cell of a batch."""
    picked = np.empty(cells.size)
    for lane in range(cells.size):
        picked[lane] = at(values, cells[lane])
    return picked
