"""A network grouped into larger units, to simulate faster without coarsening the DEM."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrodem.formats.gis.stored import Raster
from hydrodem.support.arrays import Floats, Ints
from hydrodem.terrain.network import Network
from hydrodem.terrain.tree import add_downstream


@dataclass(frozen=True, eq=False)
class Units(Network):
    """Each unit is a set of the fine network's cells, one of which stands for it in `cells`."""

    fine: Network
    unit_of: Ints  # for each fine cell

    @classmethod
    def of(cls, fine: Network, unit_of: Ints, downstream: Ints) -> "Units":
        cells = np.empty(downstream.size, np.int32)
        cells[unit_of] = fine.cells
        return cls(fine.drainage, cells, downstream, fine, unit_of, reuse=fine.reuse)

    @cached_property
    def upstream_km2(self) -> Floats:
        return add_downstream(self.downstream, self.area_m2 / 1e6)

    def total(self, values: Floats) -> Floats:
        """The sum of a fine quantity over each unit."""
        return np.bincount(self.unit_of, values).astype(float, copy=False)

    def mean(self, values: Floats) -> Floats:
        return self.total(values * self.fine.area_m2) / self.area_m2

    @cached_property
    def area_m2(self) -> Floats:
        return self.total(self.fine.area_m2)

    @cached_property
    def centres_m(self) -> tuple[Floats, Floats]:
        grid = self.drainage.grid
        return grid.in_metres(*map(self.mean, grid.centres(self.fine.cells)))

    @property
    def ungrouped(self) -> Network:
        return self.fine

    def holding(self, cell: int) -> int | None:
        index = self.fine.holding(cell)
        return None if index is None else int(self.unit_of[index])

    def share_of_flow(self, cell: int) -> float:
        return float(self.drainage.upstream_km2.flat[cell] / self.upstream_km2[self.holding(cell)])

    def flows_at(self, cells: Ints | slice, flow_m3s: Floats) -> Floats:
        units, area_km2 = (
            self.unit_of[cells],
            self.drainage.upstream_km2.flat[self.fine.cells[cells]],
        )
        return flow_m3s[units] * (area_km2 / self.upstream_km2[units])

    def paint(self, values: Floats, *, is_flow: bool = False) -> Raster:
        return self.fine.paint(
            self.flows_at(slice(None), values) if is_flow else values[self.unit_of]
        )
