"""Reading one raster, from a file or an array, as float32 with NaN where it has no data."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from hydrodem.formats.gis.crs import parse_crs
from hydrodem.formats.gis.grid import Grid
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, some, warn
from hydrodem.support.files import find_files, missing_file, split_variable

RasterLike = Any  # a path, a DataArray, or (with a transform) an array

BLOCK_CELLS = 4_000_000  # read at a time, so that conversions need little memory
SIDECARS = (".prj", ".xml", ".ovr", ".tfw", ".hdr", ".qml", ".txt")


class Raster(NamedTuple):
    values: np.ndarray
    grid: Grid


@dataclass(frozen=True)
class RasterSource:
    """A raster whose header has been read, but not yet its cells."""

    name: str
    grid: Grid
    read_window: Callable[[slice, slice], Floats]
    units: str = ""

    def read(self) -> Floats:
        return self.read_window(*self.grid.whole)


def open_raster(source: RasterLike, transform: Affine | None = None) -> RasterSource:
    if isinstance(source, str | os.PathLike):
        return _open_file(os.fspath(source))
    if hasattr(source, "data_vars"):
        raise InputError(f"A Dataset is no raster. Pass one of its variables: {some(source)}.")
    if hasattr(source, "dims"):
        return _open_data_array(source)
    if transform is None:
        raise InputError(
            "A bare array has no position. Give its `transform`, or pass a DataArray with x and y."
        )
    return _open_array(source, Affine(*tuple(transform)[:6]), None)


def find_rasters(sources: RasterLike) -> list[RasterLike]:
    """The rasters in a list, or that a pattern such as `mdt/*.asc` matches."""
    if isinstance(sources, list | tuple):
        if not sources:
            raise InputError("The list of rasters is empty.")
        return [found for source in sources for found in find_rasters(source)]
    if not isinstance(sources, str | os.PathLike):
        return [sources]
    paths = find_files(sources)
    return [path for path in paths if not path.lower().endswith(SIDECARS)] or paths


@contextmanager
def _dataset(path: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64_000_000):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            file, variable = split_variable(path)
            with rasterio.open(f'netcdf:"{file}":{variable}' if variable else path) as dataset:
                t = dataset.transform
                if t.b or t.d:
                    warn(f"{path} is rotated, and was resampled to a north-up grid.")
                    with WarpedVRT(dataset, dtype="float32", nodata=np.nan) as upright:
                        yield upright
                else:
                    yield dataset
    except RasterioError as error:
        if not Path(split_variable(path)[0]).exists():
            raise missing_file(path) from None
        raise InputError(f"{path} cannot be read as a raster: {error.__cause__ or error}") from None


def _open_file(path: str) -> RasterSource:
    with _dataset(path) as dataset:
        if dataset.count == 0:
            names = (f"{path}:{name.rpartition(':')[2]}" for name in dataset.subdatasets)
            raise InputError(f"{path} holds several rasters. Name one: {some(names)}.")
        if dataset.transform.is_identity:
            raise InputError(f"{path} is not georeferenced: it has no origin or cell size.")
        if dataset.count > 1:
            warn(f"{path} has {dataset.count} bands; the first is used.")
        shape, transform, crs = dataset.shape, dataset.transform, parse_crs(dataset.crs)
        units = dataset.units[0] or ""

    def read_window(rows: slice, columns: slice) -> Floats:
        values = np.empty((rows.stop - rows.start, columns.stop - columns.start), np.float32)
        with _dataset(path) as dataset:
            tile_rows = dataset.block_shapes[0][0]
            block_rows = tile_rows * max(BLOCK_CELLS // (tile_rows * values.shape[1]), 1)
            for first in range(0, len(values), block_rows):
                block = values[first : first + block_rows]
                window = Window(columns.start, rows.start + first, *block.shape[::-1])
                _read_block(dataset, window, block)
        return values

    return _north_up(path, shape, transform, crs, read_window, units)


def _read_block(dataset: Any, window: Window, block: Floats) -> None:
    stored = dataset.read(1, window=window)
    with np.errstate(over="ignore"):
        block[:] = stored
        if dataset.nodata is not None:
            block[stored == dataset.nodata] = np.nan
    if MaskFlags.per_dataset in dataset.mask_flag_enums[0]:
        block[dataset.read_masks(1, window=window) == 0] = np.nan
    if (dataset.scales[0], dataset.offsets[0]) != (1, 0):
        block *= dataset.scales[0]
        block += dataset.offsets[0]


def _open_data_array(array: Any) -> RasterSource:
    array = with_spatial_dims(array, "The DataArray")
    array = array.transpose(..., array.rio.y_dim, array.rio.x_dim)
    values = np.ma.masked_array(array.values, array.values == array.rio.nodata)
    return _open_array(values, array.rio.transform(recalc=True), parse_crs(array.rio.crs))


def with_spatial_dims(array: Any, name: str) -> Any:
    """A DataArray whose two map dimensions are called x and y."""
    import rioxarray  # noqa: F401  (adds the .rio accessor)

    by_lower = {str(dim).lower(): dim for dim in array.dims}
    for axis, names in (("x", "x lon longitude easting"), ("y", "y lat latitude northing")):
        found = [by_lower[word] for word in names.split() if word in by_lower]
        if not found or found[0] not in array.coords:
            raise InputError(
                f"{name} has no {axis} coordinate: its dimensions are {some(array.dims)}. "
                "It must lie on a regular grid of x and y, or of lon and lat."
            )
        array = array.rename({found[0]: axis})
        if str(found[0]).lower().startswith(("lon", "lat")):
            array = array.assign_coords({axis: array[axis].assign_attrs(units="degrees")})
    return array


def _open_array(array: Any, transform: Affine, crs: CRS | None) -> RasterSource:
    array = np.ma.asarray(array)
    if array.ndim < 2 or array.size != array.shape[-2] * array.shape[-1]:
        raise InputError(f"A raster needs rows and columns, in one band; not shape {array.shape}.")
    if transform.b or transform.d:
        raise InputError("The array's transform is rotated. Resample it to a north-up grid.")
    plane = array.reshape(array.shape[-2:])

    def read_window(rows: slice, columns: slice) -> Floats:
        with np.errstate(over="ignore"):
            values = np.array(plane.data[rows, columns], np.float32, order="C")
        if plane.mask.any():
            values[plane.mask[rows, columns]] = np.nan
        return values

    return _north_up("the array", plane.shape, transform, crs, read_window, "")


def _north_up(
    name: str,
    shape: tuple[int, int],
    t: Affine,
    crs: CRS | None,
    read_stored: Callable[[slice, slice], Floats],
    units: str,
) -> RasterSource:
    """Hide that a raster is stored from the south, or from the east."""
    flips = t.e > 0, t.a < 0
    west, north = min(t.c, t.c + shape[1] * t.a), max(t.f, t.f + shape[0] * t.e)

    def read_window(*window: slice) -> Floats:
        stored = [
            slice(size - part.stop, size - part.start) if flip else part
            for part, size, flip in zip(window, shape, flips, strict=True)
        ]
        axes = tuple(axis for axis in (0, 1) if flips[axis])
        return np.ascontiguousarray(np.flip(read_stored(*stored), axes))

    grid = Grid(shape, Affine(abs(t.a), 0, west, 0, -abs(t.e), north), crs)
    return RasterSource(name, grid, read_window, units)
