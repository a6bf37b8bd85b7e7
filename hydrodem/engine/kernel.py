"""The compiled kernel: rain, snow, losses, reservoir cells and routing over one sub-basin."""

from typing import NamedTuple

import numpy as np

from hydrodem.engine.dams_and_inflows import Work
from hydrodem.engine.schedule import EMPTY_SLOT, OUTLET_SLOT, Tree, schedule_subbasin
from hydrodem.processes.rain.field import RainField, fill_rain, prepare_rain
from hydrodem.processes.routing.floodplain import Floodplains, spill
from hydrodem.processes.routing.muskingum_cunge import Reaches, route
from hydrodem.processes.runoff.losses.dispatch import take_losses
from hydrodem.processes.runoff.losses.law import Soil
from hydrodem.processes.runoff.reservoir_kernel import Recession, pass_through_reservoirs
from hydrodem.processes.runoff.snow_kernel import Snowpack, melt_snow
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.lanes import across

# The fourth is the net rain times the number of its step, from which its centroid follows.
MELT, LOSSES, NET_RAIN, NET_RAIN_MOMENT, INITIAL_STORAGE, FINAL_STORAGE = VOLUMES = range(6)
_TILE = 160  # steps moved at a time between a batch and the pending hydrographs, to stay in cache


class Model(NamedTuple):
    """All that the kernel reads. Arrays have a value per cell, or one value for all."""

    tree: Tree
    area_m2: Floats
    rain: RainField
    snow: Snowpack
    soil: Soil
    recession: Recession
    reaches: Reaches
    floodplains: Floodplains
    initial_flow_m3s: Floats
    step_s: float
    kept_steps: int  # the rain's series runs a few steps further, for the routing's look-ahead
    works: tuple[Work, ...] = ()  # applied between sub-basins, and taken off before the kernel


class CellResults(NamedTuple):
    peak_m3s: Floats
    peak_step: Ints
    rain_mm: Floats


@kernel
def run_subbasin(
    model: Model, outlet: int, outflows_m3s: Floats, results: CellResults
) -> tuple[Floats, Floats, Floats]:
    """Compute the cells above `outlet`, given the outflows of the sub-basins that enter them.

    Fills in those cells of `results`, unless it is empty. Returns the outlet's hydrograph, the
    rain on these cells in m³ by step, and their VOLUMES in m³.
    """
    plan = schedule_subbasin(model.tree, outlet)
    steps, kept, lanes = model.rain.series.shape[0], model.kept_steps, plan.cells.shape[1]
    near = prepare_rain(model.rain, plan.cells.reshape(-1))

    pending = np.zeros((plan.slots, steps | 1))  # an odd length spreads the rows over the cache
    for i, tributary in enumerate(plan.tributaries):
        for step in range(steps):
            pending[plan.tributary_slots[i], step] += outflows_m3s[tributary, step]

    batch = np.empty((steps, lanes))  # rain, then net rain, runoff, inflow and outflow in turn
    rain_m3, volumes_m3 = np.zeros((kept, lanes)), np.zeros(FINAL_STORAGE + 1)
    for number, filled in enumerate(plan.filled):
        cells = plan.cells[number]
        m3_per_mm = across(model.area_m2, cells)
        for lane in range(lanes):
            m3_per_mm[lane] *= 1e-3 if lane < filled else 0.0

        fill_rain(model.rain, near, cells, batch)
        rain_mm = _tally_rain(batch, m3_per_mm, rain_m3)
        melt_mm, lost_mm, net_mm = _to_recharge(batch, model.snow, model.soil, cells, kept)
        moment_mm = _first_moment(batch[:kept])
        first_mm, last_mm = pass_through_reservoirs(batch, model.recession, cells, kept)
        _take_inflows(batch, m3_per_mm, model.step_s, pending, plan.inflow_slots[number])
        first_m3, last_m3 = route(
            batch, model.reaches, model.initial_flow_m3s, cells, model.step_s, kept
        )
        first_out_m3, last_out_m3 = spill(
            batch, model.floodplains, model.initial_flow_m3s, cells, model.step_s, kept
        )
        _pass_on(batch, pending, plan.outflow_slots[number, :filled])

        for lane in range(filled):
            volumes_m3[MELT] += melt_mm[lane] * m3_per_mm[lane]
            volumes_m3[LOSSES] += lost_mm[lane] * m3_per_mm[lane]
            volumes_m3[NET_RAIN] += net_mm[lane] * m3_per_mm[lane]
            volumes_m3[NET_RAIN_MOMENT] += moment_mm[lane] * m3_per_mm[lane]
            volumes_m3[INITIAL_STORAGE] += first_mm[lane] * m3_per_mm[lane] + first_m3[lane]
            volumes_m3[INITIAL_STORAGE] += first_out_m3[lane]
            volumes_m3[FINAL_STORAGE] += last_mm[lane] * m3_per_mm[lane] + last_m3[lane]
            volumes_m3[FINAL_STORAGE] += last_out_m3[lane]
        if results.peak_m3s.size:
            _record(batch[:kept], rain_mm, cells[:filled], results)

    rain_by_step_m3 = np.zeros(kept)
    for step in range(kept):
        for lane in range(lanes):
            rain_by_step_m3[step] += rain_m3[step, lane]
    return pending[OUTLET_SLOT, :steps].copy(), rain_by_step_m3, volumes_m3


