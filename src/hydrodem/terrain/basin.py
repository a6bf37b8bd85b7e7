"""A basin: an outlet on a terrain, and all that drains to it."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hydrodem.errors import collect_warnings, warn
from hydrodem.terrain.concentration import kirpich_hours
from hydrodem.terrain.d8 import on_rim
from hydrodem.terrain.network import Network
from hydrodem.terrain.tree import distance_to_outlet_m

if TYPE_CHECKING:
    from shapely import MultiPolygon, Polygon


class Basin:
    """All that drains to one cell. `Terrain.basin` makes it.

    Attributes
    ----------
    name : str
    x, y : float
        The centre of the outlet cell, in the terrain's CRS.
    snap_distance_m : float
        From the point that was given to that centre.
    area_km2 : float
    warnings : list of str
        Those of the terrain, and of this basin.
    """

    def __init__(
        self, network: Network, snap_distance_m: float, name: str | None, warnings: Sequence[str]
    ) -> None:
        self._network = network
        self._outlet = int(network.cells[0])
        self.name = name
        self.x, self.y = map(float, network.drainage.grid.centres(self._outlet))
        self.snap_distance_m = snap_distance_m
        self.area_km2 = float(network.drainage.upstream_km2.flat[self._outlet])
        with collect_warnings() as own:
            self._warn_if_cut()
        self.warnings = [*warnings, *own]

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"<Basin {name}{self.area_km2:,.5g} km² at ({self.x:.9g}, {self.y:.9g})>"

    @cached_property
    def polygon(self) -> "Polygon | MultiPolygon":
        """The basin's cells as one shape, in the terrain's CRS."""
        import rasterio.features
        import shapely.geometry

        grid, cells = self._network.footprint
        inside = np.zeros(grid.shape, np.uint8)
        inside.reshape(-1)[cells] = 1
        parts = rasterio.features.shapes(inside, inside, transform=grid.transform)
        return shapely.union_all([shapely.geometry.shape(part) for part, _ in parts])

    @cached_property
    def _kirpich_hours(self) -> float:
        network = self._network
        distance_m = distance_to_outlet_m(network.downstream, network.length_m)
        head = int(distance_m.argmax())
        head_m, outlet_m = network.drainage.elevation_m.flat[network.cells[[head, 0]]]
        length_m = max(distance_m[head], network.drainage.grid.cell_size_m)
        return kirpich_hours(length_m / 1000, float(np.fmax((head_m - outlet_m) / length_m, 1e-4)))

    def _warn_if_cut(self) -> None:
        drainage = self._network.drainage
        rim = on_rim(drainage.direction, self._network.cells)
        offset = np.subtract(
            np.divmod(rim, drainage.grid.shape[1]),
            np.divmod([self._outlet], drainage.grid.shape[1]),
        )
        rim = rim[np.abs(offset).max(axis=0) > 2]  # a mouth touches the edge without being cut
        if rim.size:
            warn(
                f"The basin of {self.name or drainage.grid.place(self._outlet)} reaches the edge "
                f"of the data in {rim.size:,} cell(s), as at {drainage.grid.place(rim[0])}. "
                "Unless the DEM was clipped to this basin, the basin is cut, and its area and "
                "flows are too small."
            )
