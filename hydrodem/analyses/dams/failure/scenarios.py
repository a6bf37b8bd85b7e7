"""Each scenario of a dam's failure, spread over the valley below it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrodem.analyses.dams.failure.placed import Placed
from hydrodem.analyses.dams.failure.pools import LevelPool, cells_below
from hydrodem.inundation.bed import Bed
from hydrodem.inundation.flood_map import spread_over
from hydrodem.inundation.forcing import Forcing, Known, Mouth, evenly
from hydrodem.inundation.given_flows import Records
from hydrodem.inundation.period import Period
from hydrodem.inundation.result import Inundation
from hydrodem.inundation.settings import Settings
from hydrodem.inundation.solver.arrays import RISE_M
from hydrodem.support.durations import DAY_S
from hydrodem.support.errors import InputError, figure, warn
from hydrodem.support.given import Json

SCENARIOS = ("no_flood", "crest_level", "flood_alone", "gate_failure")
LONGEST_S = 10.0 * DAY_S
WAVE_M_S = 1.5  # a slow flood's speed, for the time in which it crosses the area


class Scenario(NamedTuple):
    flood_map: Inundation
    dams: list[Json]
    routing: pd.DataFrame


def closed_by(bed: Bed, dams: Sequence[Placed]) -> tuple[Bed, list[Placed]]:
    """Each dam is a wall, and its pool a hole. A pool stops short of the dam above it."""
    first, closed, z_m = dams[0], [dams[0]], bed.elevation_m.copy()
    is_foot = np.zeros(bed.grid.shape, bool)
    for dam in dams:
        is_foot.flat[cells_below(dam, bed)] = True
    is_foot = ndimage.binary_dilation(is_foot, iterations=3)
    z_m[first.site.is_barrier | (first.site.is_pool & first.site.is_closed)] = np.nan
    for dam in dams[1:]:
        near = ndimage.binary_dilation(dam.site.is_barrier, iterations=3)
        if not near.flat[first.site.river].any():
            raise InputError(f"'{dam.dam.name}' is not on the river below '{first.dam.name}'.")
        is_pool = dam.site.is_pool & ~np.isnan(z_m) & (~is_foot | near)
        z_m[is_pool | dam.site.is_barrier] = np.nan
        closed.append(replace(dam, site=replace(dam.site, is_pool=is_pool)))
    return replace(bed, elevation_m=z_m), closed


def scenarios_of(first: Placed) -> list[str]:
    has = {"flood_alone": first.flood.flow_m3s.any(), "gate_failure": first.dam.gating is not None}
    return [name for name in SCENARIOS if has.get(name, True)]


def run_scenario(
    name: str, dams: Sequence[Placed], bed: Bed, settings: Settings, records: Records, threads: int
) -> Scenario:
    """Time 0 is when the dam begins to fail; for the flood alone, when the flood begins."""
    first, flood = dams[0], dams[0].flood
    crossing_s = first.site.river.size * bed.grid.cell_size_m / WAVE_M_S
    pools = [LevelPool.of(dam, bed, "downstream") for dam in dams[1:]]
    forcings: list[Forcing]
    if name == "flood_alone":
        times_s, flow_m3s = (
            np.append(flood.times_s, 2 * LONGEST_S),
            np.append(flood.flow_m3s, flood.flow_m3s[-1]),
        )
        if flow_m3s[-1] < 0.1 * flow_m3s.max():  # it has passed, and its last flow need not be held
            times_s, flow_m3s = flood.times_s, flood.flow_m3s
        river = Known(
            count=1,
            sources=evenly(cells_below(first, bed)),
            mouths=[Mouth(first.site.toe, flow_m3s.max())],
            edges_s=times_s,
            first=flow_m3s[np.newaxis, :-1],
            last=flow_m3s[np.newaxis, 1:],
        )
        forcings, lead_s, least_s = [river, *pools], 0.0, float(times_s[flow_m3s.argmax()])
    else:
        pools.insert(0, LevelPool.of(first, bed, name))
        forcings, lead_s, least_s = [*pools], 0.0, 0.0
        if name == "crest_level" and flood.flow_m3s.any():
            lead_s = flood.breach_s if flood.times_s.size > 1 else crossing_s
            least_s = max(flood.times_s[flood.flow_m3s.argmax()] - flood.breach_s, 0)
    period = Period(LONGEST_S, None, lead_s, least_s, least_s + crossing_s)
    if settings.duration_s is not None:
        period = Period(
            settings.duration_s + (name == "flood_alone") * flood.breach_s, None, lead_s
        )
    result = spread_over(bed, settings, records, forcings, period, threads, f"Spreading {name}")
    end_s, leaving_m3s = float(result.found.times_s[-1]), result.outflow.flow_m3s
    is_cut = settings.duration_s is not None and leaving_m3s.iloc[-1] >= 0.999 * leaving_m3s.max()
    if end_s >= LONGEST_S or (is_cut and name != "flood_alone"):
        warn(
            f"The peak of {name} has not left the area after {figure(end_s / 3600)} h, where it "
            "ends."
        )
    for pool in (pool for pool in pools if pool.scenario == "downstream"):
        _paint(result, pool)
    tables = {pool.placed.dam.name: pool.table() for pool in pools}
    routing = pd.concat(tables, names=["dam", None]).reset_index(0) if tables else pd.DataFrame()
    return Scenario(result, [pool.figures(end_s) for pool in pools], routing)


def _paint(result: Inundation, pool: LevelPool) -> None:
    """Put on the maps how far a pool downstream rises over its shores and its normal level."""
    table, found, is_pool = pool.table(), result.found, pool.placed.site.is_pool
    ground_m = np.maximum(result.bed.relief_m[is_pool], table.level_m.iloc[0])
    later = table[table.time_s >= 0]
    result.bed.elevation_m[is_pool] = ground_m
    found.max_depth_m[is_pool] = np.maximum(table.level_m.max() - ground_m, 0)
    found.final_depth_m[is_pool] = np.maximum(table.level_m.iloc[-1] - ground_m, 0)
    risen_m = np.maximum(ground_m, later.level_m.iloc[0]) + RISE_M
    reached = np.searchsorted(np.maximum.accumulate(later.level_m), risen_m)
    found.arrival_s[is_pool] = np.append(later.time_s, np.inf)[reached]
