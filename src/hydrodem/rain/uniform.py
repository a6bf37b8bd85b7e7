"""The same rain on every cell."""

from hydrodem.errors import collect_warnings
from hydrodem.rain.depths import gauge_pieces, warn_if_unheard_of
from hydrodem.rain.field import LOOKUP, RainField
from hydrodem.rain.source import Rain
from hydrodem.records.series import SeriesLike, as_series, pick_column
from hydrodem.records.timeaxis import TimeAxis
from hydrodem.terrain.network import Network


class UniformRain(Rain):
    """One series of rain for every cell.

    Parameters
    ----------
    series : path, Series or DataFrame
        Depths in mm over the period that each stamp closes.
    column : str, optional
        Which column to use, where there are several.
    """

    def __init__(self, series: SeriesLike, *, column: str | None = None) -> None:
        with collect_warnings() as self._warnings:
            self._record = pick_column(as_series(series, "The rain series"), column)
        self._stamps = self._record.index

    def _field(self, network: Network, axis: TimeAxis, extra_steps: int) -> RainField:
        depth_mm = gauge_pieces(self._record, axis, extra_steps).step_depths_mm()
        warn_if_unheard_of(depth_mm, axis, self._record.attrs["source"])
        return RainField(LOOKUP, depth_mm)
