"""A reservoir cell in the kernel: one storage, drained by a table of its recession.

The table is indexed by the leading bits of the storage as a float, so its bins are evenly spaced
in the logarithm and finding one needs no search.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import in_place, inlined
from hydrodem.support.on_demand import on_demand
from hydrodem.support.vectors import Lanes, bits_of, each, load, pairs_at, store

LEAST_MM, OCTAVES = 2.0**-14, 32  # the table reaches 262 m; it is linear below and above
_MANTISSA_BITS = 52
_TOLERANCE = 1e-6  # of a line that spans several bins


class Recession(NamedTuple):
    lines: Floats  # for each bin: intercept and slope of the depth that drains in a substep
    bin_bits: int  # an octave has 2 ** bin_bits bins
    substeps: int  # 0 where there are no reservoirs
    initial_mm: Floats  # in each zone
    zone: Ints = np.zeros(1, np.int32)  # of each cell
    passing: Floats = np.zeros((0, 2))  # lines of the part of a step's outflow that is routed


NO_RESERVOIRS = Recession(np.zeros((1, 2)), 0, 0, np.zeros(1))


def table_lines(function: Callable[[Floats], Floats], bin_bits: int) -> Floats:
    """A function of depth, as a line for each bin. Only where it bends is every edge computed."""

    def depth_mm(edges: Ints) -> Floats:
        octave, place = np.divmod(edges, 1 << bin_bits)
        return np.ldexp(LEAST_MM * (1 + place / (1 << bin_bits)), octave)

    stride = 4 ** ((bin_bits - 3) // 2)
    edges = np.arange(0, (OCTAVES << bin_bits) + 1, stride)
    values = function(depth_mm(edges))
    while stride > 1:
        slope = np.diff(values) / np.diff(depth_mm(edges))
        bend = np.abs(np.diff(slope, prepend=slope[0], append=slope[-1]))
        error = (bend[:-1] + bend[1:]) * np.diff(depth_mm(edges)) / 8
        coarse = np.flatnonzero((error > _TOLERANCE * values[:-1]) & (np.diff(edges) == stride))
        stride //= 4
        added = (edges[coarse, None] + stride * np.arange(1, 4)).ravel()
        places = np.repeat(coarse + 1, 3)
        edges = np.insert(edges, places, added)
        values = np.insert(values, places, function(depth_mm(added)))
    x_mm, values = np.append(0, depth_mm(edges)), np.append(0, values)
    slope = np.diff(values) / np.diff(x_mm)
    lines = np.column_stack([values[:-1] - slope * x_mm[:-1], slope])
    return np.repeat(lines, np.diff(edges, prepend=-1), axis=0)


@inlined
def _from_table(lines: Floats, bin_bits: int, depth_mm: Lanes) -> Lanes:
    shift = _MANTISSA_BITS - bin_bits
    below_table = (bits_of(LEAST_MM) >> shift) - 1
    line = min(max((bits_of(depth_mm) >> shift) - below_table, 0), OCTAVES << bin_bits)
    intercept, slope = pairs_at(lines, line)
    return intercept + slope * depth_mm


@in_place
def pass_through_reservoirs(
    depth_mm: Floats, recession: Recession, state_mm: Floats, kept_steps: int
) -> None:
    """Turn a batch of recharge into outflow depths, in place.

    Half of a substep's recharge comes before the recession, and half after it.
    """
    storage, share, bin_bits = load(state_mm), 0.5 / recession.substeps, recession.bin_bits
    for step in range(len(depth_mm)):
        half, outflow = load(depth_mm[step]) * share, each(0.0)
        for _ in range(recession.substeps):
            storage += half
            drained = _from_table(recession.lines, bin_bits, storage)
            storage += half - drained
            outflow += drained
        store(depth_mm[step], outflow)
        if step == kept_steps - 1:
            store(state_mm, storage)
    if recession.passing.size:
        on_demand(_look_up, depth_mm, recession.passing, bin_bits)


@in_place
def _look_up(depth_mm: Floats, lines: Floats, bin_bits: int) -> None:
    for step in range(len(depth_mm)):
        store(depth_mm[step], _from_table(lines, bin_bits, load(depth_mm[step])))
