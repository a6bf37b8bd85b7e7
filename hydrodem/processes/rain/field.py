"""Rain as the kernel sees it: a few series, and a rule that gives each cell its share of them."""

from typing import NamedTuple

import numpy as np

from hydrodem.processes.rain.nearest import (
    NearGauges,
    fill_from_nearest,
    find_near_gauges,
    no_gauges,
)
from hydrodem.processes.rain.radial import Kernel, Places, fill_radial
from hydrodem.support.arrays import Bools, Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.lanes import LANES, across

LOOKUP, NEAREST, RADIAL = range(3)

_GROUP_CELLS = 4096
_NOWHERE = Places(np.zeros(1), np.zeros(1), np.zeros(1))


class RainField(NamedTuple):
    """`series` has a row for each step. Its columns depend on the rule.

    LOOKUP: depths in mm, of which each cell takes the column `source`.
    NEAREST: each gauge's depth, or NaN; a cell weighs its `neighbours` nearest by 1/d².
    RADIAL: the coefficients of an interpolant (see radial.py).
    """

    rule: int
    series: Floats
    source: Ints = np.zeros(1, np.int32)
    cells: Places = _NOWHERE
    gauges: Places = _NOWHERE
    neighbours: int = 0
    shape: Kernel = Kernel(0, 1.0)
    factor: Floats = np.ones(1)  # multiplies each cell's rain
    scale: float = 1.0  # and this, all of it
    unrecorded: Bools = np.zeros(0, bool)  # by step, for rain from a record


@kernel
def during(field: RainField, first: int, end: int) -> RainField:
    return RainField(field.rule, field.series[first:end], *field[2:])


@kernel
def prepare_rain(field: RainField, cells: Ints) -> NearGauges:
    """What the batches of one sub-basin have in common."""
    if field.rule != NEAREST:
        return no_gauges()
    x_m, y_m = across(field.cells.x_m, cells), across(field.cells.y_m, cells)
    return find_near_gauges(
        field.series, field.gauges.x_m, field.gauges.y_m, field.neighbours, x_m, y_m
    )


@kernel
def fill_rain(field: RainField, near: NearGauges, cells: Ints, rain_mm: Floats) -> None:
    """Write the rain on a batch of cells."""
    if field.rule == LOOKUP:
        source = across(field.source, cells).astype(np.uint32)
        for step in range(rain_mm.shape[0]):
            for lane in range(rain_mm.shape[1]):
                rain_mm[step, lane] = field.series[step, source[lane]]
    else:
        x_m, y_m = across(field.cells.x_m, cells), across(field.cells.y_m, cells)
        if field.rule == NEAREST:
            fill_from_nearest(near, field.neighbours, x_m, y_m, rain_mm)
        else:
            points = Places(x_m, y_m, across(field.cells.z_m, cells))
            fill_radial(field.series, field.gauges, field.shape, points, rain_mm)
    if field.factor.size > 1 or field.factor[0] * field.scale != 1.0:
        factor = across(field.factor, cells)
        for step in range(rain_mm.shape[0]):
            for lane in range(rain_mm.shape[1]):
                rain_mm[step, lane] *= factor[lane] * field.scale


@kernel
def mean_rain_mm(field: RainField, area_m2: Floats, first: int, end: int) -> Floats:
    """The mean in each step over a run of cells, which are taken a batch at a time."""
    steps = field.series.shape[0]
    rain_mm, total, whole_m2 = np.empty((steps, LANES)), np.zeros(steps), 0.0
    for start in range(first, end, _GROUP_CELLS):
        stop = min(start + _GROUP_CELLS, end)
        group = np.empty(-((start - stop) // LANES) * LANES, np.int32)
        for i in range(group.size):
            group[i] = min(start + i, stop - 1)
        near = prepare_rain(field, group)
        for batch in range(0, group.size, LANES):
            fill_rain(field, near, group[batch : batch + LANES], rain_mm)
            for lane in range(min(LANES, stop - start - batch)):
                own_m2 = area_m2[group[batch + lane]]
                whole_m2 += own_m2
                for step in range(steps):
                    total[step] += rain_mm[step, lane] * own_m2
    for step in range(steps):
        total[step] /= whole_m2
    return total
