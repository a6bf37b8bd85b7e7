"""Maps out: DataArrays that carry their CRS, and GeoTIFFs."""

from pathlib import Path

import numpy as np
import rasterio
import rioxarray  # noqa: F401  (adds the .rio accessor)
import xarray as xr

from hydrodem.arrays import Floats, Ints
from hydrodem.gis.grid import Grid


def as_map(values: Floats | Ints, grid: Grid, name: str, units: str, title: str) -> xr.DataArray:
    array = xr.DataArray(
        values,
        coords={"y": grid.y, "x": grid.x},
        dims=("y", "x"),
        name=name,
        attrs={"units": units, "long_name": title},
    )
    if grid.crs is not None:
        array.rio.write_crs(grid.crs, inplace=True)
        array.rio.write_coordinate_system(inplace=True)
    array.rio.write_transform(grid.transform, inplace=True)
    is_float = np.issubdtype(values.dtype, np.floating)
    return array.rio.write_nodata(np.nan if is_float else np.iinfo(array.dtype).max, inplace=True)


def write_geotiff(array: xr.DataArray, path: Path) -> None:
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
        predictor=3 if is_float else 1,
        bigtiff="if_safer",
    ) as dataset:
        dataset.write(array.values.astype(dtype, copy=False), 1)
        dataset.units = [array.attrs["units"]]
        dataset.descriptions = [array.attrs["long_name"]]
        dataset.update_tags(1, units=array.attrs["units"])
