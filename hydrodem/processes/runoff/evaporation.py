"""Potential evaporation: recorded, monthly, or from the air's temperature."""

import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from hydrodem.formats.gis.crs import move_points, parse_crs
from hydrodem.formats.records.series import as_series, pick_column
from hydrodem.processes.rain.grid import GridRain
from hydrodem.processes.runoff.air import MOST_MISSING, air_c_by_step, is_too_gappy
from hydrodem.processes.runoff.losses.law import Demand
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import DAY_S, epoch_seconds, usual_step_s
from hydrodem.support.errors import (
    InputError,
    check_range,
    collect_warnings,
    figure,
    quietly,
    some,
    warn,
)
from hydrodem.support.given import CrsLike, CubeLike, SeriesLike, Word
from hydrodem.support.parameters import Settled, parameter
from hydrodem.support.period_means import mean_over_steps, period_starts_s
from hydrodem.support.stopwatch import off_the_clock
from hydrodem.support.time_axis import TimeAxis
from hydrodem.terrain.network import Network

YEAR_DAYS = 365.25
YEARLY_MM = 100, 4000  # beyond the Arctic's and the Sahara's
SEASON_MM_DAY = 0.01, 15  # the mean of a record that is shorter than a year
MOST_MM_DAY, MOST_DEW_MM_DAY = 100, 10  # a value past these is a mark for missing data
LONGEST_GAP_DAYS = 31


@dataclass(eq=False)
class Evaporation(Settled):
    """Potential evaporation, for `SoilMoisture`. Give one of its four sources.

    Parameters
    ----------
    series : path, Series or DataFrame
        Depths in mm over the period that each stamp closes. Name the `column` of several.
    file : path, DataArray or Dataset
        A grid of such depths, read as `GridRain` is, with its `variable`, `crs`, `stamps`,
        `counter` and `unit`.
    monthly_mm_day : twelve numbers
        From January. Twelve zeros turn evaporation off.
    temperature : float, path or Series
        Of the air in °C, for Oudin's formula.
    latitude_deg : float, optional
        For that formula, where the terrain has no CRS.
    """

    series: SeriesLike | None = None
    _: KW_ONLY
    column: str | None = None
    file: CubeLike | None = None
    variable: str | None = None
    crs: CrsLike = None
    stamps: Word | None = None
    counter: bool | None = None
    unit: str | None = None
    monthly_mm_day: Sequence[float] | None = None
    temperature: float | SeriesLike | None = None
    latitude_deg: float | None = parameter(None, least=-90, most=90)

    def __post_init__(self) -> None:
        super().__post_init__()
        sources = self.series, self.file, self.monthly_mm_day, self.temperature
        if sum(own is not None for own in sources) != 1:
            raise InputError(
                "Evaporation takes one of series, file, monthly_mm_day and temperature."
            )
        of_grids = self.variable, self.crs, self.stamps, self.counter, self.unit
        if self.file is None and any(own is not None for own in of_grids):
            raise InputError("variable, crs, stamps, counter and unit are for a grid, in file.")
        with collect_warnings() as self.reading_warnings:
            if self.file is not None:
                self._grid = GridRain(
                    self.file,
                    self.variable,
                    crs=self.crs,
                    stamps=self.stamps,
                    counter=self.counter,
                    unit=self.unit,
                )
            elif self.monthly_mm_day is not None:
                if np.size(self.monthly_mm_day) != 12:
                    raise InputError("monthly_mm_day takes twelve values, from January.")
                for value in self.monthly_mm_day:
                    check_range("monthly_mm_day", value, 0, low_allowed=True)
                _check_climate(float(np.mean(self.monthly_mm_day)), YEAR_DAYS, "monthly_mm_day")

    def demand(self, network: Network, axis: TimeAxis, extra_steps: int) -> Demand:
        longer, step_days = replace(axis, steps=axis.steps + extra_steps), axis.step_s / DAY_S
        middles = longer.stamps - pd.Timedelta(seconds=axis.step_s / 2)
        if self.file is not None:
            return self._from_grid(network, axis, extra_steps, middles)
        if self.monthly_mm_day is not None:
            mm_day = np.array(self.monthly_mm_day, float)[middles.month - 1]
        elif self.temperature is not None:
            source = self.temperature
            if self.column is not None and not isinstance(source, numbers.Real):
                source = pick_column(
                    as_series(source, "The air temperature", None, axis.start.tz, self.column),
                    self.column,
                )
            air_c = air_c_by_step(source, axis, extra_steps, LONGEST_GAP_DAYS)
            mm_day = oudin_mm_day(air_c, middles.day_of_year.to_numpy(), self._latitude(network))
        else:
            record = _rates_mm_day(self.series, self.column, axis.start.tz)
            name, rates = record.attrs["source"], record.to_numpy()
            ends_s = axis.seconds(record.index, name)
            own_s = usual_step_s(ends_s) or axis.step_s
            mm_day = mean_over_steps(longer.edges_s, ends_s, rates, own_s, are_means=True)
            mm_day = _without_gaps(mm_day[:, np.newaxis], middles, axis, name)
        return Demand(np.ascontiguousarray(mm_day.reshape(-1, 1) * step_days))

    def _from_grid(
        self, network: Network, axis: TimeAxis, extra_steps: int, middles: pd.DatetimeIndex
    ) -> Demand:
        name = "its grid (values below zero count as missing: change the sign of ERA5's)"
        try:
            with quietly():
                field = self._grid.placed(network, axis, extra_steps)
        except InputError as error:
            raise InputError(f"Evaporation is read as a grid of rain is. {error}") from None
        depth_mm = np.where(field.unrecorded[:, np.newaxis], np.nan, field.series)
        depth_mm = _without_gaps(depth_mm, middles, axis, name)
        _check_climate(depth_mm.mean() * DAY_S / axis.step_s, axis.days, "its grid")
        return Demand(depth_mm, field.source)

    def _latitude(self, network: Network) -> float:
        grid = network.drainage.grid
        if self.latitude_deg is not None:
            return self.latitude_deg
        if grid.crs is None:
            raise InputError("The terrain has no CRS, so evaporation needs its latitude_deg.")
        x, y = grid.from_metres(*(np.array([own]) for own in network.centroid_m))
        return float(move_points(x, y, grid.crs, parse_crs(4326))[1][0])


