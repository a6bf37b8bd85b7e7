"""Depths of water by time and pixel, in any number of files, read only where they are needed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from pyproj import CRS

from hydrodem.formats.gis import running_totals
from hydrodem.formats.gis.pixels import Picked, same_pixels
from hydrodem.formats.gis.rasters import find_rasters
from hydrodem.formats.gis.stacks import Source, Stack, open_stack
from hydrodem.formats.gis.step_times import StepTimes, stamped, times_in_names
from hydrodem.formats.gis.stored import BLOCK_CELLS
from hydrodem.formats.gis.units import DepthUnit, depth_unit
from hydrodem.support.arrays import Bools, Floats, Ints
from hydrodem.support.durations import DAY_S, epoch_seconds, tidy_stamps, usual_step_s
from hydrodem.support.errors import InputError, check_choice, warn
from hydrodem.support.given import CubeLike, RasterLike
from hydrodem.support.period_means import period_starts_s
from hydrodem.support.progress import report_progress

ZERO_MM = 0.009  # in mm or mm/h: a packed zero may unpack this far below it
CONTEXT_STEPS = 120  # on each side of a run, from which a running total's resets are learnt

Faults = Callable[[Floats], Bools]  # which of a file's own values are no depths


class Depths(NamedTuple):
    depth_mm: Floats  # by period and block of pixels
    starts_s: Floats  # since 1970
    ends_s: Floats


class Cube:
    """Its arguments are those of `GridRain`; `what` names data that is in memory."""

    def __init__(
        self,
        sources: CubeLike,
        what: str,
        variable: str | None = None,
        crs: CRS | None = None,
        stamps: str | None = None,
        counter: bool | None = None,
        unit: str | None = None,
    ) -> None:
        if stamps is not None:
            check_choice("stamps", stamps, ("end", "start"))
        if counter not in (None, True, False):
            raise InputError(f"counter must be true or false, not {counter!r}.")
        if unit is not None and depth_unit(str(unit)) is None:
            raise InputError(f"unit cannot be '{unit}'. Give a depth or a rate, as mm or mm/h are.")
        self._sources: list[Source] = list(find_rasters(cast(RasterLike, sources)))
        self._what, self._variable, self._crs = what, variable, crs
        self._counter, self._unit = counter, unit
        names, times, self._says_accumulated = [], [], False
        self._folder = Path.cwd()  # which relative paths stay relative to
        for done in range(len(self._sources)):
            report_progress("Reading the grids' times", done / len(self._sources))
            with self._open(done) as stack:
                names.append(stack.name)
                times.append(stack.times)
                if not done:
                    self.pixels, self._says_accumulated = stack.pixels(), stack.says_accumulated
                    self._is_rate = self._unit_of(stack).per_s is not None
                    has_unit = bool(unit or stack.units)
        report_progress("Reading the grids' times", 1)
        self._names, self.zone = names, times[0].zone
        is_series = len(names) > 1 and names[0] != what
        self.name = f"{names[0]} (and {len(names) - 1:,} more)" if is_series else names[0]
        if not has_unit:
            warn(f"{self.name} names no unit, so it is taken as mm in each step. Set `unit`.")
        times, are_dates = _with_times_from_names(times, names)
        self._put_in_order(times)
        self._opens = self._stamps_open(stamps, are_dates)

    def _open(self, file: int) -> AbstractContextManager[Stack]:
        source = self._sources[file]
        if isinstance(source, str) and Path.cwd() != self._folder:
            source = self._folder / source
        return open_stack(source, self._variable, self._crs, self._what)

    def _unit_of(self, stack: Stack) -> DepthUnit:
        if (unit := depth_unit(self._unit or stack.units or "mm")) is None:
            raise InputError(
                f"The units of {stack.name} are '{stack.units}', which is no depth or rate of "
                "rain. If they are misnamed, set `unit`."
            )
        return unit

    def _put_in_order(self, times: list[StepTimes]) -> None:
        file = np.repeat(np.arange(len(times)), [own.stamps_s.size for own in times])
        band = np.concatenate([np.arange(own.stamps_s.size) for own in times])
        stamps_s, starts_s, forecasts_s = (
            _tidy(np.concatenate(own)) for own in zip(*(own[:3] for own in times), strict=True)
        )
        is_empty = starts_s == stamps_s  # a forecast's total at its own start
        if is_empty.all() or np.isnan(starts_s).any():
            starts_s, is_empty = np.full(file.size, np.nan), is_empty & ~is_empty.all()
        kept = np.flatnonzero(~is_empty & ~np.isnan(stamps_s))
        if not kept.size:
            raise InputError(f"{self.name} has no times.")
        kept = kept[np.argsort(stamps_s[kept], kind="stable")]
        self._file, self._band = file[kept], band[kept]
        self._stamps_s, self._starts_s = stamps_s[kept], starts_s[kept]
        self._forecasts_s = forecasts_s[kept]
        for step in np.flatnonzero(np.diff(self._stamps_s) == 0)[:1]:
            files = " and ".join(dict.fromkeys(self._names[i] for i in self._file[step : step + 2]))
            raise InputError(
                f"The time {self.moments(self._stamps_s)[step]} comes twice, in {files}. "
                "Keep one grid for each time."
            )
        shares_start = np.diff(self._starts_s) == 0
        if (overlaps := self._starts_s[1:] < self._stamps_s[:-1]).any() and self._counter is False:
            self._starts_s[:] = np.nan
        elif (overlaps & ~shares_start).any():
            raise InputError(
                f"The periods of {self.name} overlap, as those of a moving sum do. Keep the grids "
                "that follow each other; or, if its bounds are wrong, set counter to false."
            )
        if self._counter and self._is_rate and not self._is_bounded:
            raise InputError(f"{self.name} holds rates, so it is no counter. Check its `unit`.")

    @property
    def _is_bounded(self) -> bool:
        return not np.isnan(self._starts_s[0])

    def _stamps_open(self, stamps: str | None, are_dates: bool) -> bool:
        if stamps is not None or self._is_bounded:
            return stamps == "start"
        if are_dates:
            warn(
                f"The names of {self.name} have dates with no hour, so each is taken to cover that "
                'day. Set stamps to "start" to confirm it, or to "end" if they close their periods.'
            )
        elif (usual_step_s(self._stamps_s) or 0) >= DAY_S - 3600:
            warn(
                f"Each time in {self.name} is taken to close its period, but daily grids are often "
                'dated by their start. Set stamps to "start" if so, or to "end" to confirm it.'
            )
        return are_dates

    def moments(self, times_s: Floats, in_utc: bool = False) -> pd.DatetimeIndex:
        """On its own clock if it has one; else in UTC, or with no zone."""
        index = pd.to_datetime(times_s, unit="s", utc=True).as_unit("s")
        return index.tz_convert(self.zone or ("UTC" if in_utc else None))

    def periods_s(self, lone_s: float = np.nan) -> tuple[Floats, Floats]:
        """Each step's start and end. A single time with no bounds lasts `lone_s`."""
        stamps_s, step_s = self._stamps_s, usual_step_s(self._stamps_s) or lone_s
        if self._is_bounded:
            return np.maximum(self._starts_s, np.append(-np.inf, stamps_s[:-1])), stamps_s
        if self._opens:
            return stamps_s, -period_starts_s(-stamps_s[::-1], step_s)[::-1]
        return period_starts_s(stamps_s, step_s), stamps_s

    def steps_between(self, first_s: float, last_s: float, lone_s: float) -> slice:
        """Those that `read` needs for a period."""
        may_run = self._counter or (self._counter is None and self._says_accumulated)
        margin = CONTEXT_STEPS if may_run and not self._is_bounded else 1
        first, last = np.searchsorted(self.periods_s(lone_s)[1], [first_s, last_s])
        return slice(max(first - margin, 0), min(last + margin + 1, self._stamps_s.size))

    def read(self, picked: Picked, steps: slice, is_fault: Faults, lone_s: float) -> Depths:
        starts_s, ends_s = (own[steps] for own in self.periods_s(lone_s))
        since_s = self._starts_s[steps] if self._is_bounded else starts_s
        own = Depths(self._values_mm(picked, steps, is_fault, ends_s - since_s), starts_s, ends_s)
        known = ~np.isnan(own.depth_mm).all(axis=1)
        if not known.any():
            return own
        total_mm, ends_s = own.depth_mm[known], ends_s[known]
        began_s: Floats | None = None
        if (np.diff(self._starts_s) == 0).any():
            began_s = since_s[known]
        elif self._counter or not self._is_bounded:
            began_s = self._totals_began_s(total_mm, ends_s, self._forecasts_s[steps][known])
        if began_s is None:
            return own
        depth_mm, since_s = running_totals.increments(total_mm, began_s, ends_s)
        if since_s[0] < (first_s := starts_s[known][0]):  # what it held before is not known
            depth_mm[0], since_s[0] = np.nan, first_s
        return Depths(depth_mm, since_s, ends_s)

    def _totals_began_s(self, total_mm: Floats, ends_s: Floats, said_s: Floats) -> Floats | None:
        """When each value began to accumulate; None if each is its own step's."""
        if self._counter is False or self._is_rate:
            return None
        declared, began_s = self._says_accumulated, None
        if (said_s <= ends_s).all() and (np.diff(said_s) == 0).any():
            began_s = np.where(said_s < ends_s, said_s, ends_s - 1)
        else:
            began_s = running_totals.cycle_starts_s(total_mm, ends_s, declared)
        at_falls_s = running_totals.starts_at_falls_s(total_mm, ends_s)
        if self._counter:
            return at_falls_s if began_s is None else began_s
        if began_s is None and declared and np.isinf(at_falls_s).all():
            began_s = at_falls_s
        if began_s is not None and running_totals.behaves_as_total(total_mm, began_s, declared):
            warn(
                f"{self.name} was read as a running total, since it falls only where such a total "
                "starts again. Set counter to true to confirm it, or to false if it is none."
            )
            return began_s
        falls, rises, holds = (own.sum() for own in running_totals.moves_of(total_mm))
        if rises >= 2 and rises + holds >= max(2 if declared else 8, 5 * falls):
            warn(f"{self.name} seldom falls, like a running total. If so, set counter to true.")
        return None

    def _values_mm(self, picked: Picked, steps: slice, is_fault: Faults, lasts_s: Floats) -> Floats:
        files, bands = self._file[steps], self._band[steps]
        depth_mm = np.empty((files.size, picked.corners.size))
        order = np.lexsort((bands, files))
        down, along = picked.window
        at_once = BLOCK_CELLS // ((down.stop - down.start) * (along.stop - along.start)) or 1
        for rows in np.split(order, np.flatnonzero(np.diff(files[order])) + 1):
            with self._open(files[rows[0]]) as stack:
                if len(self._sources) > 1 and not same_pixels(stack.pixels(), self.pixels):
                    raise InputError(
                        f"{self._names[files[rows[0]]]} is not on the grid of {self._names[0]}. "
                        "Regrid it, or leave it out."
                    )
                mm, per_s = self._unit_of(stack)
                part: Ints
                for part in np.split(rows, range(at_once, rows.size, at_once)):
                    values = stack.read(bands[part], down, along)
                    values[(values < 0) & (values > -ZERO_MM / mm)] = 0
                    values[~(np.abs(values) < 1e30) | is_fault(values)] = np.nan
                    hours = lasts_s[part, None] / per_s if per_s else 1
                    depth_mm[part] = picked.means(values) * (mm * hours)
        return depth_mm


