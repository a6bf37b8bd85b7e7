"""Maps out: DataArrays that carry their CRS, and GeoTIFFs."""

from pathlib import Path

import numpy as np
import rasterio

from hydrodem.formats.gis.stored import Raster
from hydrodem.support.given import DataArray

# Each map's units and title.
MAPS = {
    "elevation": ("m", "Elevation"),
    "directions": ("1", "D8 flow direction, in ESRI codes"),
    "accumulation": ("km2", "Upstream area"),
    "streams": ("1", "Strahler order"),
    "slope": ("m/m", "Slope"),
    "twi": ("1", "Topographic wetness index"),
    "flow_length": ("m", "Flow length to the outlet"),
    "isochrones": ("h", "Travel time to the outlet"),
    "peak_flow": ("m3 s-1", "Peak flow"),
    "peak_time": ("h", "Time of the peak flow, from the start"),
    "rain_total": ("mm", "Total rain"),
    "max_depth": ("m", "Highest depth"),
    "max_level": ("m", "Highest water level"),
    "max_speed": ("m s-1", "Highest speed"),
    "max_depth_speed": ("m2 s-1", "Highest product of depth and speed"),
    "final_depth": ("m", "Depth at the end"),
    "arrival_time": ("h", "Time until the water has risen 0.1 m"),
    "damage": ("1", "Class of damage"),
}


def as_map(raster: Raster, name: str, units: str | None = None) -> DataArray:
    import rioxarray  # noqa: F401  (adds the .rio accessor)
    import xarray as xr

    values, grid = raster
    array = xr.DataArray(
        values,
        coords={"y": grid.y, "x": grid.x},
        dims=("y", "x"),
        name=name,
        attrs={"units": units or MAPS[name][0], "long_name": MAPS[name][1]},
    )
    if grid.crs is not None:
        array.rio.write_crs(grid.crs, inplace=True)
        array.rio.write_coordinate_system(inplace=True)
    array.rio.write_transform(grid.transform, inplace=True)
    is_float = np.issubdtype(values.dtype, np.floating)
    return array.rio.write_nodata(np.nan if is_float else np.iinfo(array.dtype).max, inplace=True)


def write_geotiff(array: DataArray, path: Path) -> None:
    """Write a map tiled and compressed, with its CRS, nodata and units."""
    is_float = np.issubdtype(array.dtype, np.floating)
    dtype = "float32" if is_float else array.dtype
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=array.shape[0],
        width=array.shape[1],
        count=1,
        dtype=dtype,
        crs=array.rio.crs,
        transform=array.rio.transform(),
        nodata=array.rio.nodata,
        tiled=True,
        compress="deflate",
        zlevel=1,
        num_threads="all_cpus",
        predictor=3 if is_float else 1,
        bigtiff="if_safer",
    ) as dataset:
        for first in range(0, array.shape[0], 1024):  # in strips, to spare memory
            strip = array.values[first : first + 1024].astype(dtype)
            dataset.write(strip, 1, window=((first, first + len(strip)), (0, strip.shape[1])))
        dataset.units = [array.attrs["units"]]
        dataset.descriptions = [array.attrs["long_name"]]
        dataset.update_tags(1, units=array.attrs["units"])
