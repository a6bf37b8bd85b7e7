"""Maps out: DataArrays that carry their CRS, and GeoTIFFs with their styles."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio

from hydrodem.formats.gis.grid import Grid
from hydrodem.formats.gis.stored import Raster, row_blocks
from hydrodem.formats.gis.styles import kind_of, write_style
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
    grid = Grid((array.shape[0], array.shape[1]), array.rio.transform(), array.rio.crs)
    units, title = array.attrs["units"], array.attrs["long_name"]
    write_by_strips(lambda rows: array.values[rows], grid, path, units, title)


def write_by_strips(
    values_of: Callable[[slice], np.ndarray], grid: Grid, path: Path, units: str, title: str
) -> None:
    """Write a map that is never whole in memory: `values_of` gives some of its rows.

    Nodata is NaN, or the highest value of a whole-number type. If its name is of a kind that has
    a style, that goes beside it; so list it among a command's outputs by `with_styles`.
    """
    kind, samples = kind_of(path.name), []
    own, (height, width) = values_of(slice(0, 1)).dtype, grid.shape
    is_float = np.issubdtype(own, np.floating)
    dtype = "float32" if is_float else own.name
    with (
        rasterio.Env(GDAL_CACHEMAX=64_000_000),
        rasterio.open(
            path,
            "w",
            driver="GTiff",
            height=height,
            width=width,
            count=1,
            dtype=dtype,
            crs=grid.crs,
            transform=grid.transform,
            nodata=np.nan if is_float else np.iinfo(dtype).max,
            tiled=True,
            compress="deflate",
            zlevel=1,
            num_threads="all_cpus",
            predictor=3 if is_float else 1,
            bigtiff="if_safer",
        ) as dataset,
    ):
        for rows in row_blocks(slice(0, height), width, dataset.block_shapes[0][0]):
            window = (rows.start, rows.stop), (0, width)
            dataset.write(values := values_of(rows).astype(dtype, copy=False), 1, window=window)
            if kind and (values := values[np.isfinite(values)]).size:
                samples.append(
                    np.r_[values.min(), values.max(), values[:: values.size // 5000 + 1]]
                )
        dataset.units = [units]
        dataset.descriptions = [title]
        dataset.update_tags(1, units=units)
    if kind:
        write_style(kind, np.concatenate([[], *samples]), units, path.with_suffix(".qml"))
