"""Losses by a curve number that keeps its own water balance."""

import math
from dataclasses import dataclass, fields

import numpy as np

from hydrodem.processes.runoff.losses.curve_number import CurveNumber, retention_mm
from hydrodem.processes.runoff.losses.law import (
    DRAINED_MM,
    EVAPORATED_MM,
    LOST_MM,
    NET_MM,
    TAKEN,
    Block,
    CellValues,
    Losses,
    Soil,
)
from hydrodem.support.arrays import Floats
from hydrodem.support.compiled import kernel
from hydrodem.support.errors import InputError
from hydrodem.support.given import ClassesLike, Duration, SoilGroups, Spatial, TableLike, Word
from hydrodem.support.lanes import across, keep
from hydrodem.support.parameters import declared, parameter
from hydrodem.terrain.network import Network

LONGEST_SUBSTEP_S = 3600  # a day's rain in one piece would give a third more runoff
_TINY_MM = 1e-30  # keeps a store that decays out of the slow, denormal numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class SoilMoisture(Losses, kind="soil"):
    """Losses by a curve number whose retention is the room left in the soil.

    The soil fills with rain, and empties by evaporation and drainage. So the law can run for
    years, and needs `evaporation`. Each number may be a raster.

    Parameters
    ----------
    capacity_mm : float
        The water that the soil can hold.
    drainage_mm_h : float
        How fast a full soil drains. It falls with the fourth power of the wetness.
    return_share : in [0, 1]
        The share of the drainage that comes back to the river.
    settling : duration, or "never"
        The time in which what a storm has lost joins the soil's water.
    initial_abstraction_ratio : in [0, 1]
    initial_wetness : in [0, 1]
        The soil's water over its capacity, when the run or its warm-up begins.
    curve_number, p0_mm, land_cover, soil_group, table : optional
        A map, as `CurveNumber` takes it. The capacity follows the pattern of its retention, and
        keeps `capacity_mm` as its mean over the run's basins.
    """

    capacity_mm: Spatial = parameter(280.0, most=1e4, fit=(30, 1000), usually_fitted=True)
    drainage_mm_h: Spatial = parameter(0.2, least=0, most=1e3, fit=(0.005, 20), usually_fitted=True)
    return_share: Spatial = parameter(0.75, least=0, most=1, fit=(0, 1), usually_fitted=True)
    settling: Duration = parameter("24h", fit=(3, 720), unset=math.inf)
    initial_abstraction_ratio: Spatial = parameter(0.1, least=0, most=1, fit=(0, 0.4))
    initial_wetness: Spatial = parameter(0.5, least=0, most=1, fit=(0, 1), per_event=True)
    curve_number: Spatial | None = None
    p0_mm: Spatial | None = None
    land_cover: ClassesLike | None = None
    land_cover_field: str | None = None
    soil_group: SoilGroups | None = None
    soil_group_field: str | None = None
    drained: bool = False
    table: TableLike | None = None
    table_holds: Word | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._pattern()

    def _pattern(self) -> CurveNumber | None:
        given = {own.name: getattr(self, own.name) for own in fields(self)}
        keys = {k: v for k, v in given.items() if v is not None and k not in declared(self)}
        return CurveNumber(**keys) if keys.keys() - {"drained"} else None

    def _cell_values(self, network: Network, step_h: float) -> CellValues:
        capacity_mm = network.sample(self, "capacity_mm")
        if (pattern := self._pattern()) is not None:
            capacity_mm = capacity_mm * _relative_retention(pattern, network)
        return (
            capacity_mm,
            network.sample(self, "drainage_mm_h") * step_h,
            network.sample(self, "return_share"),
            network.sample(self, "initial_abstraction_ratio"),
        )

    def soil(self, network: Network, step_s: float) -> Soil:
        substeps = math.ceil(step_s / LONGEST_SUBSTEP_S)
        soil = super().soil(network, step_s / substeps)
        initial_mm = soil.parameters[0] * network.sample(self, "initial_wetness")
        return soil._replace(holds_water=True, initial_mm=initial_mm, substeps=substeps)


