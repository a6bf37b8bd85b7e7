"""Opening a CF NetCDF of rain: its variable, times, grid and units."""

import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from hydrodem.formats.gis.grid import Grid
from hydrodem.formats.gis.netcdf import in_data_array, open_netcdf, variable_of, with_map_axes
from hydrodem.formats.gis.stored import RasterSource, decoded
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import SECONDS_IN, epoch_seconds, tidy_stamps, usual_step_s
from hydrodem.support.errors import InputError, some, suggest, warn
from hydrodem.support.given import CubeLike, DataArray
from hydrodem.support.period_means import period_starts_s

_DEPTH_MM = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "l/m2": 1.0, "cm": 10.0, "m": 1000.0}


class Cube(NamedTuple):
    name: str
    during: Callable[[slice], RasterSource]  # some of its times, not yet read
    starts: pd.DatetimeIndex  # of each period; NaT for a lone time with no bounds
    ends: pd.DatetimeIndex
    grid: Grid
    unit_mm: float
    per_s: float | None  # for a rate, the time that its values are per

    def periods(self, in_utc: bool) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        zone = "UTC" if in_utc else None
        return self.starts.tz_localize(zone), self.ends.tz_localize(zone)

    def in_mm(self, values: Floats, periods_s: Floats) -> Floats:
        """Depths over their periods, from values by time and pixel."""
        return values * (self.unit_mm * (periods_s[:, None] / self.per_s if self.per_s else 1))


def open_cube(source: CubeLike, variable: str | None, crs: CRS | None) -> Cube:
    if hasattr(source, "dims"):
        return _describe(source, variable, crs, "the rain grid", lambda: None)
    if not isinstance(source, str | os.PathLike):
        raise InputError("GridRain takes one NetCDF file, a DataArray or a Dataset.")
    with open_netcdf(name := os.fspath(source)) as data:
        return _describe(data, variable, crs, name, data.close)


def _describe(
    data: Any, variable: str | None, crs: CRS | None, name: str, close: Callable[[], None]
) -> Cube:
    array = with_map_axes(_pick_variable(data, variable, name), name)
    array, starts, ends = _with_time_first(array, data, name)

    def during(times: slice) -> RasterSource:
        return decoded(in_data_array(array[times], name, crs, close), np.float64)

    whole = during(slice(None))
    return Cube(name, during, starts, ends, whole.grid, *_parse_units(whole.units, name))


def _pick_variable(data: Any, variable: str | None, name: str) -> DataArray:
    if not hasattr(data, "data_vars"):
        return data
    grids = [str(key) for key, array in data.data_vars.items() if array.ndim >= 3]
    if not grids:
        raise InputError(f"{name} has no variable with the dimensions time, y and x.")
    if variable is None and len(grids) > 1:
        raise InputError(f"{name} has several grids. Set `variable` to one of: {some(grids)}.")
    if variable is not None and variable not in grids:
        raise InputError(f"{name} has no grid '{variable}'. {suggest(variable, grids)}")
    return variable_of(data, variable or grids[0])


def _with_time_first(
    array: Any, data: Any, name: str
) -> tuple[DataArray, pd.DatetimeIndex, pd.DatetimeIndex]:
    """The grid as (time, y, x), in time order, and its periods."""
    times = [dim for dim in array.dims if array[dim].dtype.kind == "M"]
    spare = [dim for dim in array.dims if dim not in ("x", "y", *times[:1])]
    if not times or any(array.sizes[dim] > 1 for dim in spare):
        raise InputError(
            f"{name} needs the dimensions time (in the standard calendar), y and x. "
            f"It has {some(array.dims)}."
        )
    array = array.squeeze(spare).transpose(times[0], "y", "x")
    if array[times[0]][0] > array[times[0]][-1]:
        array = array[::-1]
    return array, *_periods(array[times[0]], data, name)


def _periods(time: Any, data: Any, name: str) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    def as_stamps(values: Any) -> pd.DatetimeIndex:
        return tidy_stamps(pd.DatetimeIndex(values).round("s"))

    ends = as_stamps(time.to_numpy())
    if not (ends.is_monotonic_increasing and ends.is_unique):
        raise InputError(f"The times in {name} repeat, or are out of order.")
    bounds = time.encoding.get("bounds") or time.attrs.get("bounds")
    if bounds in getattr(data, "variables", ()):
        pairs = data[bounds].sel({time.name: time.to_numpy()}).transpose(time.name, ...).to_numpy()
        starts, ends = as_stamps(pairs.min(axis=1)), as_stamps(pairs.max(axis=1))
        if (starts[1:] < ends[:-1]).any():
            raise InputError(
                f"The periods of {name} overlap, as those of a running total do. "
                "Take the differences between its times first."
            )
        if (starts < ends).all():
            return starts, ends
    elif bounds:
        warn(f"The time bounds of {name} did not come with it, so each time closes its period.")
    ends_s = epoch_seconds(ends).astype(float)
    length_s = ends_s - period_starts_s(ends_s, usual_step_s(ends_s) or np.nan)
    return ends - pd.to_timedelta(length_s, unit="s"), ends


def _parse_units(units: str, name: str) -> tuple[float, float | None]:
    """The unit of depth in mm; and for a rate, its unit of time in seconds."""
    text = re.sub(r"[\s*^.]", "", units.lower().replace("²", "2")).replace("per", "/")
    text = re.sub("millimet(er|re)s?", "mm", text)
    match = re.fullmatch(
        rf"({'|'.join(_DEPTH_MM)})(?:/(?:time)?step|/(\d*)([a-z]+)|([a-z]+)-1)?", text or "mm"
    )
    period = match and (match[3] or match[4])
    if match is None or (period and period not in SECONDS_IN):
        raise InputError(f"The units of {name} are '{units}', which is no depth or rate of rain.")
    return _DEPTH_MM[match[1]], int(match[2] or 1) * SECONDS_IN[period] if period else None
