"""The cells of one or more basins, as a tree (see tree.py) that the engine can walk."""

import copy
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hydrodem.formats.gis.sampling import Footprint, sample_raster
from hydrodem.formats.gis.stored import Raster
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.given import RasterLike
from hydrodem.support.parameters import Parameter, Parameters, declared
from hydrodem.support.reuse import NO_REUSE, Reuse
from hydrodem.terrain.d8 import cell_offsets, on_grid, opposite
from hydrodem.terrain.drainage import Drainage
from hydrodem.terrain.tree import add_downstream


@dataclass(frozen=True, eq=False)
class Network:
    drainage: Drainage
    cells: Ints  # each one's number on the terrain's grid
    downstream: Ints
    reuse: Reuse = field(default=NO_REUSE, kw_only=True)  # for what is worked out on it

    @classmethod
    def above(cls, drainage: Drainage, outlets: Sequence[int]) -> "Network":
        """All that drains to some outlets, of which none lies upstream of another."""
        area_m2 = drainage.upstream_km2.reshape(-1)[list(outlets)].sum() * 1e6
        most = min(
            float(area_m2 / drainage.grid.sizes.area_m2.min()) * 1.001 + 1, drainage.direction.size
        )
        return cls(drainage, *_climb(drainage.direction, np.array(outlets, np.int32), int(most)))

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Each cell's value, from an array on the terrain's grid."""
        return values.reshape(-1)[self.cells]

    def reusing(self, reuse: Reuse) -> "Network":
        network = copy.copy(self)  # with its cached properties
        vars(network)["reuse"] = reuse
        return network

    def sample(self, owner: Parameters, name: str) -> Floats:
        """A parameter as one value for a number; for a raster, as one for each cell."""
        if isinstance(value := getattr(owner, name), numbers.Real):
            return np.array([value], float)
        return self.reuse(Network._sample_raster, self, declared(owner)[name], value)

    def _sample_raster(self, parameter: Parameter, raster: RasterLike) -> Floats:
        return self.mean(sample_raster(parameter, raster, self.ungrouped.footprint))

    @property
    def ungrouped(self) -> "Network":
        """The network of the terrain's own cells."""
        return self

    def mean(self, values: np.ndarray) -> Floats:
        """A value for each place, from one for each cell of `ungrouped`."""
        return values

    def holding(self, cell: int) -> int | None:
        """The place in the network that holds a cell of the terrain's grid."""
        index = int(np.argmax(self.cells == cell))
        return index if self.cells[index] == cell else None

    def share_of_flow(self, cell: int) -> float:
        """How much of the flow of the place that holds a grid cell passes through that cell."""
        return 1.0

    def flows_at(self, cells: Ints | slice, flow_m3s: Floats) -> Floats:
        """The flow at some places of `ungrouped`, from one for each place here."""
        return flow_m3s[cells]

    def paint(self, values: np.ndarray, *, is_flow: bool = False) -> Raster:
        """A map of one value per place, with NaN elsewhere."""
        grid, cells = self.footprint
        painted = np.full(grid.shape, np.nan, np.result_type(values, np.float32))
        painted.reshape(-1)[cells] = values
        return Raster(painted, grid)

    def upstream_of(self, index: int) -> slice:
        """A cell and all that drain to it."""
        return slice(index, index + int(self.upstream_cells[index]))

    def downstream_of(self, index: int) -> Ints:
        """The cells that one drains through."""
        return np.flatnonzero(np.arange(index) + self.upstream_cells[:index] > index)

    @cached_property
    def upstream_cells(self) -> Ints:
        return add_downstream(self.downstream, np.ones(self.cells.size, np.int32))

    @cached_property
    def area_m2(self) -> Floats:
        return self.drainage.grid.sizes.area_m2[self.cells // self.drainage.grid.shape[1]]

    @cached_property
    def elevation_m(self) -> Floats:
        """Given directions may run where the DEM has no heights; those cells take the mean."""
        z_m = self.ungrouped.pick(self.drainage.elevation_m).astype(float)
        return self.mean(np.where(np.isnan(z_m), np.nanmean(z_m), z_m))

    @property
    def length_m(self) -> Floats:
        """From each cell's centre to the next one's."""
        return self.drainage.step_m(self.cells)

    @cached_property
    def centres_m(self) -> tuple[Floats, Floats]:
        grid = self.drainage.grid
        return grid.in_metres(*grid.centres(self.cells))

    @cached_property
    def centroid_m(self) -> tuple[float, float]:
        """That of the first basin, which is the largest."""
        first = self.upstream_of(0)
        x_m, y_m = (np.average(own[first], weights=self.area_m2[first]) for own in self.centres_m)
        return float(x_m), float(y_m)

    @cached_property
    def window(self) -> tuple[slice, slice]:
        """The rows and columns of the terrain that hold the network."""
        rows, columns = np.divmod(self.cells, self.drainage.grid.shape[1])
        down, along = (slice(int(part.min()), int(part.max()) + 1) for part in (rows, columns))
        return down, along

    @cached_property
    def footprint(self) -> Footprint:
        rows, columns = np.divmod(self.cells, self.drainage.grid.shape[1])
        (down, along), grid = self.window, self.drainage.grid.window(*self.window)
        return Footprint(grid, (rows - down.start) * grid.shape[1] + columns - along.start)


@kernel
def _climb(direction: Ints, outlets: Ints, most_cells: int) -> tuple[Ints, Ints]:
    codes, offsets = direction.reshape(-1), cell_offsets(direction.shape[1])
    cells, downstream = np.empty(most_cells, np.int32), np.empty(most_cells, np.int32)
    count = 0
    for outlet in outlets:
        top = most_cells - 1  # cells still to visit are stacked at the arrays' far end
        cells[top], downstream[top] = outlet, -1
        while top < most_cells:
            cell = cells[count] = cells[top]
            downstream[count] = downstream[top]
            top += 1
            open_ways = on_grid(cell, direction.shape)
            for way in range(8):
                if open_ways >> way & 1 and codes[cell + offsets[way]] == opposite(way):
                    top -= 1
                    cells[top], downstream[top] = cell + offsets[way], count
            count += 1
    return cells[:count], downstream[:count]
