"""The water that a river holds outside its banks, which it takes from a flood and gives back.

A floodplain is a table of flow against storage: what the whole section holds at that steady
flow, over what the channel would hold between walls. It acts on the channel's outflow.
"""

from typing import NamedTuple

import numpy as np

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.support.lanes import keep

_LEAST_S = 1e-9


class Floodplains(NamedTuple):
    """A table's columns start at the bankfull flow. It is linear between them, and past the end."""

    row_of: Ints  # for each cell, or -1 if it has no floodplain
    flow_m3s: Floats
    storage_m3: Floats
    spread: Floats  # Muskingum's 1 - 2X, which for Cunge is the cell Reynolds number D

    def slowed(self, factor: float) -> "Floodplains":
        return self._replace(storage_m3=self.storage_m3 * factor)

    def courant(self, step_s: float) -> Floats:
        """The step, over the time that a wave spends in each floodplain at its slowest."""
        k_s = (np.diff(self.storage_m3) / np.diff(self.flow_m3s)).max(axis=1)
        return step_s / np.maximum(k_s, _LEAST_S)

    def spreading(self, spread: Floats, step_s: float) -> "Floodplains":
        """With this spread; or with more, where more inflow would else give less outflow."""
        least = np.maximum(1 - 2 * self.courant(step_s), -1)
        return self._replace(spread=np.maximum(spread, least))


NO_FLOODPLAINS = Floodplains(np.zeros(0, np.int32), np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))


def rows_of(cells: Ints, count: int) -> Ints:
    """For each of `count` cells, its place among `cells`, or -1."""
    rows = np.full(count, -1, np.int32)
    rows[cells] = np.arange(cells.size)
    return rows


@inlined
def steady_overbank_m3(plains: Floodplains, row: int, flow_m3s: float) -> float:
    flows, stored = plains.flow_m3s[row], plains.storage_m3[row]
    top = 1
    while top < flows.size - 1 and flow_m3s > flows[top]:
        top += 1
    share = max(flow_m3s - flows[top - 1], 0.0) / (flows[top] - flows[top - 1])
    return stored[top - 1] + share * (stored[top] - stored[top - 1])


@kernel
def steady_overbanks_m3(plains: Floodplains, rows: Ints, flow_m3s: Floats) -> Floats:
    stored_m3 = np.empty(rows.size)
    for i in range(rows.size):
        stored_m3[i] = steady_overbank_m3(plains, rows[i], flow_m3s[i])
    return stored_m3


@kernel
def spill(
    flow_m3s: Floats,
    plains: Floodplains,
    cells: Ints,
    state_m3: Floats,
    step_s: float,
    kept_steps: int,
) -> None:
    """Pass a batch of the channels' outflows over their floodplains, in place.

    This is Muskingum at the step's end: the storage is steady at X·inflow + (1 - X)·outflow. On a
    table that needs no iteration.
    """
    if not plains.spread.size:
        return
    steps, lanes = flow_m3s.shape
    storage, highest, outflow_weight = state_m3.copy(), np.zeros(lanes), np.zeros(lanes)
    for step in range(steps):
        for lane in range(lanes):
            highest[lane] = max(highest[lane], flow_m3s[step, lane])
    for lane in range(lanes):
        row = plains.row_of[cells[lane]]
        if row >= 0:
            outflow_weight[lane] = (1.0 + plains.spread[row]) / 2.0
    starts, spans, gains = _pieces(plains, cells, outflow_weight, step_s, highest, storage)

    supply, held = np.empty(lanes), np.empty(lanes)
    for step in range(steps if len(gains) else 0):
        for lane in range(lanes):
            supply[lane] = outflow_weight[lane] * storage[lane] + step_s * flow_m3s[step, lane]
            held[lane] = 0.0
        for piece in range(len(gains)):
            for lane in range(lanes):
                over_m3 = max(supply[lane] - starts[piece, lane], 0.0)
                held[lane] += gains[piece, lane] * min(over_m3, spans[piece, lane])
        for lane in range(lanes):
            flow_m3s[step, lane] += (storage[lane] - held[lane]) * (1.0 / step_s)
            storage[lane] = held[lane]
        if step == kept_steps - 1:
            keep(storage, state_m3)


@kernel
def _pieces(
    plains: Floodplains,
    cells: Ints,
    outflow_weight: Floats,
    step_s: float,
    highest_m3s: Floats,
    first_m3: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The new storage is a broken line in the supply, (1 - X) × the old + the step's inflow.

    Returns the start, span and gain of its pieces, as far as any lane's flow or storage reaches.
    """
    shape, used = (plains.flow_m3s.shape[1] - 1, cells.size), 0
    starts, spans, gains = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for lane in range(cells.size):
        row = plains.row_of[cells[lane]]
        for piece in range(shape[0] if row >= 0 else 0):
            flows, stored = plains.flow_m3s[row, piece:], plains.storage_m3[row, piece:]
            if flows[0] >= highest_m3s[lane] and stored[0] >= first_m3[lane]:
                break
            gain_m3 = stored[1] - stored[0]
            span_m3 = outflow_weight[lane] * gain_m3 + step_s * (flows[1] - flows[0])
            starts[piece, lane] = outflow_weight[lane] * stored[0] + step_s * flows[0]
            spans[piece, lane] = span_m3 if flows.size > 2 else np.inf
            gains[piece, lane] = gain_m3 / span_m3
            used = max(used, piece + 1)
    return starts[:used], spans[:used], gains[:used]
