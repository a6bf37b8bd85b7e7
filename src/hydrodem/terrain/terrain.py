"""An elevation model with its drainage network."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from pyproj import CRS

from hydrodem.errors import collect_warnings
from hydrodem.gis.crs import CrsLike, crs_name
from hydrodem.gis.elevation import read_elevation
from hydrodem.gis.rasters import RasterLike
from hydrodem.terrain.basin import Basin
from hydrodem.terrain.codes import encode
from hydrodem.terrain.drainage import Drainage, derive_drainage, given_drainage
from hydrodem.terrain.network import Network
from hydrodem.terrain.snap import snap

if TYPE_CHECKING:
    import xarray as xr


class Terrain:
    """An elevation model with its D8 drainage network. Build one with `Terrain.from_dem`.

    Attributes
    ----------
    warnings : list of str
        What was doubtful in the input.
    """

    def __init__(self, drainage: Drainage, warnings: Sequence[str] = ()) -> None:
        self._drainage = drainage
        self.warnings = list(warnings)

    @classmethod
    def from_dem(
        cls,
        dem: RasterLike,
        *,
        crs: CrsLike = None,
        transform: Affine | None = None,
        flow_directions: RasterLike = None,
        codes: str = "esri",
    ) -> "Terrain":
        """Build the drainage network. Depressions and flats drain, and no elevation changes.

        Parameters
        ----------
        dem : path, pattern, list of these, DataArray or array
            Elevations in metres, on a metric grid or one in degrees. Tiles are joined.
        crs : optional
            The CRS of a DEM that names none, such as "EPSG:25830".
        transform : Affine, optional
            The position of a bare array.
        flow_directions : path, DataArray or array, optional
            D8 directions to use instead of deriving them.
        codes : {"esri", "grass", "taudem", "ldd"}
            How `flow_directions` are written.
        """
        with collect_warnings() as warnings:
            raster = read_elevation(dem, crs, transform)
            if flow_directions is None:
                drainage = derive_drainage(raster)
            else:
                drainage = given_drainage(raster, flow_directions, codes)
        return cls(drainage, warnings)

    def __repr__(self) -> str:
        grid = self._drainage.grid
        rows, columns = grid.shape
        return (
            f"<Terrain {rows} × {columns} cells of {grid.cell_size_m:.4g} m, {crs_name(self.crs)}>"
        )

    def basin(
        self,
        x: float,
        y: float,
        *,
        point_crs: CrsLike = None,
        area_km2: float | None = None,
        snap_m: float | None = None,
        name: str | None = None,
    ) -> Basin:
        """The basin that drains to a point, once that is snapped to a stream.

        Parameters
        ----------
        x, y : float
            Easting and northing, or longitude and latitude.
        point_crs : optional
            The point's CRS, if it is not the terrain's.
        area_km2 : float, optional
            The known area. The cell that best matches it is taken; without it, the nearest stream.
        snap_m : float, optional
            The search radius: by default 3 cells or 200 m, whichever is more. With 0, the cell
            under the point is kept.
        name : str, optional
            Names the point in results and messages.
        """
        label = f"Point '{name}' ({x:.9g}, {y:.9g})" if name else f"Point ({x:.9g}, {y:.9g})"
        with collect_warnings() as warnings:
            cell, distance_m = snap(self._drainage, x, y, point_crs, area_km2, snap_m, label)
        network = Network.above(self._drainage, [cell])
        return Basin(network, distance_m, name, [*self.warnings, *warnings])

    @property
    def crs(self) -> CRS | None:
        return self._drainage.grid.crs

    @property
    def elevation(self) -> "xr.DataArray":
        """The DEM as it was read, in metres."""
        elevation_m = np.array(self._drainage.elevation_m)
        elevation_m.reshape(-1)[self._drainage.voids] = np.nan
        return self._map(elevation_m, "elevation", "m", "Elevation")

    @property
    def flow_directions(self) -> "xr.DataArray":
        """ESRI codes: 1 is east, doubling clockwise to 128; 0 is terminal, and 255 nodata."""
        esri = encode(self._drainage.direction)
        return self._map(esri, "flow_directions", "1", "D8 flow direction, ESRI codes")

    @property
    def upstream_area(self) -> "xr.DataArray":
        """The area that drains through each cell, its own included, in km²."""
        area_km2 = np.array(self._drainage.upstream_km2)
        return self._map(area_km2, "upstream_area", "km2", "Upstream area")

    def _map(self, values: np.ndarray, name: str, units: str, title: str) -> "xr.DataArray":
        from hydrodem.gis.maps import as_map

        return as_map(values, self._drainage.grid, name, units, title)
