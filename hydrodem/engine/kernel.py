"""The compiled kernel: rain, snow, losses, reservoir cells and routing over one sub-basin."""

from typing import NamedTuple

import numpy as np

from hydrodem.engine.model import Model
from hydrodem.engine.schedule import EMPTY_SLOT, OUTLET_SLOT, Schedule, schedule_subbasin
from hydrodem.engine.state import (
    CHANNEL_M3,
    OVERBANK_M3,
    RESERVOIR_MM,
    SNOW_MM,
    SOIL_MM,
    STATES,
    first_state,
    stored_m3,
)
from hydrodem.processes.rain.field import during, fill_rain, prepare_rain
from hydrodem.processes.routing.floodplain import spill
from hydrodem.processes.routing.muskingum_cunge import LOOK_AHEAD_STEPS, route
from hydrodem.processes.runoff.losses.dispatch import take_losses
from hydrodem.processes.runoff.losses.law import DRAINED_MM, EVAPORATED_MM, LOST_MM, NET_MM, Block
from hydrodem.processes.runoff.reservoir_kernel import pass_through_reservoirs
from hydrodem.processes.runoff.snow_kernel import melt_snow
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.lanes import across

# The sixth is the net rain times the number of its step, from which its centroid follows.
MELT, LOSSES, EVAPORATION, DEEP_DRAINAGE, NET_RAIN, NET_RAIN_MOMENT = range(6)
INITIAL_STORAGE, FINAL_STORAGE, VOLUMES = 6, 7, 8
_TILE = 160  # steps moved at a time between a batch and the pending hydrographs, to stay in cache


class CellResults(NamedTuple):
    """Each is filled in unless it is empty."""

    peak_m3s: Floats
    peak_step: Ints
    rain_mm: Floats
    states: Floats  # at the end


class Totals(NamedTuple):
    """Of a sub-basin's own cells, but for the flow."""

    flow_m3s: Floats  # at the outlet, with the look-ahead
    rain_m3: Floats  # by step
    wet_m2: Floats  # area times wetness, by step; empty unless the soil holds water
    volumes_m3: Floats


