"""A Muskingum-Cunge scheme that conserves mass and does not ring on raster cells.

Flows are means over the step. The state of a cell is its storage and its last outflow.
"""

from typing import NamedTuple

import numpy as np

from hydrodem.support.arrays import Bools, Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.support.given import Json
from hydrodem.support.lanes import across, at, inverse_fifth_root, keep

LOOK_AHEAD_STEPS = 4  # a step's limits use the next step's inflow, so runs go this far past `end`
FLOW_FLOOR_M3S = 1e-12  # guards the power; adds no water


class Reaches(NamedTuple):
    """What routing needs of each cell."""

    storage_factor: Floats  # the steady storage is this times Q^0.6; or, if linear, times Q
    diffusion_factor: Floats  # 0.36 / (B·s·dx²): the cell Reynolds number D is this times q·k
    spread: Floats = np.zeros(1)  # a fixed part of D, which is 1 - 2X
    is_linear: bool = False
    is_channel: Bools = np.zeros(1, bool)
    scales: tuple[float, float] = (1.0, 1.0)  # of the storage factor, on hillslopes and in channels

    def at(self, cells: Ints | slice) -> "Reaches":
        """Those of some cells."""
        arrays = {k: own for k, own in self._asdict().items() if isinstance(own, np.ndarray)}
        taken: Json = {name: own[cells] for name, own in arrays.items() if own.size > 1}
        return self._replace(**taken)

    def slowed(self, factor: float) -> "Reaches":
        return self._replace(scales=(self.scales[0] * factor, self.scales[1] * factor))


@inlined
def storage_factor_at(reaches: Reaches, cell: int) -> float:
    scale = reaches.scales[1] if at(reaches.is_channel, cell) else reaches.scales[0]
    return at(reaches.storage_factor, cell) * scale


@kernel
def wide_channel_factors(
    length_m: Floats, width_m: Floats, slope: Floats, roughness: Floats
) -> tuple[Floats, Floats]:
    """The storage and diffusion factors of wide rectangular channels."""
    storage, diffusion = np.empty(length_m.size), np.empty(length_m.size)
    for i in range(length_m.size):
        # a = (n·B^(2/3) / √s)^0.6
        storage[i] = length_m[i] * inverse_fifth_root(
            slope[i] * np.sqrt(slope[i]) / (roughness[i] ** 3 * width_m[i] ** 2)
        )
    for i in range(length_m.size):
        diffusion[i] = 0.36 / (width_m[i] * slope[i] * length_m[i] ** 2)
    return storage, diffusion


@inlined
def travel_time_s(flow_m3s: float, storage_factor: float, is_linear: bool) -> float:
    """k: fixed, or else the time that water takes to cross a wide channel at Manning's velocity."""
    root = 1.0 if is_linear else inverse_fifth_root(max(flow_m3s, FLOW_FLOOR_M3S))
    return storage_factor * root * root


@inlined
def steady_storage_m3(flow_m3s: float, storage_factor: float, is_linear: bool) -> float:
    return flow_m3s * travel_time_s(flow_m3s, storage_factor, is_linear)


@kernel
def steady_travel_times_s(reaches: Reaches, flow_m3s: Floats) -> Floats:
    k_s = np.empty(flow_m3s.size)
    for i in range(flow_m3s.size):
        k_s[i] = travel_time_s(flow_m3s[i], storage_factor_at(reaches, i), reaches.is_linear)
    return k_s


@inlined
def muskingum_outflow_m3s(
    inflow_m3s: float, storage_m3: float, k_s: float, reynolds: float, step_s: float
) -> float:
    """The outflow that puts the mid-step storage on the Muskingum line, with X = (1 - D)/2."""
    spread_s = step_s + k_s * reynolds
    outflow_m3s = (2.0 * storage_m3 + (spread_s - k_s) * inflow_m3s) / (spread_s + k_s)
    return min(max(outflow_m3s, 0.0), inflow_m3s + storage_m3 * (1.0 / step_s))


@inlined
def limited_outflow_m3s(
    trial_m3s: float,
    inflow_m3s: float,
    previous_m3s: float,
    storage_m3: float,
    steady_m3: float,
    next_steady_m3: float,
    k_s: float,
    step_s: float,
) -> float:
    """Hold a trial outflow to what neither overshoots nor rings.

    The new storage stays between the old one and the steady storages of this inflow and the
    next. The outflow stays under the inflow, the previous outflow or S/k: without that cap a
    headwater cell nearly doubles its flow when rain stops, and without S/k in it a short shower
    never leaves a dry cell.
    """
    least_gain_m3 = min(min(steady_m3, next_steady_m3) - storage_m3, 0.0)
    most_gain_m3 = max(max(steady_m3, next_steady_m3) - storage_m3, 0.0)
    per_s = 1.0 / step_s
    outflow_m3s = min(
        max(trial_m3s, inflow_m3s - most_gain_m3 * per_s), inflow_m3s - least_gain_m3 * per_s
    )
    return min(max(outflow_m3s, 0.0), max(max(inflow_m3s, previous_m3s), storage_m3 / k_s))


@kernel
def route(
    flow_m3s: Floats, reaches: Reaches, cells: Ints, state: Floats, step_s: float, kept_steps: int
) -> None:
    """Turn a batch of inflows into outflows, in place. `state` is the storage and last outflow."""
    steps, lanes = flow_m3s.shape
    factor = np.empty(lanes)
    for lane, cell in enumerate(cells):
        factor[lane] = storage_factor_at(reaches, cell)
    diffusion = across(reaches.diffusion_factor, cells)
    storage, previous = state[0].copy(), state[1].copy()
    spread, linear = across(reaches.spread, cells), reaches.is_linear
    steady, next_steady = np.empty(lanes), np.empty(lanes)
    trial, k_s = previous.copy(), np.empty(lanes)
    for lane in range(lanes):
        steady[lane] = steady_storage_m3(flow_m3s[0, lane], factor[lane], linear)

    # Several short loops, not one long one: the processor then overlaps the lanes' chains.
    for step in range(steps):
        ahead = min(step + 1, steps - 1)
        for lane in range(lanes):
            next_steady[lane] = steady_storage_m3(flow_m3s[ahead, lane], factor[lane], linear)
        for _ in range(2):
            for lane in range(lanes):
                inflow = flow_m3s[step, lane]
                mean = max(0.5 * (inflow + trial[lane]), FLOW_FLOOR_M3S)
                k = travel_time_s(mean, factor[lane], linear)
                reynolds = diffusion[lane] * mean * k + spread[lane]
                trial[lane] = muskingum_outflow_m3s(inflow, storage[lane], k, reynolds, step_s)
                k_s[lane] = k
        for lane in range(lanes):
            trial[lane] = limited_outflow_m3s(
                trial[lane], flow_m3s[step, lane], previous[lane], storage[lane],
                steady[lane], next_steady[lane], k_s[lane], step_s,
            )  # fmt: skip
        for lane in range(lanes):
            outflow = trial[lane]
            storage[lane] = max(storage[lane] + step_s * (flow_m3s[step, lane] - outflow), 0.0)
            flow_m3s[step, lane] = previous[lane] = outflow
            steady[lane] = next_steady[lane]
        if step == kept_steps - 1:
            keep(storage, state[0])
            keep(previous, state[1])
