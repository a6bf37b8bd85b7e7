"""Running the kernel over every sub-basin, and reading any cell from what is kept."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydrodem.arrays import Floats
from hydrodem.engine.kernel import (
    FINAL_STORAGE,
    INITIAL_STORAGE,
    LOSSES,
    NET_RAIN,
    VOLUMES,
    CellResults,
    Model,
    run_subbasin,
)
from hydrodem.engine.threads import run_upstream_first
from hydrodem.progress import report_progress


class Upstream(NamedTuple):
    """What reached a cell from its whole basin."""

    flow_m3s: Floats
    rain_m3: Floats  # by step
    net_rain_m3: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A run's results. The arrays have a row per sub-basin, and cover its own cells only."""

    model: Model
    cells: CellResults
    outflows_m3s: Floats
    rain_m3: Floats
    volumes_m3: Floats

    def upstream_of(self, cell: int) -> Upstream:
        """Unless `cell` ends a sub-basin, the part of one that lies above it is run again."""
        tree = self.model.tree
        above = slice(*np.searchsorted(tree.outlets, [cell, cell + tree.upstream_cells[cell]]))
        rain_m3 = self.rain_m3[above].sum(axis=0)
        net_rain_m3 = self.volumes_m3[above, NET_RAIN].sum()
        if cell in tree.outlets[above][:1]:
            flow_m3s = self.outflows_m3s[above.start].copy()
        else:
            flow_m3s, own_m3, volumes = run_subbasin(
                self.model, cell, self.outflows_m3s, _results(0)
            )
            rain_m3, net_rain_m3 = rain_m3 + own_m3, net_rain_m3 + volumes[NET_RAIN]
        return Upstream(flow_m3s[: self.model.kept_steps], rain_m3, float(net_rain_m3))

    def balance(self) -> dict[str, float]:
        """The water balance. Each term is summed by itself, and none is a remainder."""
        model, volumes_m3 = self.model, self.volumes_m3.sum(axis=0)
        leaving = model.tree.downstream[model.tree.outlets] < 0
        gained = {"rain_m3": float(self.rain_m3.sum()), "melt_m3": 0.0, "inflow_m3": 0.0}
        terms: dict[str, Any] = gained | {
            "losses_m3": volumes_m3[LOSSES],
            "initial_storage_m3": volumes_m3[INITIAL_STORAGE],
            "final_storage_m3": volumes_m3[FINAL_STORAGE],
            "outflow_m3": self.outflows_m3s[leaving, : model.kept_steps].sum() * model.step_s,
        }
        supply_m3 = sum(gained.values()) + terms["initial_storage_m3"]
        error_m3 = supply_m3 - terms["losses_m3"] - terms["final_storage_m3"] - terms["outflow_m3"]
        terms["relative_error"] = abs(error_m3) / (supply_m3 or 1.0)
        return {name: float(value) for name, value in terms.items()}


def solve(model: Model, threads: int) -> Solution:
    count, steps = model.tree.outlets.size, len(model.rain.series)
    solution = Solution(
        model,
        _results(model.tree.downstream.size),
        np.empty((count, steps)),
        np.empty((count, model.kept_steps)),
        np.empty((count, len(VOLUMES))),
    )

    def run(subbasin: int) -> None:
        outlet = int(model.tree.outlets[subbasin])
        (
            solution.outflows_m3s[subbasin],
            solution.rain_m3[subbasin],
            solution.volumes_m3[subbasin],
        ) = run_subbasin(model, outlet, solution.outflows_m3s, solution.cells)

    for done in run_upstream_first(model.tree, run, threads):
        report_progress("Simulating", done / count)
    return solution


def _results(cells: int) -> CellResults:
    return CellResults(np.empty(cells), np.empty(cells, np.int32), np.empty(cells))
