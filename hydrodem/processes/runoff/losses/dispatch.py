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
from hydrodem.processes.runoff.losses.law import DECLARED, Block, Soil
from hydrodem.support.arrays import Floats
from hydrodem.support.compiled import kernel

LAWS = DECLARED  # all of them, now that their files are imported


@kernel
def take_losses(depth_mm: Floats, soil: Soil, block: Block) -> Floats:
    """Turn a batch of rain into net rain, in place. Returns the rows that `law.py` names."""
    batch = depth_mm, soil, block
    return (
        soil_moisture.take(*batch) if soil.kind == "soil" else
        curve_number.take(*batch) if soil.kind == "curve_number" else
        green_ampt.take(*batch) if soil.kind == "green_ampt" else
        horton.take(*batch) if soil.kind == "horton" else
        philip.take(*batch) if soil.kind == "philip" else
        holtan.take(*batch) if soil.kind == "holtan" else
        initial_constant.take(*batch)
    )  # fmt: skip
