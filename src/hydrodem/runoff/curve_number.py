"""Losses by the SCS curve number."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import inlined, kernel
from hydrodem.errors import warn
from hydrodem.gis.parameters import Parameter, Spatial
from hydrodem.lanes import at
from hydrodem.records.clock import Duration, parse_duration
from hydrodem.terrain.network import Network

_PARAMETERS = (
    Parameter("curve_number", 0, 100),
    Parameter("moisture", 0, math.inf),
    Parameter("initial_abstraction_ratio", 0, 1, low_allowed=True),
)
_TINY = 1e-300


class Soil(NamedTuple):
    """What the losses need of each cell."""

    curve_number: Floats
    moisture: Floats
    initial_abstraction_ratio: Floats
    memory: float  # the share of past rain that still counts after a step


@dataclass(frozen=True, eq=False)
class CurveNumber:
    """Losses by the curve number, cell by cell. The first three take a number or a raster.

    Parameters
    ----------
    curve_number : in (0, 100]
    moisture : above 0
        Aldana's antecedent moisture: 0.42 dry, 1 normal, 2.3 wet.
    initial_abstraction_ratio : in [0, 1]
        λ, the share of the retention that is lost before any runoff.
    recovery : duration, optional
        The time in which the soil forgets past rain by a factor of e, such as "12h".
    """

    curve_number: Spatial
    _: KW_ONLY
    moisture: Spatial = 1.0
    initial_abstraction_ratio: Spatial = 0.2
    recovery: Duration | None = None

    def __post_init__(self) -> None:
        for parameter in _PARAMETERS:
            parameter.check(getattr(self, parameter.name))
        self._recovery_s()

    def _recovery_s(self) -> float:
        if self.recovery is None:
            return math.inf
        return parse_duration(self.recovery, "recovery").total_seconds()

    def _soil(self, network: Network, step_s: float) -> Soil:
        curve_number, moisture, ratio = (
            network.sample(p, getattr(self, p.name)) for p in _PARAMETERS
        )
        if curve_number.max() < 10:
            warn(f"A curve_number of {curve_number.max():g} gives no runoff: its scale is to 100.")
        if moisture.min() > 10:
            warn(f"A moisture of {moisture.min():g} is far past wet, which is 2.3.")
        return Soil(curve_number, moisture, ratio, math.exp(-step_s / self._recovery_s()))


@inlined
def retention_mm(curve_number: float, moisture: float) -> float:
    """S. Aldana's CNa = a·CN / (1 + (a - 1)·CN/100) amounts to dividing it by the moisture a."""
    return (25400.0 / curve_number - 254.0) / moisture


@inlined
def net_rain_mm(
    before_mm: float, rain_mm: float, retention_mm: float, abstraction_mm: float
) -> float:
    """What a step's rain adds to (P - Ia)² / (P - Ia + S), when P was `before_mm`.

    The difference is taken algebraically: it then needs one division, and stays in [0, rain].
    """
    first = max(before_mm - abstraction_mm, 0.0)
    last = max(before_mm + rain_mm - abstraction_mm, 0.0)
    room = max((first + retention_mm) * (last + retention_mm), _TINY)  # CN 100 has no retention
    return min(rain_mm, last) * (1.0 - retention_mm * retention_mm / room)


@kernel
def take_losses(
    depth_mm: Floats, soil: Soil, cells: Ints, kept_steps: int
) -> tuple[Floats, Floats]:
    """Turn a batch of rain into net rain, in place.

    Returns each cell's losses and net rain over `kept_steps`, in mm.
    """
    steps, lanes = depth_mm.shape
    retention, abstraction = np.empty(lanes), np.empty(lanes)
    for lane, cell in enumerate(cells):
        retention[lane] = retention_mm(at(soil.curve_number, cell), at(soil.moisture, cell))
        abstraction[lane] = retention[lane] * at(soil.initial_abstraction_ratio, cell)
    fallen, lost, net_total = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    memory = soil.memory
    for step in range(steps):
        kept = 1.0 if step < kept_steps else 0.0
        for lane in range(lanes):
            rain, before = depth_mm[step, lane], fallen[lane] * memory
            net = net_rain_mm(before, rain, retention[lane], abstraction[lane])
            fallen[lane] = before + rain
            lost[lane] += kept * (rain - net)
            net_total[lane] += kept * net
            depth_mm[step, lane] = net
    return lost, net_total
