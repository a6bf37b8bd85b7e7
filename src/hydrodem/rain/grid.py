"""Rain from grids, such as radar."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hydrodem.arrays import Floats, Ints
from hydrodem.errors import InputError, collect_warnings, warn
from hydrodem.files import PathLike
from hydrodem.gis.crs import CrsLike, crs_name, move_points, parse_crs
from hydrodem.gis.resample import edges_on
from hydrodem.limits import check_memory
from hydrodem.rain.depths import depths_on_steps
from hydrodem.rain.field import LOOKUP, RainField
from hydrodem.rain.netcdf import open_cube
from hydrodem.rain.source import Rain
from hydrodem.records.timeaxis import TimeAxis
from hydrodem.stopwatch import off_the_clock
from hydrodem.terrain.network import Network

if TYPE_CHECKING:
    import xarray as xr


class GridRain(Rain):
    """Rain from a CF NetCDF grid, in any CRS. A cell takes the pixel that it lies in.

    Parameters
    ----------
    file : path, DataArray or Dataset
        Depths in mm over the period that each stamp closes. A `units` attribute that names a
        rate, such as mm/h, is honoured, and so are time bounds.
    variable : str, optional
        Which variable to use, where there are several.
    crs : optional
        The grid's CRS, if the file names none.
    """

    def __init__(
        self,
        file: "PathLike | xr.DataArray | xr.Dataset",
        variable: str | None = None,
        *,
        crs: CrsLike = None,
    ) -> None:
        with collect_warnings() as self._warnings:
            self._cube = open_cube(file, variable, parse_crs(crs))
        self._name, self._stamps = self._cube.name, self._cube.stamps

    def _field(self, network: Network, axis: TimeAxis, extra_steps: int) -> RainField:
        stamps = self._stamps
        if self._cube.is_utc and axis.start.tz is not None:
            warn(f"The times in {self._name} are taken as UTC, as the CF conventions have them.")
            stamps = stamps.tz_localize("UTC")
        ends_s = axis.seconds(stamps, self._name)
        first, last = np.searchsorted(ends_s, [0, (axis.steps + extra_steps) * axis.step_s])
        times = slice(max(first - 2, 0), last + 2)
        source, depth_mm = self._read(network, times, axis.steps)
        record = pd.DataFrame(depth_mm, stamps[times], copy=False).add_prefix("pixel ")
        record.attrs["source"] = self._name
        series = depths_on_steps(record, axis, extra_steps, columns_are_gauges=False)
        self._fill_gaps(series, axis)
        return RainField(LOOKUP, series, source)

    def _read(self, network: Network, times: slice, steps: int) -> tuple[Ints, Floats]:
        """Each cell's column, and the depths in the columns that some cell uses."""
        terrain, grid = network.drainage.grid, self._cube.grid
        if grid.crs is None and terrain.crs is not None:
            warn(f"{self._name} names no CRS; it is taken to be in the terrain's.")
        x, y = terrain.centres(network.cells)
        if grid.crs is not None:
            if terrain.crs is None:
                raise InputError(
                    f"{self._name} has a CRS and the terrain none. Name it with `crs`."
                )
            x, y = move_points(x, y, terrain.crs, grid.crs)
            if grid.crs.is_geographic:
                x = grid.bounds[0] + (x - grid.bounds[0]) % 360
        pixels = grid.cells_at(x, y)
        if (pixels < 0).any():
            raise InputError(
                f"{self._name} misses {np.mean(pixels < 0):.0%} of the basin. It covers "
                f"{grid.extent()}, and the terrain is in {crs_name(terrain.crs)}."
            )
        rows, columns = np.divmod(pixels, grid.shape[1])

        # Pixels finer than cells are averaged over each cell.
        basin = network.footprint.grid
        top, bottom, left, right = edges_on(basin, grid)
        spans = np.array([(bottom - top) / basin.shape[0], (right - left) / basin.shape[1]])
        spans *= np.sqrt(network.area_m2.mean() / basin.sizes.area_m2.mean())  # of grouped cells
        size = np.maximum(np.round(np.nan_to_num(spans, posinf=1)), 1).astype(int)
        if (size > 1).any():
            rows = np.round((y - grid.transform.f) / grid.transform.e - size[0] / 2).astype(int)
            columns = np.round((x - grid.transform.c) / grid.transform.a - size[1] / 2).astype(int)
            size = np.minimum(size, grid.shape)
            rows = rows.clip(0, grid.shape[0] - size[0])
            columns = columns.clip(0, grid.shape[1] - size[1])
        down = slice(rows.min(), rows.max() + size[0])
        along = slice(columns.min(), columns.max() + size[1])
        part = self._cube.array[times, down, along]
        corners, source = np.unique(
            (rows - down.start) * part.shape[2] + columns - along.start, return_inverse=True
        )
        check_memory(
            16.0 * part.size + 48.0 * corners.size * max(steps, len(part)),
            f"{self._name}, with {corners.size:,} pixels over {steps:,} steps,",
            "Use a shorter period, or a coarser grid.",
        )
        with off_the_clock():
            values = part.to_numpy().reshape(len(part), -1)
        depth_mm = np.zeros((len(part), corners.size))
        for row, column in np.ndindex(*size):
            picked = values[:, corners + row * part.shape[2] + column]
            depth_mm += np.where(np.abs(picked) < 1e30, picked, np.nan)
        return source.astype(np.int32), depth_mm * (self._cube.to_mm / size.prod())

    def _fill_gaps(self, series: Floats, axis: TimeAxis) -> None:
        """Give a missing pixel the mean of the basin's others in that step."""
        missing = np.isnan(series)
        if missing[: axis.steps].any():
            warn(
                f"{self._name} lacks {missing[: axis.steps].mean():.2%} of its values over the "
                "basin. Each took the mean of the basin's other pixels in its step: "
                f"{axis.describe(missing[: axis.steps].any(axis=1))}."
            )
        np.copyto(series, np.nanmean(series, axis=1, keepdims=True), where=missing)
