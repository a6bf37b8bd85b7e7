"""What every law of losses offers the engine."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hydrodem.support.arrays import Floats
from hydrodem.support.durations import parse_duration
from hydrodem.support.given import Duration
from hydrodem.support.parameters import Parameters, parameter
from hydrodem.terrain.network import Network

CellValues = tuple[Floats, Floats, Floats]
UNUSED = np.zeros(1)
DECLARED: dict[str, type["Losses"]] = {}  # by their kind in a study


class Soil(NamedTuple):
    """A law, and its three parameters in each cell. Rates are per step."""

    kind: str
    parameters: CellValues
    memory: float  # the share of the water taken in that still counts after a step


def recovery_parameter(usually_fitted: bool = True) -> Any:
    """No soil drains in under three hours."""
    return parameter(None, fit=(3, 720), usually_fitted=usually_fitted, unset=math.inf)


class Losses(Parameters, ABC):
    """Its one `per_event` parameter says how wet the soil was."""

    recovery: Duration | None
    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls._kind, DECLARED[kind] = kind, cls

    @abstractmethod
    def _cell_values(self, network: Network, step_h: float) -> CellValues: ...

    def soil(self, network: Network, step_s: float) -> Soil:
        memory = 1.0
        if self.recovery is not None:
            memory = math.exp(-step_s / parse_duration(self.recovery, "recovery").total_seconds())
        return Soil(self._kind, self._cell_values(network, step_s / 3600), memory)