@kernel
def _to_recharge(
    batch: Floats, snow: Snowpack, soil: Soil, cells: Ints, kept: int
) -> tuple[Floats, Floats, Floats]:
    """Turn rain into recharge. Returns each cell's melt, losses and recharge, in mm.

    Rain that falls as snow counts among the losses, and comes back as melt.
    """
    steps, lanes = batch.shape
    spared = np.empty((snow.air_c.size, lanes))
    melt_mm, snowfall_mm, spared_mm = melt_snow(batch, spared, snow, cells, kept)
    lost_mm, net_mm = take_losses(batch, soil, cells, kept)
    if spared.size:
        for step in range(steps):
            for lane in range(lanes):
                batch[step, lane] += spared[step, lane]
        for lane in range(lanes):
            lost_mm[lane] += snowfall_mm[lane]
            net_mm[lane] += spared_mm[lane]
    return melt_mm, lost_mm, net_mm


@kernel
def _tally_rain(rain_mm: Floats, m3_per_mm: Floats, rain_m3: Floats) -> Floats:
    """Add a batch's rain to the volumes by step, and return each cell's total."""
    total_mm = np.zeros(m3_per_mm.size)
    for step in range(rain_m3.shape[0]):
        for lane in range(m3_per_mm.size):
            total_mm[lane] += rain_mm[step, lane]
            rain_m3[step, lane] += rain_mm[step, lane] * m3_per_mm[lane]
    return total_mm


@kernel
def _first_moment(depth_mm: Floats) -> Floats:
    steps, lanes = depth_mm.shape
    moment_mm = np.zeros(lanes)
    for step in range(steps):
        for lane in range(lanes):
            moment_mm[lane] += step * depth_mm[step, lane]
    return moment_mm


@kernel
def _take_inflows(
    batch: Floats, m3_per_mm: Floats, step_s: float, pending: Floats, slots: Ints
) -> None:
    """Turn runoff depths into flows, add what comes from upstream, and clear those slots."""
    steps, lanes = batch.shape
    for step in range(steps):
        for lane in range(lanes):
            batch[step, lane] *= m3_per_mm[lane] * (1.0 / step_s)
    for first in range(0, steps, _TILE):
        tile = batch[first : first + _TILE]
        for lane in range(lanes):
            if slots[lane] != EMPTY_SLOT:
                inflow = pending[slots[lane], first:]
                for step in range(len(tile)):
                    tile[step, lane] += inflow[step]
                    inflow[step] = 0.0


@kernel
def _pass_on(batch: Floats, pending: Floats, slots: Ints) -> None:
    for first in range(0, len(batch), _TILE):
        tile = batch[first : first + _TILE]
        for lane in range(slots.size):
            inflow = pending[slots[lane], first:]
            for step in range(len(tile)):
                inflow[step] += tile[step, lane]


@kernel
def _record(flow_m3s: Floats, rain_mm: Floats, cells: Ints, results: CellResults) -> None:
    steps, lanes = flow_m3s.shape
    peak_m3s, peak_step = np.zeros(lanes), np.zeros(lanes)
    for step in range(steps):
        for lane in range(lanes):
            # Steps only rise, so max() can stand in for a branch.
            higher = step if flow_m3s[step, lane] > peak_m3s[lane] else 0.0
            peak_step[lane] = max(peak_step[lane], higher)
            peak_m3s[lane] = max(peak_m3s[lane], flow_m3s[step, lane])
    for lane, cell in enumerate(cells):
        results.peak_m3s[cell], results.peak_step[cell] = peak_m3s[lane], peak_step[lane]
        results.rain_mm[cell] = rain_mm[lane]
