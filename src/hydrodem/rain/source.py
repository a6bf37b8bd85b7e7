"""What every kind of rain offers the engine."""

from abc import ABC, abstractmethod

import pandas as pd

from hydrodem.arrays import Floats
from hydrodem.errors import InputError
from hydrodem.rain.field import RainField
from hydrodem.records.clock import epoch_seconds, usual_step_s
from hydrodem.records.timeaxis import TimeAxis
from hydrodem.terrain.network import Network


class Rain(ABC):
    _stamps: pd.DatetimeIndex
    _warnings: list[str]  # from reading it

    @abstractmethod
    def _field(self, network: Network, axis: TimeAxis, extra_steps: int) -> RainField:
        """The rain on a network's cells, for a run and `extra_steps` more."""

    def _check_totals(self, total_mm: Floats, axis: TimeAxis) -> None:  # noqa: B027
        """Warn if the depths that a run put on its cells are implausible."""

    def _span(self, zoned: bool) -> tuple[pd.Timestamp, pd.Timestamp, pd.Timedelta]:
        """The start, end and step of the record, for a run that has a zone or has none."""
        step_s = usual_step_s(epoch_seconds(self._stamps))
        if step_s is None:
            raise InputError("The rain has a single row. Give start, end and step.")
        step = pd.Timedelta(seconds=step_s)
        return self._stamps[0] - step, self._stamps[-1], step
