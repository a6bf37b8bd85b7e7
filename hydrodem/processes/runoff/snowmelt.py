"""Snowmelt: its parameters, and the air temperature that drives it."""

import numbers
from dataclasses import dataclass

import numpy as np

from hydrodem.formats.gis.sampling import Parameter, Spatial
from hydrodem.formats.records.period_means import mean_over_steps
from hydrodem.formats.records.row_times import DAY_S
from hydrodem.formats.records.series import SeriesLike, as_series, pick_column
from hydrodem.processes.runoff.snow_kernel import Snowpack
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import usual_step_s
from hydrodem.support.errors import InputError, check_range, some, warn
from hydrodem.support.reuse import remembered
from hydrodem.support.stopwatch import off_the_clock
from hydrodem.support.time_axis import TimeAxis
from hydrodem.terrain.network import Network

_PACK = Parameter("pack_mm", 0, 1e5, low_allowed=True)
_DEGREE_DAY = Parameter("degree_day_mm", 0, 100, low_allowed=True)
AIR_LIMIT_C = 60
MOST_MISSING = 0.25  # of a run's steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Snowmelt:
    """Snow that melts while the air is above 0 °C. Colder rain falls as snow, and joins the pack.

    Parameters
    ----------
    temperature_c : float, path or Series
        Of the air. Values are instants, unless they are daily.
    pack_mm : float or raster
        The snow's water equivalent at the start.
    melt_ratio : float
        The melt that each millimetre of rain on snow brings.
    degree_day_mm : float or raster
        The melt in a day, for each °C.
    station_elevation_m : float, optional
        Where the temperature holds. Without it, every cell has that temperature.
    lapse_c_per_km : float
        How fast the air cools with height.
    snow_line_m : float, optional
        Lower ground starts bare.
    losses_under_snow : bool
        By default the ground under snow takes in nothing.
    """

    temperature_c: float | SeriesLike
    pack_mm: Spatial
    melt_ratio: float = 0.0
    degree_day_mm: Spatial = 0.0
    station_elevation_m: float | None = None
    lapse_c_per_km: float = 6.5
    snow_line_m: float | None = None
    losses_under_snow: bool = False

    def __post_init__(self) -> None:
        _PACK.check(self.pack_mm)
        _DEGREE_DAY.check(self.degree_day_mm)
        check_range("melt_ratio", self.melt_ratio, 0, 10, low_allowed=True)
        check_range("lapse_c_per_km", self.lapse_c_per_km, 0, 15, low_allowed=True)
        if isinstance(self.temperature_c, numbers.Real | None):
            check_range("temperature_c", self.temperature_c, -AIR_LIMIT_C, AIR_LIMIT_C)
        for name in ("station_elevation_m", "snow_line_m"):
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), -500, 9000)
        if 0 < self.lapse_c_per_km < 1:
            warn(f"A lapse_c_per_km of {self.lapse_c_per_km:g} is slight: it is per km, not 100 m.")

    def _snowpack(self, network: Network, axis: TimeAxis, extra_steps: int) -> Snowpack:
        pack_mm, warming_c = network.sample(_PACK, self.pack_mm), np.zeros(1)
        per_day_mm = network.sample(_DEGREE_DAY, self.degree_day_mm)
        if not (self.melt_ratio or per_day_mm.any()):
            warn("No snow melts, as melt_ratio and degree_day_mm are both 0.")
        if self.snow_line_m is not None:
            pack_mm = pack_mm * network.mean(network.ungrouped.elevation_m >= self.snow_line_m)
        if self.station_elevation_m is not None:
            lower_km = (self.station_elevation_m - network.elevation_m) / 1000
            warming_c = self.lapse_c_per_km * lower_km
        elif np.ptp(network.elevation_m) > 300:
            warn("Without station_elevation_m, the snow has one temperature at every height.")
        return Snowpack(
            _air_c(self.temperature_c, axis, extra_steps),
            warming_c,
            pack_mm,
            per_day_mm * (axis.step_s / DAY_S),
            float(self.melt_ratio),
            float(not self.losses_under_snow),
        )


@remembered
def _air_c(source: float | SeriesLike, axis: TimeAxis, extra_steps: int) -> Floats:
    """The mean temperature of each step."""
    steps = np.arange(axis.steps + extra_steps)
    if isinstance(source, numbers.Real):
        return np.full(steps.size, float(source))
    with off_the_clock():
        record = pick_column(as_series(source, "The air temperature"), None)
    name, known = record.attrs["source"], record.iloc[:, 0].dropna()
    if (marks := known.abs() > AIR_LIMIT_C).any():
        found = some((f"{value:g}" for value in known[marks].unique()), 3)
        warn(f"{name} has temperatures of {found} °C, which were taken as missing.")
    times_s = axis.seconds(known.index[~marks], name)
    own_s = usual_step_s(times_s) or axis.step_s
    edges_s = np.append(steps, steps.size) * axis.step_s
    air_c = mean_over_steps(
        edges_s, times_s, known[~marks].to_numpy(), own_s, are_means=own_s >= DAY_S
    )
    missing = np.isnan(air_c)
    if (gaps := missing[: axis.steps]).mean() > MOST_MISSING:
        raise InputError(f"{name} has no temperature for {axis.describe(gaps)}. Fill it in.")
    if gaps.any():
        warn(f"{name} has no temperature for {axis.describe(gaps)}; it was interpolated.")
    return np.interp(steps, steps[~missing], air_c[~missing])
