"""Distributed flood hydrology: from an elevation model and a storm to the hydrograph anywhere."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrodem.basins.basin import Basin as Basin
    from hydrodem.basins.terrain import Terrain as Terrain
    from hydrodem.calibration.calibrate import calibrate as calibrate
    from hydrodem.calibration.recessions import find_recessions as find_recessions
    from hydrodem.calibration.recessions import smooth_flow as smooth_flow
    from hydrodem.calibration.regional import fit_regional_line as fit_regional_line
    from hydrodem.calibration.reservoir_fit import fit_reservoirs as fit_reservoirs
    from hydrodem.calibration.timing import fit_roughness as fit_roughness
    from hydrodem.calibration.volume import event_balance as event_balance
    from hydrodem.calibration.volume import fit_moisture as fit_moisture
    from hydrodem.commands.calibration import calibrate_study as calibrate_study
    from hydrodem.dams.breach.formulas import breach_size as breach_size
    from hydrodem.dams.breach.method import breach_dam as breach_dam
    from hydrodem.dams.hazard.classify import classify_dam as classify_dam
    from hydrodem.dams.reserves.method import seasonal_reserves as seasonal_reserves
    from hydrodem.dams.route import route_dam as route_dam
    from hydrodem.design.compare import compare_methods as compare_methods
    from hydrodem.design.river import along_river as along_river
    from hydrodem.engine.flood import Flood as Flood
    from hydrodem.engine.simulate import simulate as simulate
    from hydrodem.ensembles.sweep import sweep_study as sweep_study
    from hydrodem.ensembles.worst import worst_storm as worst_storm
    from hydrodem.errors import HydroWarning as HydroWarning
    from hydrodem.errors import InputError as InputError
    from hydrodem.frequency.fit import fit_frequency as fit_frequency
    from hydrodem.frequency.intensity import intensity_duration as intensity_duration
    from hydrodem.frequency.maxima import annual_maxima as annual_maxima
    from hydrodem.frequency.regional import index_flood as index_flood
    from hydrodem.rain.design import DesignRain as DesignRain
    from hydrodem.rain.gauges import GaugeRain as GaugeRain
    from hydrodem.rain.grid import GridRain as GridRain
    from hydrodem.rain.synthetic import ConstantRain as ConstantRain
    from hydrodem.rain.synthetic import CurtainRain as CurtainRain
    from hydrodem.rain.uniform import UniformRain as UniformRain
    from hydrodem.records.checking import check_series as check_series
    from hydrodem.records.events import storm_events as storm_events
    from hydrodem.records.series import read_series as read_series
    from hydrodem.report.page import write_report as write_report
    from hydrodem.routing.dam import Dam as Dam
    from hydrodem.routing.inflow import Inflow as Inflow
    from hydrodem.routing.manning import ManningRouting as ManningRouting
    from hydrodem.routing.reach import muskingum as muskingum
    from hydrodem.routing.reach import muskingum_cunge as muskingum_cunge
    from hydrodem.routing.river import RiverRouting as RiverRouting
    from hydrodem.routing.travel_time import TravelTimeRouting as TravelTimeRouting
    from hydrodem.runoff.curve_number import CurveNumber as CurveNumber
    from hydrodem.runoff.loss_laws import GreenAmpt as GreenAmpt
    from hydrodem.runoff.loss_laws import Holtan as Holtan
    from hydrodem.runoff.loss_laws import Horton as Horton
    from hydrodem.runoff.loss_laws import InitialConstant as InitialConstant
    from hydrodem.runoff.loss_laws import Philip as Philip
    from hydrodem.runoff.nonlinear import NonlinearReservoir as NonlinearReservoir
    from hydrodem.runoff.rational import rational_peak as rational_peak
    from hydrodem.runoff.reservoirs import LinearReservoirs as LinearReservoirs
    from hydrodem.runoff.snowmelt import Snowmelt as Snowmelt
    from hydrodem.runoff.unit_hydrographs import unit_hydrograph as unit_hydrograph
    from hydrodem.study.demo import copy_sample as copy_sample
    from hydrodem.study.run import run_study as run_study

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts at once.
_MODULES = {
    "Basin": "basins.basin",
    "ConstantRain": "rain.synthetic",
    "CurtainRain": "rain.synthetic",
    "CurveNumber": "runoff.curve_number",
    "Dam": "routing.dam",
    "DesignRain": "rain.design",
    "Flood": "engine.flood",
    "GaugeRain": "rain.gauges",
    "GreenAmpt": "runoff.loss_laws",
    "GridRain": "rain.grid",
    "Holtan": "runoff.loss_laws",
    "Horton": "runoff.loss_laws",
    "HydroWarning": "errors",
    "Inflow": "routing.inflow",
    "InitialConstant": "runoff.loss_laws",
    "InputError": "errors",
    "LinearReservoirs": "runoff.reservoirs",
    "ManningRouting": "routing.manning",
    "NonlinearReservoir": "runoff.nonlinear",
    "Philip": "runoff.loss_laws",
    "RiverRouting": "routing.river",
    "Snowmelt": "runoff.snowmelt",
    "Terrain": "basins.terrain",
    "TravelTimeRouting": "routing.travel_time",
    "UniformRain": "rain.uniform",
    "along_river": "design.river",
    "annual_maxima": "frequency.maxima",
    "breach_dam": "dams.breach.method",
    "breach_size": "dams.breach.formulas",
    "calibrate": "calibration.calibrate",
    "calibrate_study": "commands.calibration",
    "check_series": "records.checking",
    "classify_dam": "dams.hazard.classify",
    "compare_methods": "design.compare",
    "copy_sample": "study.demo",
    "event_balance": "calibration.volume",
    "find_recessions": "calibration.recessions",
    "fit_frequency": "frequency.fit",
    "fit_moisture": "calibration.volume",
    "fit_regional_line": "calibration.regional",
    "fit_reservoirs": "calibration.reservoir_fit",
    "fit_roughness": "calibration.timing",
    "index_flood": "frequency.regional",
    "intensity_duration": "frequency.intensity",
    "muskingum": "routing.reach",
    "muskingum_cunge": "routing.reach",
    "rational_peak": "runoff.rational",
    "read_series": "records.series",
    "route_dam": "dams.route",
    "run_study": "study.run",
    "seasonal_reserves": "dams.reserves.method",
    "simulate": "engine.simulate",
    "smooth_flow": "calibration.recessions",
    "storm_events": "records.events",
    "sweep_study": "ensembles.sweep",
    "unit_hydrograph": "runoff.unit_hydrographs",
    "worst_storm": "ensembles.worst",
    "write_report": "report.page",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'hydrodem' has no attribute '{name}'")
    return getattr(import_module(f"hydrodem.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
