"""A network grouped into larger units, to simulate faster without coarsening the DEM."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import kernel
from hydrodem.errors import check_range, warn
from hydrodem.gis.parameters import Parameter, Spatial
from hydrodem.gis.rasters import Raster
from hydrodem.terrain.network import Network
from hydrodem.terrain.tree import cut_tree

_MEAN_OVER_LEAST = 1.35  # a unit ends a little past its least size, as whole branches join it


@dataclass(frozen=True, eq=False)
class Units(Network):
    """Each unit is a connected piece of the fine network. Its entry in `cells` is a middle one."""

    fine: Network
    unit_of: Ints  # for each fine cell
    outlets: Ints  # each unit's last fine cell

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

    def sample(self, parameter: Parameter, value: Spatial) -> Floats:
        values = self.fine.sample(parameter, value)
        return values if values.size == 1 else self.mean(values)

    def holding(self, cell: int) -> int | None:
        index = self.fine.holding(cell)
        return None if index is None else int(self.unit_of[index])

    def share_of_flow(self, cell: int) -> float:
        upstream_km2 = self.drainage.upstream_km2.reshape(-1)
        outlet = self.fine.cells[self.outlets[self.holding(cell)]]
        return float(upstream_km2[cell] / upstream_km2[outlet])

    def paint(self, values: Floats, *, is_flow: bool = False) -> Raster:
        values = values[self.unit_of]
        if is_flow:
            upstream_km2 = self.fine.pick(self.drainage.upstream_km2)
            values *= upstream_km2 / upstream_km2[self.outlets][self.unit_of]
        return self.fine.paint(values)


def group_cells(fine: Network, cell_size_m: float | None, points: Ints) -> Network:
    """Units of about `cell_size_m` squared, with one ending at each of the fine cells `points`."""
    if cell_size_m is None:
        return fine
    check_range("cell_size_m", cell_size_m, 0, 1e6)
    cells_each = cell_size_m**2 / fine.area_m2.mean()
    if cells_each < 1.5:
        if cells_each < 0.8:
            warn(f"cell_size_m ({cell_size_m:g}) is finer than the terrain; it has no effect.")
        return fine
    least = int(np.clip(round(cells_each / _MEAN_OVER_LEAST), 2, fine.cells.size + 1))
    outlets = cut_tree(fine.downstream, fine.upstream_cells, points, least, least)
    unit_of, middles = _number_units(fine.downstream, outlets)
    receivers = fine.downstream[outlets]
    downstream = np.where(receivers >= 0, unit_of[receivers], -1).astype(np.int32)
    return Units(fine.drainage, fine.cells[middles], downstream, fine, unit_of, outlets)


@kernel
def _number_units(downstream: Ints, outlets: Ints) -> tuple[Ints, Ints]:
    """Each cell's unit, and each unit's middle cell."""
    unit_of, sizes = np.empty(downstream.size, np.int32), np.zeros(outlets.size, np.int64)
    started = 0
    for cell in range(downstream.size):
        if started < outlets.size and cell == outlets[started]:
            unit_of[cell], started = started, started + 1
        else:
            unit_of[cell] = unit_of[downstream[cell]]
        sizes[unit_of[cell]] += 1
    middles = outlets.copy()
    for cell in range(downstream.size):
        if sizes[unit_of[cell]] > 0:
            middles[unit_of[cell]] = cell
            sizes[unit_of[cell]] -= 2
    return unit_of, middles