@kernel
def run_subbasin(model: Model, outlet: int, outflows_m3s: Floats, results: CellResults) -> Totals:
    """Compute the cells above `outlet`, given the outflows of the sub-basins that enter them.

    A cell needs its inflow one step ahead. So a block runs on for as many steps as the longest
    path has cells, and the next block repeats them: its length then changes nothing.
    """
    plan = schedule_subbasin(model.tree, outlet)
    steps, kept, (batches, lanes) = len(model.rain.series), model.kept_steps, plan.cells.shape
    ahead = max(plan.levels, LOOK_AHEAD_STEPS)
    block = max(model.block_steps, model.block_steps * ahead // 250)
    block = -(kept // (kept // -block))  # all of one length
    wet_m2 = np.zeros(kept * model.soil.holds_water)
    totals = Totals(np.zeros(steps), np.zeros(kept), wet_m2, np.zeros(VOLUMES))
    states = np.zeros((batches, STATES, lanes))
    for first in range(0, kept, block):
        last = min(first + block, kept)
        end = min(last + ahead, steps)
        _run_block(model, plan, (first, last, end), outflows_m3s, states, totals, results)
    for number in range(batches if results.states.size else 0):
        for lane in range(plan.filled[number]):
            for row in range(STATES):
                results.states[plan.cells[number, lane], row] = states[number, row, lane]
    return totals


@kernel
def _run_block(
    model: Model,
    plan: Schedule,
    span: tuple[int, int, int],
    outflows_m3s: Floats,
    states: Floats,
    totals: Totals,
    results: CellResults,
) -> None:
    """Run the steps from the first to the end, and keep those before the last."""
    first, last, end = span
    steps, kept, lanes = end - first, last - first, plan.cells.shape[1]
    rain, volumes_m3 = during(model.rain, first, end), totals.volumes_m3
    near, with_soil = prepare_rain(rain, plan.cells.reshape(-1)), model.soil.holds_water

    pending = np.zeros((plan.slots, steps | 1))  # an odd length spreads the rows over the cache
    for i, tributary in enumerate(plan.tributaries):
        for step in range(steps):
            pending[plan.tributary_slots[i], step] += outflows_m3s[tributary, first + step]

    batch = np.empty((steps, lanes))  # rain, then net rain, runoff, inflow and outflow in turn
    rain_m3, wet_m2 = np.zeros((kept, lanes)), np.zeros((kept * with_soil, lanes))
    for number, filled in enumerate(plan.filled):
        cells, state = plan.cells[number], states[number]
        area_m2, m3_per_mm = across(model.area_m2, cells), np.empty(lanes)
        for lane in range(lanes):
            area_m2[lane] *= lane < filled
            m3_per_mm[lane] = area_m2[lane] * 1e-3
        if first == 0:
            first_state(model, cells, state)
            volumes_m3[INITIAL_STORAGE] += stored_m3(state, m3_per_mm, with_soil)

        fill_rain(rain, near, cells, batch)
        rain_mm = _tally_rain(batch, m3_per_mm, rain_m3)
        block = Block(cells, first, kept, state[SOIL_MM:RESERVOIR_MM], area_m2, wet_m2)
        _to_recharge(batch, model, block, state[SNOW_MM], volumes_m3)
        pass_through_reservoirs(batch, model.recession, state[RESERVOIR_MM], kept)
        _take_inflows(batch, m3_per_mm, model.step_s, pending, plan.inflow_slots[number])
        route(batch, model.reaches, cells, state[CHANNEL_M3:OVERBANK_M3], model.step_s, kept)
        spill(batch, model.floodplains, cells, state[OVERBANK_M3], model.step_s, kept)
        _pass_on(batch, pending, plan.outflow_slots[number, :filled])

        if last == model.kept_steps:
            volumes_m3[FINAL_STORAGE] += stored_m3(state, m3_per_mm, with_soil)
        if results.peak_m3s.size:
            _record(batch[:kept], first, rain_mm, cells[:filled], results)

    for step in range(steps):
        totals.flow_m3s[first + step] = pending[OUTLET_SLOT, step]
    _add_lanes(rain_m3, totals.rain_m3[first:])
    _add_lanes(wet_m2, totals.wet_m2[first:])


@kernel
def _to_recharge(
    batch: Floats, model: Model, block: Block, pack_mm: Floats, volumes_m3: Floats
) -> None:
    """Turn rain into recharge. Rain that falls as snow is a loss, and comes back as melt."""
    steps, lanes = batch.shape
    air_c = model.snow.air_c[block.first : block.first + steps]
    spared = np.empty((air_c.size, lanes))
    melt_mm, snowfall_mm, spared_mm = melt_snow(
        batch, spared, model.snow, air_c, block.cells, pack_mm, block.kept
    )
    taken = take_losses(batch, model.soil, block)
    for step in range(len(spared)):
        for lane in range(lanes):
            batch[step, lane] += spared[step, lane]
    moment_mm = _first_moment(batch[: block.kept])
    for lane in range(lanes):
        m3_per_mm, net_mm = block.area_m2[lane] * 1e-3, taken[NET_MM, lane] + spared_mm[lane]
        volumes_m3[MELT] += melt_mm[lane] * m3_per_mm
        volumes_m3[LOSSES] += (taken[LOST_MM, lane] + snowfall_mm[lane]) * m3_per_mm
        volumes_m3[EVAPORATION] += taken[EVAPORATED_MM, lane] * m3_per_mm
        volumes_m3[DEEP_DRAINAGE] += taken[DRAINED_MM, lane] * m3_per_mm
        volumes_m3[NET_RAIN] += net_mm * m3_per_mm
        volumes_m3[NET_RAIN_MOMENT] += (moment_mm[lane] + block.first * net_mm) * m3_per_mm


@kernel
def _add_lanes(by_lane: Floats, by_step: Floats) -> None:
    for step in range(by_lane.shape[0]):
        for lane in range(by_lane.shape[1]):
            by_step[step] += by_lane[step, lane]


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
def _record(
    flow_m3s: Floats, first: int, rain_mm: Floats, cells: Ints, results: CellResults
) -> None:
    steps, lanes = flow_m3s.shape
    peak_m3s, peak_step = np.zeros(lanes), np.zeros(lanes)
    for step in range(steps):
        for lane in range(lanes):
            # Steps only rise, so max() can stand in for a branch.
            higher = step if flow_m3s[step, lane] > peak_m3s[lane] else 0.0
            peak_step[lane] = max(peak_step[lane], higher)
            peak_m3s[lane] = max(peak_m3s[lane], flow_m3s[step, lane])
    for lane, cell in enumerate(cells):
        if peak_m3s[lane] > results.peak_m3s[cell]:
            results.peak_m3s[cell] = peak_m3s[lane]
            results.peak_step[cell] = first + peak_step[lane]
        results.rain_mm[cell] += rain_mm[lane]
