"""The same rain on every cell."""

from hydrodem.formats.records.excluding_faults import Screened
from hydrodem.formats.records.series import as_series, pick_column
from hydrodem.processes.rain.depths import gauge_pieces, warn_if_unheard_of
from hydrodem.processes.rain.field import LOOKUP, RainField
from hydrodem.processes.rain.source import Rain
from hydrodem.support.errors import collect_warnings
from hydrodem.support.given import Flags, SeriesLike
from hydrodem.support.time_axis import TimeAxis
from hydrodem.terrain.network import Network


class UniformRain(Rain):
    """One series of rain for every cell.

    Parameters
    ----------
    series : path, Series or DataFrame
        Depths in mm over the period that each stamp closes.
    column : str, optional
        Which column to use, where there are several.
    exclude_flagged : bool, or list of "spike"
        Take the values that the quality checks flag as missing.
    """

    def __init__(
        self,
        series: SeriesLike,
        *,
        column: str | None = None,
        exclude_flagged: Flags = False,
    ) -> None:
        with collect_warnings() as self.reading_warnings:
            record = pick_column(as_series(series, "The rain series", "rain"), column)
        self._screened = Screened.of(record, "rain", exclude_flagged)
        self._stamps = record.index

    def _field(self, network: Network, axis: TimeAxis, extra_steps: int) -> RainField:
        record = self._screened.record
        depth_mm = gauge_pieces(record, axis, extra_steps).step_depths_mm()
        self._screened.report(axis)
        warn_if_unheard_of(depth_mm, axis, record.attrs["source"])
        return RainField(LOOKUP, depth_mm)
