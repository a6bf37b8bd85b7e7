"""What a batch of cells carries from one block of steps to the next: a row for each store.

Each process starts from its rows, and leaves in them what it holds after the steps that are kept.
"""

import numpy as np

from hydrodem.engine.model import Model
from hydrodem.processes.routing.floodplain import steady_overbank_m3
from hydrodem.processes.routing.muskingum_cunge import steady_storage_m3, storage_factor_at
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.lanes import at

# The soil has three rows. A channel's storage is followed by its last outflow.
SNOW_MM, SOIL_MM, RESERVOIR_MM, CHANNEL_M3, OUTFLOW_M3S, OVERBANK_M3, STATES = 0, 1, 4, 5, 6, 7, 8


@kernel
def first_state(model: Model, cells: Ints, state: Floats) -> None:
    """The rivers start steady, unless a warm-up has left them otherwise."""
    reaches, plains = model.reaches, model.floodplains
    for lane, cell in enumerate(cells):
        flow_m3s, factor = at(model.initial_flow_m3s, cell), storage_factor_at(reaches, cell)
        state[SNOW_MM, lane] = at(model.snow.initial_mm, cell)
        state[SOIL_MM, lane] = at(model.soil.initial_mm, cell)
        state[RESERVOIR_MM, lane] = model.recession.initial_mm[int(at(model.recession.zone, cell))]
        state[CHANNEL_M3, lane] = steady_storage_m3(flow_m3s, factor, reaches.is_linear)
        state[OUTFLOW_M3S, lane] = flow_m3s
        if plains.spread.size and plains.row_of[cell] >= 0:
            state[OVERBANK_M3, lane] = steady_overbank_m3(plains, plains.row_of[cell], flow_m3s)
        for row in range(model.warmed.shape[1]):
            if not np.isnan(model.warmed[cell, row]):
                state[row, lane] = model.warmed[cell, row]


@kernel
def stored_m3(state: Floats, m3_per_mm: Floats, with_soil: bool) -> float:
    """Snow is left out, as the balance counts it among the losses until it melts."""
    total_m3 = 0.0
    for lane in range(m3_per_mm.size):
        if m3_per_mm[lane] > 0:
            for row in range(SOIL_MM if with_soil else RESERVOIR_MM, CHANNEL_M3):
                total_m3 += state[row, lane] * m3_per_mm[lane]
            total_m3 += state[CHANNEL_M3, lane] + state[OVERBANK_M3, lane]
    return total_m3
