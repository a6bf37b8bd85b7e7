"""Rain as the kernel sees it: a few series, and a rule that gives each cell its share of them."""

from typing import NamedTuple

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import kernel
from hydrodem.lanes import across
from hydrodem.rain.nearest import NearGauges, fill_from_nearest, find_near_gauges, no_gauges
from hydrodem.rain.radial import Kernel, Places, fill_radial

LOOKUP, NEAREST, RADIAL = range(3)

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
        return
    x_m, y_m = across(field.cells.x_m, cells), across(field.cells.y_m, cells)
    if field.rule == NEAREST:
        fill_from_nearest(near, field.neighbours, x_m, y_m, rain_mm)
    else:
        points = Places(x_m, y_m, across(field.cells.z_m, cells))
        fill_radial(field.series, field.gauges, field.shape, points, rain_mm)
