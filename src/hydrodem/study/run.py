"""Running a study file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from hydrodem.basins.terrain import Terrain
from hydrodem.engine.flood import Flood
from hydrodem.engine.points import check_names
from hydrodem.engine.simulate import simulate
from hydrodem.errors import InputError, collect_warnings
from hydrodem.files import PathLike, check_outputs, find_files
from hydrodem.rain.gauges import GaugeRain
from hydrodem.rain.grid import GridRain
from hydrodem.rain.source import Rain
from hydrodem.rain.uniform import UniformRain
from hydrodem.records.options import ReadOptions
from hydrodem.records.points import read_points
from hydrodem.records.series import pick_column, read_series
from hydrodem.records.timeaxis import TimeAxis
from hydrodem.routing.manning import ManningRouting
from hydrodem.routing.travel_time import TravelTimeRouting
from hydrodem.runoff.curve_number import CurveNumber
from hydrodem.runoff.reservoirs import LinearReservoirs
from hydrodem.study.file import paths_in, read_study
from hydrodem.study.outputs import RUN_OUTPUTS, write_outputs
from hydrodem.study.schema import Study
from hydrodem.terrain.snap import default_snap_m

_ROUTING = {"manning": ManningRouting, "travel_time": TravelTimeRouting}


def run_study(study: PathLike, out: PathLike | None = None, *, threads: int | None = None) -> Flood:
    """Run a study file, as `hydrodem run` does.

    Parameters
    ----------
    study : path
    out : path, optional
        The folder for the outputs. They appear whole or not at all.
    threads : int, optional
        By default, one per core.
    """
    path = Path(study)
    settings = read_study(path)
    inputs: list[PathLike] = [path, *_input_files(settings, path)]
    if out is not None:
        check_outputs(Path(out), RUN_OUTPUTS, inputs)
    with collect_warnings() as warnings:
        flood = _simulate(settings, path, threads)
    flood.warnings = warnings
    if out is not None:
        write_outputs(flood, _with_snap_radius(settings, flood), Path(out))
    return flood


@contextmanager
def _blame(path: Path, section: str) -> Iterator[None]:
    """Say which part of the study an error comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {section}: {error}") from None


def _with_snap_radius(study: Study, flood: Flood) -> Study:
    """Fill in the one default that depends on the terrain."""
    radius = {"snap_m": default_snap_m(flood._network.drainage.grid)}
    points = [p.model_copy(update=radius) if p.snap_m is None else p for p in study.points]
    return study.model_copy(update={"points": points})


def _input_files(study: Study, path: Path) -> Iterator[str]:
    for key, pattern in paths_in(study):
        with _blame(path, key):
            yield from find_files(pattern)


def _simulate(study: Study, path: Path, threads: int | None) -> Flood:
    """What is quick to check comes first, and the terrain last."""
    with _blame(path, "[time]"):
        TimeAxis.between(**dict(study.time))
    with _blame(path, "[losses]"):
        losses = CurveNumber(**dict(study.losses))
    with _blame(path, "[reservoirs]"):
        reservoirs = None
        if study.reservoirs is not None:
            reservoirs = LinearReservoirs(**study.reservoirs.model_dump(exclude={"kind"}))
    with _blame(path, "[routing]"):
        routing = _ROUTING[study.routing.kind](**study.routing.model_dump(exclude={"kind"}))
    with _blame(path, "[rain]"):
        rain = _rain(study)
    with _blame(path, "[[points]]"):
        check_names([point.name for point in study.points])
        observed = _observed(study)
    with _blame(path, "[terrain]"):
        terrain = Terrain.from_dem(**study.terrain.model_dump(exclude={"cell_size_m"}))
    with _blame(path, "[[points]]"):
        basins = [
            terrain.basin(
                p.x, p.y, point_crs=p.crs, area_km2=p.area_km2, snap_m=p.snap_m, name=p.name
            )
            for p in study.points
        ]
    return simulate(
        basins, rain, losses=losses, reservoirs=reservoirs, routing=routing, observed=observed,
        cell_size_m=study.terrain.cell_size_m, threads=threads, **dict(study.time),
    )  # fmt: skip


def _rain(study: Study) -> Rain:
    rain = study.rain
    if rain.kind == "grid":
        return GridRain(rain.file, rain.variable, crs=rain.crs)
    series = read_series(rain.series, zone=study.time.zone, quantity="rain", **dict(rain.read))
    if rain.kind == "uniform":
        return UniformRain(series, column=rain.column, exclude_flagged=rain.exclude_flagged)
    gauges = read_points(rain.gauges, rain.crs, ReadOptions(**dict(rain.read_gauges)))
    used_above = {"kind", "series", "gauges", "read", "read_gauges"}
    return GaugeRain(series, gauges, **rain.model_dump(exclude=used_above))


def _observed(study: Study) -> dict[str, pd.DataFrame]:
    tables, observed = {}, {}
    for point in study.points:
        if (source := point.observed) is not None:
            key = str(source.file), source.read
            if key not in tables:
                tables[key] = read_series(
                    source.file, zone=study.time.zone, quantity="flow", **dict(source.read)
                )
            observed[point.name] = pick_column(tables[key], source.column).copy()
            observed[point.name].attrs |= source.model_dump(include={"kind", "exclude_flagged"})
    return observed