def extraterrestrial_mj_m2(day_of_year: Floats, latitude_deg: float) -> Floats:
    """A day's radiation at the top of the atmosphere: FAO 56, equations 21 to 25."""
    angle, latitude = 2 * np.pi * day_of_year / 365, np.radians(latitude_deg)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    height = sunset * np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height


def oudin_mm_day(air_c: Floats, day_of_year: Floats, latitude_deg: float) -> Floats:
    radiation = extraterrestrial_mj_m2(day_of_year, latitude_deg)
    return radiation * np.maximum(air_c + 5, 0) / (100 * 2.45)


def _rates_mm_day(source: SeriesLike, column: str | None, zone: tzinfo | None) -> pd.Series:
    with off_the_clock():
        record = pick_column(as_series(source, "The evaporation", None, zone, column), column)
    name, depth_mm = record.attrs["source"], record.iloc[:, 0].dropna()
    ends_s = epoch_seconds(depth_mm.index).astype(float)
    if (step_s := usual_step_s(ends_s)) is None:
        raise InputError(f"The evaporation in {name} has under two values.")
    days = (ends_s - period_starts_s(ends_s, step_s)) / DAY_S
    mm_day = depth_mm / days
    is_mark = ((mm_day > MOST_MM_DAY) | (mm_day < -MOST_DEW_MM_DAY)).to_numpy()
    counted = ~is_mark | (is_mark.mean() > MOST_MISSING / 2)  # so many are a wrong unit
    _check_climate(depth_mm[counted].sum() / days[counted].sum(), days.sum(), name)
    if is_mark.any():
        found = some((f"{value:g}" for value in depth_mm[is_mark].unique()), 3)
        warn(f"{name} has evaporation of {found} mm in a step, which was taken as missing.")
    rates = mm_day.clip(lower=0).mask(is_mark)
    rates.attrs["source"] = name
    return rates


def _check_climate(mm_day: float, days: float, name: str) -> None:
    """No evaporation at all is the way to turn it off."""
    low, high = np.divide(YEARLY_MM, YEAR_DAYS) if days > 330 else SEASON_MM_DAY
    if mm_day and not low <= mm_day <= high:
        raise InputError(
            f"The evaporation in {name} comes to {figure(mm_day * YEAR_DAYS)} mm a year, which no "
            f"climate has ({YEARLY_MM[0]} to {YEARLY_MM[1]:,}). Check its unit and sign: a record "
            "holds mm in each of its own steps, and monthly values are mm a day."
        )


def _without_gaps(values: Floats, middles: pd.DatetimeIndex, axis: TimeAxis, name: str) -> Floats:
    """A short gap takes the mean of its calendar month."""
    gaps = np.isnan(values[: axis.steps, 0])
    if is_too_gappy(gaps, axis, LONGEST_GAP_DAYS):
        raise InputError(
            f"There is no evaporation in {name} for {axis.describe(gaps)}. Fill it in, or give "
            "monthly_mm_day."
        )
    if gaps.any():
        warn(
            f"No evaporation in {name} for {axis.describe(gaps)}: its month's mean is taken.",
            minor=True,
        )
    table = pd.DataFrame(values)
    monthly = table.groupby(middles.month.to_numpy()).transform("mean")
    return np.array(table.fillna(monthly).fillna(table.mean()), order="C")
