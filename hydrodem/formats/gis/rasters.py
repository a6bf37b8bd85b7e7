"""Opening one raster: a file, a NetCDF variable, a DataArray or a bare array."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from hydrodem.formats.gis.netcdf import (
    in_data_array,
    is_netcdf,
    open_netcdf,
    variable_of,
    with_map_axes,
)
from hydrodem.formats.gis.stored import RasterSource, Stored, decoded, row_blocks
from hydrodem.support.errors import InputError, some, warn
from hydrodem.support.files import find_files, missing_file, split_variable
from hydrodem.support.given import DataArray, RasterLike

SIDECARS = (".prj", ".xml", ".ovr", ".tfw", ".hdr", ".qml", ".txt")


def open_raster(source: RasterLike, transform: Affine | None = None) -> RasterSource:
    if isinstance(source, str | os.PathLike):
        return decoded(_in_file(os.fspath(source)))
    if hasattr(source, "data_vars"):
        raise InputError(f"A Dataset is no raster. Pass one of its variables: {some(source)}.")
    if hasattr(source, "dims"):
        stored = in_data_array(cast(DataArray, source), "the array")
    elif transform is None:
        raise InputError(
            "A bare array has no position. Give its `transform`, or pass a DataArray with x and y."
        )
    else:
        stored = _in_array(np.ma.asarray(source), Affine(*tuple(transform)[:6]))
    if len(stored.shape) != 2:
        raise InputError(f"A raster needs rows and columns, in one band; not shape {stored.shape}.")
    return decoded(stored)


def find_rasters(sources: RasterLike | Sequence[RasterLike]) -> list[RasterLike]:
    """The rasters in a list, or that a pattern such as `mdt/*.asc` matches."""
    if isinstance(sources, Sequence) and not isinstance(sources, str):
        if not sources:
            raise InputError("The list of rasters is empty.")
        return [found for source in sources for found in find_rasters(source)]
    if not isinstance(sources, str | os.PathLike):
        return [sources]
    paths = find_files(sources)
    return [*([path for path in paths if not path.lower().endswith(SIDECARS)] or paths)]


@contextmanager
def _dataset(path: str) -> Iterator[rasterio.DatasetReader]:
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64_000_000):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
                t = dataset.transform
                if t.b or t.d:
                    warn(f"{path} is rotated, and was resampled to a north-up grid.")
                    with WarpedVRT(dataset, dtype="float32", nodata=np.nan) as upright:
                        yield upright
                else:
                    yield dataset
    except RasterioError as error:
        if not Path(path).exists():
            raise missing_file(path) from None
        raise InputError(f"{path} cannot be read as a raster: {error.__cause__ or error}") from None


def _in_file(path: str) -> Stored:
    if is_netcdf(file := split_variable(path)[0]):
        return _in_netcdf(file, split_variable(path)[1], path)

    def blocks(rows: slice, columns: slice) -> Iterator[np.ndarray]:
        with _dataset(path) as dataset:
            is_masked = MaskFlags.per_dataset in dataset.mask_flag_enums[0]
            for part in row_blocks(rows, columns.stop - columns.start, dataset.block_shapes[0][0]):
                yield dataset.read(1, window=Window.from_slices(part, columns), masked=is_masked)

    with _dataset(path) as dataset:
        if dataset.count == 0:
            raise _several(path, (name.rpartition(":")[2] for name in dataset.subdatasets))
        if dataset.transform.is_identity:
            raise InputError(f"{path} is not georeferenced: it has no origin or cell size.")
        _warn_of_bands(path, dataset.count)
        nodata = () if dataset.nodata is None else (dataset.nodata,)
        return Stored(
            path, dataset.shape, dataset.transform, dataset.crs, blocks, nodata, None,
            dataset.scales[0], dataset.offsets[0], dataset.units[0] or "",
        )  # fmt: skip


def _in_netcdf(file: str, variable: str | None, name: str) -> Stored:
    with open_netcdf(file) as data:
        names = [str(key) for key, array in data.data_vars.items() if array.ndim >= 2]
        if (variable is None and len(names) != 1) or variable not in (None, *names):
            raise _several(file, names)
        array = with_map_axes(variable_of(data, variable or names[0]), name)
        _warn_of_bands(name, math.prod(array.shape[:-2]))
        return in_data_array(array[(0,) * (array.ndim - 2)], name, close=data.close)


def _in_array(array: np.ndarray, transform: Affine) -> Stored:
    if array.ndim > 2 and math.prod(array.shape[:-2]) == 1:
        array = array.reshape(array.shape[-2:])
    return Stored("the array", array.shape, transform, None, lambda *window: [array[window]])


def _several(path: str, names: Iterable[str]) -> InputError:
    return InputError(
        f"{path} holds several rasters. Name one: {some(f'{path}:{n}' for n in names)}."
    )


def _warn_of_bands(name: str, count: int) -> None:
    if count > 1:
        warn(f"{name} has {count} bands; the first is used.")
