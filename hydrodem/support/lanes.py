"""Arithmetic for loops that run many cells side by side in vector lanes.

A *batch* is an array of shape (steps, LANES) with one cell in each column. Loops across a
batch's columns have no branches and call no library function, so they compile to packed
instructions. They take their length from the array: a constant length would be unrolled instead.
"""

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel

LANES = 32
_LN_2 = 0.6931471805599453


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
def inverse_cube_root(x: float) -> float:
    """x ** (-1/3) to rounding error, for a positive normal x."""
    y = np.int64(0x553EF0FF00000000 - (bits_of(x) >> 32) * 0x55555555).view(np.float64)
    for _ in range(2):  # as for the fifth root
        r = 1.0 - (x * y) * (y * y)
        y += (y * r) * (1 / 3 + r * (2 / 9 + r * (14 / 81)))
    return y


@inlined
def log(x: float) -> float:
    """ln x to rounding error, for a positive normal x."""
    power = (bits_of(x) - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa within √2 of 1
    mantissa = np.int64(bits_of(x) - (power << 52)).view(np.float64)
    s, series = (mantissa - 1.0) / (mantissa + 1.0), 0.0
    for n in range(17, 0, -2):
        series = 2.0 / n + series * (s * s)
    return np.int32(power) * _LN_2 + s * series


@inlined
def exp(x: float) -> float:
    """e ** x to 13 digits, for x up to 700."""
    x = max(x, -700.0)
    power = np.floor(x * (1.0 / _LN_2) + 0.5)
    rest, series = x - power * _LN_2, 1.0
    for n in range(12, 0, -1):
        series = 1.0 + series * (rest * (1.0 / n))
    return series * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)


@inlined
def at(values: np.ndarray, cell: int) -> float:
    """A parameter at one cell. An array of one value stands for every cell."""
    return values[cell if values.size > 1 else 0]


@kernel
def across(values: np.ndarray, cells: Ints) -> Floats:
    """A parameter at each cell of a batch."""
    picked = np.empty(cells.size)
    for lane in range(cells.size):
        picked[lane] = at(values, cells[lane])
    return picked


@kernel
def keep(values: Floats, row: Floats) -> None:
    """A copy that compiles far sooner than an assignment to a slice."""
    for lane in range(values.size):
        row[lane] = values[lane]
