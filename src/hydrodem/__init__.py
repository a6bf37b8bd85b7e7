"""Distributed flood hydrology: from an elevation model and a storm to the hydrograph anywhere."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrodem.basins.basin import Basin as Basin
    from hydrodem.basins.terrain import Terrain as Terrain
    from hydrodem.engine.flood import Flood as Flood
    from hydrodem.engine.simulate import simulate as simulate
    from hydrodem.errors import HydroWarning as HydroWarning
    from hydrodem.errors import InputError as InputError
    from hydrodem.rain.gauges import GaugeRain as GaugeRain
    from hydrodem.rain.grid import GridRain as GridRain
    from hydrodem.rain.uniform import UniformRain as UniformRain
    from hydrodem.records.checking import check_series as check_series
    from hydrodem.records.events import storm_events as storm_events
    from hydrodem.records.series import read_series as read_series
    from hydrodem.routing.manning import ManningRouting as ManningRouting
    from hydrodem.routing.travel_time import TravelTimeRouting as TravelTimeRouting
    from hydrodem.runoff.curve_number import CurveNumber as CurveNumber
    from hydrodem.runoff.reservoirs import LinearReservoirs as LinearReservoirs
    from hydrodem.study.run import run_study as run_study

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts at once.
_MODULES = {
    "Basin": "basins.basin",
    "CurveNumber": "runoff.curve_number",
    "Flood": "engine.flood",
    "GaugeRain": "rain.gauges",
    "GridRain": "rain.grid",
    "HydroWarning": "errors",
    "InputError": "errors",
    "LinearReservoirs": "runoff.reservoirs",
    "ManningRouting": "routing.manning",
    "Terrain": "basins.terrain",
    "TravelTimeRouting": "routing.travel_time",
    "UniformRain": "rain.uniform",
    "check_series": "records.checking",
    "read_series": "records.series",
    "run_study": "study.run",
    "simulate": "engine.simulate",
    "storm_events": "records.events",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'hydrodem' has no attribute '{name}'")
    return getattr(import_module(f"hydrodem.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
