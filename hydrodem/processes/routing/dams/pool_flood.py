"""A whole flood through a pool, with its gates worked on steps of their own."""

import numpy as np

from hydrodem.processes.routing.dams.dam import PoolStart
from hydrodem.processes.routing.dams.level_pool import PoolRun, route_pool
from hydrodem.support.arrays import Floats

GATE_STEP_S = 300  # Girón's rule depends on its step, which must not be that of the inflow's rows
MOST_GATE_STEPS = 5_000_000
FINENESS = 4.0  # of a pool's substeps, under step means


def route_flood(
    start: PoolStart, first_m3s: Floats, last_m3s: Floats, steps_s: Floats, fineness: float
) -> PoolRun:
    """As `route_pool`."""
    if not start.rule.ramp_m3s_s:
        return route_pool(*start, first_m3s, last_m3s, steps_s, fineness)
    parts = np.ceil(steps_s / max(GATE_STEP_S, float(steps_s.sum()) / MOST_GATE_STEPS)).astype(int)
    edges = np.append(0, parts.cumsum())
    step = np.repeat(np.arange(parts.size), parts)
    change_m3s = ((last_m3s - first_m3s) / parts)[step]
    own_m3s = first_m3s[step] + change_m3s * (np.arange(step.size) - edges[step])
    fine = route_pool(*start, own_m3s, own_m3s + change_m3s, (steps_s / parts)[step], fineness)
    return fine._replace(
        storage_m3=fine.storage_m3[edges],
        outflow_m3s=fine.outflow_m3s[edges],
        released_m3=np.add.reduceat(fine.released_m3, edges[:-1]),
    )