def _with_times_from_names(
    times: list[StepTimes], names: Sequence[str]
) -> tuple[list[StepTimes], bool]:
    """For the files whose metadata has none; and whether these are dates with no hour."""
    lacking = [
        i for i, own in enumerate(times) if np.isnan(own.stamps_s).all() and own.stamps_s.size
    ]
    if not lacking:
        return times, False
    named, are_dates = times_in_names([names[i] for i in lacking])
    written_s = np.array([times[i].written_s for i in lacking])
    if np.isnan(named.stamps_s).all() and (np.diff(np.sort(written_s)) >= 60).all():
        named = stamped(written_s)
        if not np.isnan(written_s).any():
            warn(
                f"The time of {names[lacking[0]]} is its TIFF date, which may be when it was saved."
            )
    times = list(times)
    for i, stamp_s, start_s in zip(lacking, named.stamps_s, named.starts_s, strict=True):
        if (count := times[i].stamps_s.size) > 1:
            raise InputError(
                f"{names[i]} has {count} bands, and no time for each. Give each band its time as "
                "its description, such as 2021-03-01T06:00."
            )
        if np.isnan(stamp_s):
            undated = (names[k] for k in lacking if np.isnan(times_in_names([names[k]])[0][0][0]))
            raise InputError(
                f"{next(undated, names[i])} has no time of its own, in its metadata or its name. "
                "Give it a time coordinate, or a name such as rain_20210301_0600.tif."
            )
        times[i] = stamped(stamp_s, start_s)
    return times, are_dates


def _tidy(times_s: Floats) -> Floats:
    known = ~np.isnan(times_s)
    times_s[known] = epoch_seconds(tidy_stamps(pd.to_datetime(times_s[known], unit="s")))
    return times_s
