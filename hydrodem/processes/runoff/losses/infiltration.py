"""What the infiltration laws share, with time counted in steps.

A soil's capacity depends on the water that it has taken in, not on the clock. Within a step it
takes all the rain until its capacity has fallen to the rain's intensity, and ponds from then on.
Each law is integrated in closed form, so steady rain gives the same losses at any step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydrodem.processes.runoff.losses.law import (
    LOST_MM,
    NET_MM,
    TAKEN,
    Block,
    Losses,
    Soil,
    recovery_parameter,
)
from hydrodem.support.arrays import Floats
from hydrodem.support.compiled import inlined
from hydrodem.support.given import Duration
from hydrodem.support.lanes import across, keep

TINY = 1e-30
LEAST = 1e-9  # stands in for a rate of zero, where a law divides by it


@dataclass(frozen=True, eq=False, kw_only=True)
class Infiltration(Losses):
    recovery: Duration | None = recovery_parameter()


@inlined
def until_ponding(rain_mm: float, room_mm: float) -> tuple[float, float]:
    """The rain that soaks in first, and the share of the step that is left."""
    soaked_mm = min(max(room_mm, 0.0), rain_mm)
    return soaked_mm, 1.0 - soaked_mm / max(rain_mm, TINY)


def infiltrating(
    able_mm: Callable[[float, float, float, float, float], float], drains: bool = False
) -> Callable[[Floats, Soil, Block], Floats]:
    """A law's kernel, from what it can take in a step, given the depth held, the rain and its
    three values. A soil that `drains` loses the third in each step."""

    @inlined
    def take(depth_mm: Floats, soil: Soil, block: Block) -> Floats:
        (steps, lanes), cells = depth_mm.shape, block.cells
        a = across(soil.parameters[0], cells)
        b = across(soil.parameters[1], cells)
        c = across(soil.parameters[2], cells)
        held, able, totals = block.state_mm[0].copy(), np.empty(lanes), np.zeros((TAKEN, lanes))
        lost, net_total = totals[LOST_MM], totals[NET_MM]
        memory, drained = soil.memory, c if drains else np.zeros(lanes)
        for step in range(steps):
            for lane in range(lanes):
                able[lane] = able_mm(held[lane], depth_mm[step, lane], a[lane], b[lane], c[lane])
            kept = 1.0 if step < block.kept else 0.0
            for lane in range(lanes):
                taken = min(able[lane], depth_mm[step, lane])
                held[lane] = max(held[lane] + taken - drained[lane], 0.0) * memory
                depth_mm[step, lane] -= taken
                lost[lane] += kept * taken
                net_total[lane] += kept * depth_mm[step, lane]
            if step == block.kept - 1:
                keep(held, block.state_mm[0])
        return totals

    return take
