"""From a study's sections to the inputs of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from hydrodem.analyses.dams.dam_file import InflowSection
from hydrodem.basins.basin import Basin
from hydrodem.basins.terrain import Terrain
from hydrodem.engine.inputs import Inputs
from hydrodem.engine.points import check_names
from hydrodem.formats.records.hydrographs import read_hydrograph
from hydrodem.formats.records.series import pick_column, read_series
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.points import read_points
from hydrodem.formats.toml.reading import paths_in
from hydrodem.processes.rain.design import DesignRain
from hydrodem.processes.rain.gauges import GaugeRain
from hydrodem.processes.rain.grid import GridRain
from hydrodem.processes.rain.source import Rain
from hydrodem.processes.rain.synthetic import ConstantRain, CurtainRain
from hydrodem.processes.rain.uniform import UniformRain
from hydrodem.processes.routing.dams.dam import Dam
from hydrodem.processes.routing.inflow import Inflow
from hydrodem.processes.routing.manning import ManningRouting
from hydrodem.processes.routing.river import RiverRouting
from hydrodem.processes.routing.travel_time import TravelTimeRouting
from hydrodem.processes.runoff.losses.curve_number import CurveNumber
from hydrodem.processes.runoff.losses.horton import (
    GreenAmpt,
    Holtan,
    Horton,
    InitialConstant,
    Philip,
)
from hydrodem.processes.runoff.nonlinear_reservoir import NonlinearReservoir
from hydrodem.processes.runoff.reservoirs import LinearReservoirs, Reservoirs
from hydrodem.processes.runoff.snowmelt import Snowmelt
from hydrodem.study.schema import Study
from hydrodem.study.sections.places import PointSection
from hydrodem.study.sections.processes import ReservoirsSection, SnowmeltSection, TemperatureSection
from hydrodem.study.sections.rain import RainSection
from hydrodem.study.sections.reading import ReadSeriesSection
from hydrodem.support.errors import InputError
from hydrodem.support.files import PathLike, find_files
from hydrodem.support.reuse import remembered
from hydrodem.support.time_axis import TimeAxis

# The class that takes the keys of a section of each `kind`.
KINDS: dict[str, Any] = {
    "grid": GridRain,
    "design": DesignRain,
    "constant": ConstantRain,
    "curtain": CurtainRain,
    "curve_number": CurveNumber,
    "green_ampt": GreenAmpt,
    "horton": Horton,
    "philip": Philip,
    "holtan": Holtan,
    "initial_constant": InitialConstant,
    "linear": LinearReservoirs,
    "nonlinear": NonlinearReservoir,
    "river": RiverRouting,
    "manning": ManningRouting,
    "travel_time": TravelTimeRouting,
}
SYNTHETIC = ("design", "constant", "curtain")
_CHANGES = {"factor": 1.0, "lumped": False, "within": None, "transposed": None}  # to any rain


@contextmanager
def blame(path: Path, section: str) -> Iterator[None]:
    """Say which part of the study an error comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {section}: {error}") from None


def input_files(study: BaseModel, path: Path) -> list[PathLike]:
    files: list[PathLike] = [path]
    for key, pattern in paths_in(study):
        with blame(path, key):
            files += find_files(pattern)
    return files


def inputs_of(study: Study, path: Path) -> Inputs:
    """What is quick to check comes first, and the terrain last."""
    time, ground = study.time, study.terrain
    with blame(path, "[time]"):
        if not (missing := [key for key in ("start", "end", "step") if getattr(time, key) is None]):
            TimeAxis.between(**dict(time))
        elif study.rain.kind not in SYNTHETIC:
            raise InputError(f"'time.{missing[0]}' is missing.")
    with blame(path, "[losses]"):
        if study.losses is None and not getattr(study.rain, "net", False):
            raise InputError("'losses' is missing.")
        losses = _of_its_kind(study.losses) if study.losses else None
    with blame(path, "[reservoirs]"):
        reservoirs = _reservoirs(study.reservoirs) if study.reservoirs else None
    with blame(path, "[routing]"):
        routing = _of_its_kind(study.routing)
    with blame(path, "[snowmelt]"):
        snowmelt = _snowmelt(study.snowmelt, time.zone) if study.snowmelt else None
    with blame(path, "[rain]"):
        rain = _rain(study.rain, time.zone)
    with blame(path, "[[points]]"):
        check_names([point.name for point in study.points])
        observed = _observed(study.points, time.zone)
    with blame(path, "[[dams]]"):
        dams = [Dam(**section.model_dump()) for section in study.dams]
    with blame(path, "[[inflows]]"):
        inflows = [_inflow(section, time.zone) for section in study.inflows]
    with blame(path, "[terrain]"):
        terrain = _terrain({key: value for key, value in ground if key != "cell_size_m"})
    with blame(path, "[[points]]"):
        basins = _basins(terrain, study.points)
    return Inputs(
        basins, rain, losses, reservoirs, routing, snowmelt, ground.cell_size_m,
        observed=observed, dams=dams, inflows=inflows, **dict(time),
    )  # fmt: skip


