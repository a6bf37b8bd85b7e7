"""Muskingum-Cunge in Todini's (2007) conservative form, through a trapezoidal channel."""

from typing import NamedTuple

import numpy as np

from hydrodem.processes.routing.muskingum_cunge import FLOW_FLOOR_M3S
from hydrodem.support.arrays import Floats
from hydrodem.support.compiled import kernel


class Channel(NamedTuple):
    bottom_m: float
    side_slope: float  # horizontal over vertical
    slope: float
    roughness: float


@kernel
def uniform_flow(channel: Channel, flow_m3s: float) -> tuple[float, float, float]:
    """The mean velocity, the celerity and the surface width, at normal depth."""
    bottom_m, side, slope, roughness = channel
    flow_m3s, bank = max(flow_m3s, FLOW_FLOOR_M3S), 2 * np.sqrt(1 + side * side)
    depth_m = 1.0
    for _ in range(100):  # Newton's method on the logarithms
        area_m2, width_m = depth_m * (bottom_m + side * depth_m), bottom_m + 2 * side * depth_m
        wetted_m = bottom_m + bank * depth_m
        velocity = np.sqrt(slope) / roughness * (area_m2 / wetted_m) ** (2 / 3)
        celerity = velocity * (5 / 3 - 2 / 3 * area_m2 * bank / (width_m * wetted_m))
        error = np.log(flow_m3s / (velocity * area_m2))
        if abs(error) < 1e-12:
            break
        depth_m *= np.exp(error * velocity * area_m2 / (celerity * width_m * depth_m))
    return velocity, celerity, width_m


@kernel
def _lags_s(channel: Channel, flow_m3s: float, length_m: float) -> tuple[float, float]:
    """The storage is the inflow times the first, plus the outflow times the second."""
    velocity, celerity, width_m = uniform_flow(channel, flow_m3s)
    reynolds = max(flow_m3s, 0.0) * velocity / (celerity**2 * width_m * channel.slope * length_m)
    return length_m / velocity * (1 - reynolds) / 2, length_m / velocity * (1 + reynolds) / 2


@kernel
def route_section(channel: Channel, length_m: float, inflow_m3s: Floats, steps_s: Floats) -> Floats:
    """From instants to instants, starting steady."""
    outflow_m3s = inflow_m3s.copy()
    inner_s, outer_s = _lags_s(channel, inflow_m3s[0], length_m)
    storage_m3 = (inner_s + outer_s) * inflow_m3s[0]
    for step, step_s in enumerate(steps_s):
        inflow = inflow_m3s[step + 1]
        total_m3 = storage_m3 + step_s * (inflow_m3s[step] + inflow - outflow_m3s[step]) / 2
        outflow = max(outflow_m3s[step] + inflow - inflow_m3s[step], 0.0)
        for _ in range(2):
            inner_s, outer_s = _lags_s(channel, (inflow + outflow) / 2, length_m)
            outflow = max((total_m3 - inner_s * inflow) / (outer_s + step_s / 2), 0.0)
        storage_m3, outflow_m3s[step + 1] = total_m3 - step_s * outflow / 2, outflow
    return outflow_m3s