def _relative_retention(pattern: CurveNumber, network: Network) -> Floats:
    retention = np.maximum(retention_mm.py_func(pattern.curve_numbers(network), 1.0), 0)  # type: ignore[attr-defined]
    if not retention.any():
        raise InputError("Every curve number is 100, so the soil's capacity has no pattern.")
    weights = network.area_m2 if retention.size > 1 else None
    return retention / np.average(retention, weights=weights)


@kernel
def take(depth_mm: Floats, soil: Soil, block: Block) -> Floats:
    """The state is the soil's water, and what recent rain lost to abstraction and infiltration."""
    (steps, lanes), cells, share = depth_mm.shape, block.cells, 1.0 / soil.substeps
    capacity, drainage = across(soil.parameters[0], cells), across(soil.parameters[1], cells)
    returning, ratio = across(soil.parameters[2], cells), across(soil.parameters[3], cells)
    state, source = block.state_mm, across(soil.demand.source, cells).astype(np.uint32)
    water, abstracted, soaked = state[0].copy(), state[1].copy(), state[2].copy()
    per_mm, rain, demand = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        per_mm[lane] = 1.0 / max(capacity[lane], _TINY_MM)
    totals, runoff, drained = np.zeros((TAKEN, lanes)), np.zeros(lanes), np.zeros(lanes)
    evaporated, all_runoff, all_drained = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    unmet, memory, area_m2, wet_m2 = np.empty(lanes), soil.memory, block.area_m2, block.wet_m2
    demands = soil.demand.depth_mm[block.first :]

    # Short loops, each with few arrays: a long one would not be vectorised.
    for step in range(steps):
        for lane in range(lanes):
            rain[lane], depth_mm[step, lane] = depth_mm[step, lane] * share, 0.0
        if demands.shape[1] > 1:
            for lane in range(lanes):
                demand[lane] = demands[step, source[lane]] * share
        else:
            for lane in range(lanes):
                demand[lane] = demands[step, 0] * share
        for _ in range(soil.substeps):
            for lane in range(lanes):
                room = capacity[lane] - water[lane]
                first = min(rain[lane], max(ratio[lane] * room - abstracted[lane], 0.0))
                rest, left = rain[lane] - first, max(room - soaked[lane], 0.0)
                soaks = rest * min(left * left / max(room * room + rest * left, 1e-300), 1.0)
                abstracted[lane] += first
                soaked[lane] += soaks
                runoff[lane] = rest - soaks
            for lane in range(lanes):
                dried = min(demand[lane], abstracted[lane])
                recent = abstracted[lane] - dried + soaked[lane]
                abstracted[lane] = max((abstracted[lane] - dried) * memory - _TINY_MM, 0.0)
                soaked[lane] = max(soaked[lane] * memory - _TINY_MM, 0.0)
                water[lane] += (1.0 - memory) * recent
                evaporated[lane] += dried
                unmet[lane] = demand[lane] - dried
            for lane in range(lanes):
                wet = min(water[lane] * per_mm[lane], 1.0)
                drains = min(drainage[lane] * (wet * wet) * (wet * wet), water[lane])
                dried = min(unmet[lane] * wet * (2.0 - wet), water[lane] - drains)
                held = max(water[lane] - drains - dried - _TINY_MM, 0.0)
                over = min(max(held + soaked[lane] - capacity[lane], 0.0), held)
                water[lane], drained[lane] = held - over, drains + over
                evaporated[lane] += dried
            for lane in range(lanes):
                depth_mm[step, lane] += runoff[lane] + returning[lane] * drained[lane]
                all_runoff[lane] += runoff[lane]
                all_drained[lane] += drained[lane]
        if step < len(wet_m2):
            for lane in range(lanes):
                wet_m2[step, lane] += water[lane] * per_mm[lane] * area_m2[lane]
        if step == block.kept - 1:
            for row, own in enumerate((water, abstracted, soaked)):
                keep(own, state[row])
            for lane in range(lanes):
                deep = (1.0 - returning[lane]) * all_drained[lane]
                totals[NET_MM, lane] = all_runoff[lane] + returning[lane] * all_drained[lane]
                totals[EVAPORATED_MM, lane], totals[DRAINED_MM, lane] = evaporated[lane], deep
                totals[LOST_MM, lane] = evaporated[lane] + deep
    return totals