def _of_its_kind(section: Any, *unused: str) -> Any:
    return KINDS[section.kind](**{k: v for k, v in section if k not in ("kind", *unused)})


def _reservoirs(section: ReservoirsSection) -> Reservoirs:
    if section.kind == "linear":
        own = [section.alpha_per_s is not None, section.q0_m_s is not None]
        if own != [section.published is None] * 2:
            raise InputError('Give alpha_per_s with q0_m_s, or a set such as published = "ebro".')
        if section.published is not None:
            first_m3s = section.initial_flow_m3s
            return LinearReservoirs.published(section.published, initial_flow_m3s=first_m3s)
    return _of_its_kind(section, "published")


def _snowmelt(section: SnowmeltSection, zone: str | None) -> Snowmelt:
    keys = dict(section)
    if ((source := keys.pop("temperature")) is None) == (section.temperature_c is None):
        raise InputError('Give temperature_c as a number, or temperature = { file = "air.csv" }.')
    if source is not None:
        keys["temperature_c"] = _temperature(source, zone)
    return Snowmelt(**keys)


@remembered
def _inflow(section: InflowSection, zone: str | None) -> Inflow:
    flow = read_hydrograph(section.file, section.column, section.kind, zone, **dict(section.read))
    return Inflow(flow, **section.model_dump(exclude={"file", "read"}))


@remembered
def _temperature(source: TemperatureSection, zone: str | None) -> pd.DataFrame:
    return pick_column(_series(source.file, source.read, zone, None), source.column)


@remembered
def _series(
    files: Any, options: ReadSeriesSection, zone: str | None, quantity: str | None
) -> pd.DataFrame:
    return read_series(files, zone=zone, quantity=quantity, **dict(options))


@remembered
def _rain(section: RainSection, zone: str | None) -> Rain:
    plain = section.model_copy(update=_CHANGES)
    rain = _plain_rain(plain, zone).scaled(section.factor)
    if section.transposed is not None:
        rain = rain.transposed(**dict(section.transposed))
    if section.within is not None:
        rain = rain.within(**dict(section.within))
    return rain.lumped() if section.lumped else rain


@remembered
def _plain_rain(rain: RainSection, zone: str | None) -> Rain:
    if rain.kind != "gauges" and rain.kind != "uniform":
        return _of_its_kind(rain, *_CHANGES)
    series = _series(rain.series, rain.read, zone, "rain")
    if rain.kind == "uniform":
        return UniformRain(series, column=rain.column, exclude_flagged=rain.exclude_flagged)
    gauges = read_points(rain.gauges, rain.crs, ReadOptions(**dict(rain.read_gauges)))
    used_above = {"kind", "series", "gauges", "read", "read_gauges", *_CHANGES}
    return GaugeRain(series, gauges, **rain.model_dump(exclude=used_above))


@remembered
def _observed(points: list[PointSection], zone: str | None) -> dict[str, pd.DataFrame]:
    tables, observed = {}, {}
    for point in points:
        if (source := point.observed) is not None:
            key = str(source.file), source.read
            if key not in tables:
                tables[key] = _series(source.file, source.read, zone, "flow")
            observed[point.name] = pick_column(tables[key], source.column).copy()
            observed[point.name].attrs |= source.model_dump(include={"kind", "exclude_flagged"})
    return observed


@remembered
def _terrain(keys: dict[str, Any]) -> Terrain:
    return Terrain.from_dem(**keys)


@remembered
def _basins(terrain: Terrain, points: list[PointSection]) -> list[Basin]:
    return [
        terrain.basin(p.x, p.y, point_crs=p.crs, area_km2=p.area_km2, snap_m=p.snap_m, name=p.name)
        for p in points
    ]
