"""Rain from grids, such as radar."""

import numpy as np
import pandas as pd

from hydrodem.formats.gis.crs import crs_name, move_points, parse_crs
from hydrodem.formats.gis.cubes import open_cube
from hydrodem.formats.gis.resample import edges_on
from hydrodem.formats.records.faults import is_rain_fault
from hydrodem.processes.rain.depths import Pieces, cut_into_pieces, warn_if_unheard_of
from hydrodem.processes.rain.field import LOOKUP, RainField
from hydrodem.processes.rain.source import Rain
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.errors import InputError, collect_warnings, warn
from hydrodem.support.given import CrsLike, CubeLike
from hydrodem.support.limits import check_memory
from hydrodem.support.stopwatch import off_the_clock
from hydrodem.support.time_axis import TimeAxis
from hydrodem.terrain.network import Network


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

    _can_move = True

    def __init__(
        self,
        file: CubeLike,
        variable: str | None = None,
        *,
        crs: CrsLike = None,
    ) -> None:
        with collect_warnings() as self.reading_warnings:
            self._cube = open_cube(file, variable, parse_crs(crs))
        self._name = self._cube.name

    def span(self, zoned: bool) -> tuple[pd.Timestamp, pd.Timestamp, pd.Timedelta]:
        starts, ends = self._cube.periods(zoned)
        if starts.hasnans:
            raise InputError("The rain has a single time. Give start, end and step.")
        return starts[0], ends[-1], (ends - starts).min()

    def _field(self, network: Network, axis: TimeAxis, extra_steps: int) -> RainField:
        zoned = axis.start.tz is not None
        if zoned:
            warn(f"The times in {self._name} are taken as UTC, as the CF conventions have them.")
        starts, ends = self._cube.periods(zoned)
        ends_s = axis.seconds(ends, self._name)
        starts_s = ends_s - axis.step_s if starts.hasnans else axis.seconds(starts, self._name)
        first, last = np.searchsorted(ends_s, [0, (axis.steps + extra_steps) * axis.step_s])
        times = slice(max(first - 1, 0), last + 1)
        source, values = self._read(network, times, axis.steps)
        starts_s, ends_s = starts_s[times], ends_s[times]
        record = pd.DataFrame(self._cube.in_mm(values, ends_s - starts_s), copy=False)
        record.attrs["source"] = self._name
        pieces = cut_into_pieces(record, starts_s, ends_s, axis, extra_steps, {})
        self._fill_gaps(pieces)
        depth_mm = pieces.step_depths_mm()
        warn_if_unheard_of(depth_mm, axis, self._name)
        return RainField(LOOKUP, depth_mm, source)

    def _read(self, network: Network, times: slice, steps: int) -> tuple[Ints, Floats]:
        """Each cell's column, and the values in the columns that some cell uses."""
        terrain, grid = network.drainage.grid, self._cube.grid
        if grid.crs is None and terrain.crs is not None:
            warn(f"{self._name} names no CRS; it is taken to be in the terrain's.")
        x, y = terrain.centres(network.cells)
        if self._move is not None:
            x, y = terrain.from_metres(*self._move.sources_m(network))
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
        count, width = len(self._cube.ends[times]), along.stop - along.start
        corners, source = np.unique(
            (rows - down.start) * width + columns - along.start, return_inverse=True
        )
        check_memory(
            16.0 * count * (down.stop - down.start) * width
            + 64.0 * corners.size * max(steps, count),
            f"{self._name}, with {corners.size:,} pixels over {steps:,} steps,",
            "Use a shorter period, or a coarser grid.",
        )
        with off_the_clock():
            values = self._cube.during(times).read_window(down, along).reshape(count, -1)
        total, known = np.zeros((2, count, corners.size))
        for row, column in np.ndindex(*size):
            picked = values[:, corners + row * width + column]
            valid = (picked < 1e30) & ~is_rain_fault(picked)
            total += np.where(valid, picked, 0)
            known += valid
        return source.astype(np.int32), total / np.where(known, known, np.nan)

    def _fill_gaps(self, pieces: Pieces) -> None:
        """Give a missing pixel the mean of the basin's others at that time."""
        missing = np.isnan(pieces.depth_mm)
        patchy = missing.any(axis=1) & ~missing.all(axis=1)
        if (steps := pieces.steps_with(patchy)).any():
            warn(
                f"{self._name} lacks up to {missing[patchy].mean(axis=1).max():.1%} of its pixels "
                "over the basin. Each took the mean of the basin's other pixels at that time: "
                f"{pieces.axis.describe(steps)}."
            )
        part = pieces.depth_mm[patchy]
        pieces.depth_mm[patchy] = np.where(
            missing[patchy], np.nanmean(part, axis=1, keepdims=True), part
        )
