"""One reach for each unit of a grouped network, from the fine cells' reaches."""

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import kernel
from hydrodem.lanes import at
from hydrodem.routing.muskingum_cunge import Reaches, travel_time_s
from hydrodem.terrain.units import Units


def lump_reaches(fine: Reaches, units: Units) -> Reaches:
    """Match the mean and the variance of the time that water takes to leave each unit.

    Under even runoff every flow is in proportion to its upstream area. The factors that match
    then do so at any intensity, so they are found once, with areas standing in for flows.
    """
    network = units.fine
    upstream_km2 = network.pick(network.drainage.upstream_km2)
    storage, diffusion, spread = _moments(
        fine, network.downstream, units.unit_of, units.outlets, upstream_km2
    )
    return Reaches(storage, diffusion, spread, fine.is_linear)


@kernel
def _moments(
    fine: Reaches, downstream: Ints, unit_of: Ints, outlets: Ints, flow: Floats
) -> tuple[Floats, Floats, Floats]:
    wave = 1.0 if fine.is_linear else 0.6  # a wave's travel time, over the water's
    time_s = np.empty(downstream.size)  # from the top of each cell to its unit's outlet
    first, second, diffused, spread = np.zeros((4, outlets.size))
    for cell in range(downstream.size):
        unit = unit_of[cell]
        share = flow[cell] / flow[outlets[unit]]
        k = travel_time_s(flow[cell], fine.storage_factor[cell], fine.is_linear)
        after_s = 0.0 if cell == outlets[unit] else time_s[downstream[cell]]
        time_s[cell] = after_s + k
        first[unit] += share * k
        second[unit] += share * (time_s[cell] ** 2 - after_s**2)
        diffused[unit] += share * at(fine.diffusion_factor, cell) * flow[cell] * k**3
        spread[unit] += share * at(fine.spread, cell) * k**2

    storage, diffusion = np.empty(outlets.size), np.empty(outlets.size)
    for unit, outlet in enumerate(outlets):
        k = first[unit]
        storage[unit] = k / travel_time_s(flow[outlet], 1.0, fine.is_linear)
        diffusion[unit] = diffused[unit] / (flow[outlet] * k**3)
        spread[unit] = min(max((spread[unit] + wave * (second[unit] - k**2)) / k**2, 0.0), 1.0)
    return storage, diffusion, spread
