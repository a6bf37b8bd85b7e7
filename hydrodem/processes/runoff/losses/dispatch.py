"""The one place that knows every law of losses."""

from hydrodem.processes.runoff.losses import (
    curve_number,
    green_ampt,
    holtan,
    horton,
    initial_constant,
    philip,
    soil_moisture,
)
from hydrodem.processes.runoff.losses.law import DECLARED, Block, Soil, law_number
from hydrodem.support.arrays import Floats
from hydrodem.support.compiled import in_place
from hydrodem.support.on_demand import on_demand

LAWS = DECLARED  # all of them, now that their files are imported
SOIL, CURVE_NUMBER, GREEN_AMPT, HORTON, PHILIP, HOLTAN = map(
    law_number, ("soil", "curve_number", "green_ampt", "horton", "philip", "holtan")
)


@in_place
def take_losses(depth_mm: Floats, soil: Soil, block: Block, totals: Floats) -> None:
    """Turn a batch of rain into net rain, in place. `totals` gets the rows that `law.py` names."""
    if soil.law == SOIL:
        on_demand(soil_moisture.take, depth_mm, soil, block, totals)
    elif soil.law == CURVE_NUMBER:
        on_demand(curve_number.take, depth_mm, soil, block, totals)
    elif soil.law == GREEN_AMPT:
        on_demand(green_ampt.take, depth_mm, soil, block, totals)
    elif soil.law == HORTON:
        on_demand(horton.take, depth_mm, soil, block, totals)
    elif soil.law == PHILIP:
        on_demand(philip.take, depth_mm, soil, block, totals)
    elif soil.law == HOLTAN:
        on_demand(holtan.take, depth_mm, soil, block, totals)
    else:
        on_demand(initial_constant.take, depth_mm, soil, block, totals)
