"""Opening a CF NetCDF of rain: its variable, times, grid and units."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS

from hydrodem.errors import InputError, some, suggest
from hydrodem.files import missing_file
from hydrodem.gis.crs import parse_crs
from hydrodem.gis.grid import Grid
from hydrodem.gis.rasters import with_spatial_dims
from hydrodem.records.clock import SECONDS_IN, epoch_seconds, tidy_stamps, usual_step_s

if TYPE_CHECKING:
    import xarray as xr

_DEPTH_MM = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "l/m2": 1.0, "cm": 10.0, "m": 1000.0}


class Cube(NamedTuple):
    name: str
    array: "xr.DataArray"  # (time, y, x), north up, and not yet read
    stamps: pd.DatetimeIndex  # the end of each period
    is_utc: bool
    grid: Grid
    to_mm: float  # turns a value into mm over its period


def open_cube(source: Any, variable: str | None, crs: CRS | None) -> Cube:
    is_file = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_file else "the rain grid"
    data = _open(name) if is_file else source
    array = with_spatial_dims(_pick_variable(data, variable, name), name)
    array, stamps = _with_time_first(array, data, name)
    to_mm = _factor_to_mm(str(array.attrs.get("units", "")), stamps, name)
    return Cube(name, array, stamps, is_file, _grid_of(array, crs, name), to_mm)


def _open(path: str) -> "xr.Dataset":
    import xarray as xr

    if not Path(path).exists():
        raise missing_file(path)
    try:
        dataset = xr.open_dataset(
            path, engine="netcdf4", decode_coords="all", decode_timedelta=False
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as NetCDF: {error}") from None
    dataset.close()  # it opens again when values are needed
    return dataset


def _pick_variable(data: Any, variable: str | None, name: str) -> "xr.DataArray":
    if not hasattr(data, "data_vars"):
        return data
    grids = [str(key) for key, array in data.data_vars.items() if array.ndim >= 3]
    if not grids:
        raise InputError(f"{name} has no variable with the dimensions time, y and x.")
    if variable is None and len(grids) > 1:
        raise InputError(f"{name} has several grids. Set `variable` to one of: {some(grids)}.")
    if variable is not None and variable not in grids:
        raise InputError(f"{name} has no grid '{variable}'. {suggest(variable, grids)}")
    return data[variable or grids[0]]


def _with_time_first(array: Any, data: Any, name: str) -> tuple["xr.DataArray", pd.DatetimeIndex]:
    """The grid as (time, y, x), north up and in time order, and the end of each period."""
    times = [dim for dim in array.dims if array[dim].dtype.kind == "M"]
    spare = [dim for dim in array.dims if dim not in ("x", "y", *times[:1])]
    if not times or any(array.sizes[dim] > 1 for dim in spare):
        raise InputError(
            f"{name} needs the dimensions time (in the standard calendar), y and x. "
            f"It has {some(array.dims)}."
        )
    time = array[times[0]]
    bounds = time.encoding.get("bounds") or time.attrs.get("bounds")
    if bounds in getattr(data, "variables", ()):
        array = array.assign_coords({times[0]: data[bounds].to_numpy().max(axis=1)})
    array = array.squeeze(spare).transpose(times[0], "y", "x")
    for dim, rising in ((times[0], True), ("y", False), ("x", True)):
        if (array[dim][0] < array[dim][-1]) != rising:
            array = array.isel({dim: slice(None, None, -1)})
    stamps = tidy_stamps(pd.DatetimeIndex(array[times[0]].to_numpy()).round("s"))
    if not (stamps.is_monotonic_increasing and stamps.is_unique):
        raise InputError(f"The times in {name} repeat, or are out of order.")
    return array, stamps


def _grid_of(array: Any, given: CRS | None, name: str) -> Grid:
    x, y = array.x.to_numpy().astype(float), array.y.to_numpy().astype(float)
    if min(x.size, y.size) < 2:
        raise InputError(f"{name} is one pixel across, so its pixels have no known size.")
    crs = given or parse_crs(array.rio.crs)
    if crs is None and "degree" in array.x.attrs.get("units", ""):
        crs = parse_crs("EPSG:4326")
    if array.x.attrs.get("units") == "km" and (
        crs is None or crs.axis_info[0].unit_name == "metre"
    ):
        x, y = x * 1000, y * 1000
    dx, dy = (x[-1] - x[0]) / (x.size - 1), (y[-1] - y[0]) / (y.size - 1)
    if not (np.allclose(np.diff(x), dx, 0.02, 0) and np.allclose(np.diff(y), dy, 0.02, 0)):
        raise InputError(f"The pixels of {name} are not evenly spaced. Regrid it first.")
    return Grid((y.size, x.size), Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2), crs)


def _factor_to_mm(units: str, stamps: pd.DatetimeIndex, name: str) -> float:
    """What turns a value into mm over its period."""
    text = re.sub(r"[\s*^.]", "", units.lower().replace("²", "2")).replace("per", "/")
    text = re.sub("millimet(er|re)s?", "mm", text)
    match = re.fullmatch(
        rf"({'|'.join(_DEPTH_MM)})(?:/(?:time)?step|/(\d*)([a-z]+)|([a-z]+)-1)?", text or "mm"
    )
    period = match and (match[3] or match[4])
    if match is None or (period and period not in SECONDS_IN):
        raise InputError(f"The units of {name} are '{units}', which is no depth or rate of rain.")
    if not period:
        return _DEPTH_MM[match[1]]
    step_s = usual_step_s(epoch_seconds(stamps))
    if step_s is None:
        raise InputError(f"{name} gives a rate ({units}) at one time only, so it has no depth.")
    return _DEPTH_MM[match[1]] * step_s / (int(match[2] or 1) * SECONDS_IN[period])
