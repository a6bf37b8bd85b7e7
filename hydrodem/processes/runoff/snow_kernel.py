"""A cell's snow in the kernel."""

from typing import NamedTuple

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.lanes import across, keep


class Snowpack(NamedTuple):
    air_c: Floats  # by step, at the station; empty where there is no snowmelt
    warming_c: Floats  # what each cell adds to that
    initial_mm: Floats
    melt_mm_per_c: Floats  # in a step
    melt_ratio: float  # the melt that a millimetre of rain brings
    spared: float  # the share of the water from snow that meets no losses


NO_SNOW = Snowpack(np.zeros(0), np.zeros(1), np.zeros(1), np.zeros(1), 0.0, 0.0)


@kernel
def melt_snow(
    depth_mm: Floats,
    spared_mm: Floats,
    snow: Snowpack,
    station_air_c: Floats,
    cells: Ints,
    state_mm: Floats,
    kept_steps: int,
) -> tuple[Floats, Floats, Floats]:
    """Split a batch of rain, with the melt, into what meets the soil and what is spared losses.

    Returns each cell's melt, snowfall and spared water over `kept_steps`, in mm.
    """
    steps, lanes = spared_mm.shape  # with no snow, there are no steps
    warming, pack = across(snow.warming_c, cells), state_mm.copy()
    per_c, ratio, spared = across(snow.melt_mm_per_c, cells), snow.melt_ratio, snow.spared
    melted, snowed, passed = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for step in range(steps):
        kept, station_c = 1.0 if step < kept_steps else 0.0, station_air_c[step]
        for lane in range(lanes):
            air_c = max(station_c + warming[lane], 0.0)
            rain = depth_mm[step, lane] if air_c > 0.0 else 0.0
            snowfall = depth_mm[step, lane] - rain
            able = ratio * rain + per_c[lane] * air_c
            melt = min(able, pack[lane])
            covered = min(pack[lane] / max(able, 1e-100), 1.0)  # the share of the step
            spared_mm[step, lane] = spared * (melt + covered * rain)
            depth_mm[step, lane] = (1.0 - spared) * melt + (1.0 - spared * covered) * rain
            pack[lane] += snowfall - melt
            melted[lane] += kept * melt
            snowed[lane] += kept * snowfall
            passed[lane] += kept * spared_mm[step, lane]
        if step == kept_steps - 1:
            keep(pack, state_mm)
    return melted, snowed, passed
