"""The parameters that can be fitted, and the ranges in which they make physical sense."""

import math
from typing import NamedTuple

from hydrodem.processes.runoff.losses.curve_number import CurveNumber
from hydrodem.processes.runoff.losses.horton import (
    GreenAmpt,
    Holtan,
    Horton,
    InitialConstant,
    Philip,
)


class Range(NamedTuple):
    """It is searched evenly in the logarithm, unless it starts at zero."""

    low: float
    high: float

    def at(self, share: float) -> float:
        if self.low > 0:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + (self.high - self.low) * share)

    def share_of(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


RANGES = {
    "losses.curve_number": Range(20, 99),
    "losses.p0_mm": Range(1, 200),
    "losses.moisture": Range(0.05, 10),
    "losses.initial_abstraction_ratio": Range(0, 0.4),
    "losses.recovery": Range(3, 720),  # in hours; no soil drains faster
    "losses.conductivity_mm_h": Range(0.05, 200),
    "losses.suction_mm": Range(20, 500),
    "losses.moisture_deficit": Range(0.005, 0.5),
    "losses.initial_mm_h": Range(1, 500),
    "losses.final_mm_h": Range(0.05, 50),
    "losses.decay_per_h": Range(0.05, 10),
    "losses.sorptivity_mm_sqrt_h": Range(0.5, 150),
    "losses.vegetation_index": Range(0.01, 1),
    "losses.storage_mm": Range(5, 400),
    "losses.initial_mm": Range(0, 200),
    "losses.rate_mm_h": Range(0.05, 50),
    "snowmelt.melt_ratio": Range(0, 3),
    "snowmelt.degree_day_mm": Range(0, 10),
    "snowmelt.pack_mm": Range(0, 1000),
    "snowmelt.lapse_c_per_km": Range(3, 10),
    "routing.channel_n": Range(0.015, 0.2),
    "routing.hillslope_n": Range(0.02, 0.8),
    "routing.roughness_factor": Range(0.3, 4),
    "routing.width_coefficient": Range(0.5, 10),
    "routing.bank_depth_coefficient": Range(0.15, 1.5),
    "routing.floodplain_n": Range(0.03, 0.5),
    "routing.floodplain_width_m": Range(5, 5000),
    "routing.time_factor": Range(0.2, 5),
    "routing.muskingum_x": Range(0, 0.5),
}

# What is fitted by default. The first says how wet the soil was, so it is each event's own.
LOSS_PARAMETERS: dict[type, tuple[str, ...]] = {
    CurveNumber: ("moisture", "initial_abstraction_ratio", "recovery"),
    GreenAmpt: ("moisture_deficit", "conductivity_mm_h", "recovery"),
    Horton: ("initial_mm_h", "final_mm_h", "decay_per_h", "recovery"),
    Philip: ("sorptivity_mm_sqrt_h", "conductivity_mm_h", "recovery"),
    Holtan: ("storage_mm", "vegetation_index", "final_mm_h"),
    InitialConstant: ("initial_mm", "rate_mm_h", "recovery"),
}


def wetness_key(losses: object) -> str:
    return f"losses.{LOSS_PARAMETERS[type(losses)][0]}"
