"""Losses by the SCS curve number."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hydrodem.formats.gis.sampling import Parameter, Spatial
from hydrodem.processes.runoff.losses.land_cover import curve_number_of, curve_numbers, read_lookup
from hydrodem.processes.runoff.losses.law import CURVE_NUMBER, Losses, Soil
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.support.durations import Duration
from hydrodem.support.errors import InputError, warn
from hydrodem.support.lanes import at
from hydrodem.support.reuse import remembered
from hydrodem.support.stopwatch import off_the_clock
from hydrodem.terrain.network import Network

_CURVE_NUMBER = Parameter("curve_number", 0, 100)
_P0 = Parameter("p0_mm", 0, 2000, low_allowed=True)
_MOISTURE = Parameter("moisture", 0, math.inf)
_RATIO = Parameter("initial_abstraction_ratio", 0, 1, low_allowed=True)
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class CurveNumber(Losses):
    """Losses by the curve number, cell by cell.

    Give `curve_number`, or `p0_mm`, or `land_cover` with its `table`. The first four parameters
    take a number or a raster.

    Parameters
    ----------
    curve_number : in (0, 100]
    p0_mm : 0 or more
        The runoff threshold of Spanish maps: P0 = 5080/CN - 50.8.
    moisture : above 0
        Aldana's antecedent moisture: 0.42 dry, 1 normal, 2.3 wet.
    initial_abstraction_ratio : in [0, 1]
        λ, the share of the retention that is lost before any runoff.
    recovery : duration, optional
        The time in which the soil forgets past rain by a factor of e, such as "12h".
    land_cover, soil_group : raster or polygons
        Classes. Soil groups are A to D, or 1 to 4; one letter stands for the whole basin.
    land_cover_field, soil_group_field : str, optional
        For polygons, the field with the class, where more than one could be.
    table : path or DataFrame
        A column of land-cover codes, and either one for each soil group, or one called
        `curve_number` or `p0_mm`, perhaps beside a `soil_group`.
    table_holds : {"curve_number", "p0_mm"}, optional
    """

    curve_number: Spatial = None
    _: KW_ONLY
    p0_mm: Spatial = None
    moisture: Spatial = 1.0
    initial_abstraction_ratio: Spatial = 0.2
    recovery: Duration | None = None
    land_cover: Any = None
    land_cover_field: str | None = None
    soil_group: Any = None
    soil_group_field: str | None = None
    table: Any = None
    table_holds: str | None = None

    _law = CURVE_NUMBER

    def __post_init__(self) -> None:
        if (
            sum(value is not None for value in (self.curve_number, self.p0_mm, self.land_cover))
            != 1
        ):
            raise InputError("Give one of curve_number, p0_mm and land_cover.")
        if (self.land_cover is None) != (self.table is None) or (
            self.table is None and self.soil_group is not None
        ):
            raise InputError("land_cover and table go together, and soil_group with them.")
        for parameter in (_CURVE_NUMBER, _P0, _MOISTURE, _RATIO):
            if (value := getattr(self, parameter.name)) is not None or parameter in (
                _MOISTURE,
                _RATIO,
            ):
                parameter.check(value)
        self._recovery_s()

    def _curve_numbers(self, network: Network) -> Floats:
        if self.curve_number is not None:
            return network.sample(_CURVE_NUMBER, self.curve_number)
        if self.p0_mm is not None:
            return _from_thresholds(network, self.p0_mm)
        fields = self.land_cover_field, self.soil_group_field
        return _from_land_cover(
            network, self.land_cover, self.soil_group, fields, self.table, self.table_holds
        )

    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]:
        curve_number = self._curve_numbers(network)
        moisture = network.sample(_MOISTURE, self.moisture)
        if curve_number.max() < 10:
            warn(f"A curve_number of {curve_number.max():g} gives no runoff: its scale is to 100.")
        if moisture.min() > 10:
            warn(f"A moisture of {moisture.min():g} is far past wet, which is 2.3.")
        return curve_number, moisture, network.sample(_RATIO, self.initial_abstraction_ratio)


@remembered
def _from_thresholds(network: Network, p0_mm: Spatial) -> Floats:
    return curve_number_of(network.sample(_P0, p0_mm))


@remembered
def _from_land_cover(
    network: Network,
    land_cover: Any,
    soil_group: Any,
    fields: tuple[str | None, str | None],
    table: Any,
    table_holds: str | None,
) -> Floats:
    with off_the_clock():
        lookup = read_lookup(table, table_holds)
    footprint = network.ungrouped.footprint
    return network.mean(curve_numbers(lookup, land_cover, soil_group, fields, footprint))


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
def abstract_by_curve_number(
    depth_mm: Floats, soil: Soil, cells: Ints, kept_steps: int
) -> tuple[Floats, Floats]:
    """Turn a batch of rain into net rain, in place.

    Returns each cell's losses and net rain over `kept_steps`, in mm.
    """
    steps, lanes = depth_mm.shape
    retention, abstraction = np.empty(lanes), np.empty(lanes)
    curve_number, moisture, ratio = soil.parameters
    for lane, cell in enumerate(cells):
        retention[lane] = retention_mm(at(curve_number, cell), at(moisture, cell))
        abstraction[lane] = retention[lane] * at(ratio, cell)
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
