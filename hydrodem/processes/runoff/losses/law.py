"""What every law of losses offers the engine."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from hydrodem.support.arrays import Floats
from hydrodem.support.durations import Duration, parse_duration
from hydrodem.terrain.network import Network

CURVE_NUMBER, GREEN_AMPT, HORTON, PHILIP, HOLTAN, INITIAL_CONSTANT = range(6)


class Soil(NamedTuple):
    """A law, and its three parameters in each cell. Rates are per step."""

    law: int
    parameters: tuple[Floats, Floats, Floats]
    memory: float  # the share of the water taken in that still counts after a step


class Losses(ABC):
    _law: ClassVar[int]
    recovery: Duration | None

    @abstractmethod
    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]: ...

    def _recovery_s(self) -> float:
        if self.recovery is None:
            return math.inf
        return parse_duration(self.recovery, "recovery").total_seconds()

    def _soil(self, network: Network, step_s: float) -> Soil:
        memory = math.exp(-step_s / self._recovery_s())
        return Soil(self._law, self._parameters(network, step_s / 3600), memory)
