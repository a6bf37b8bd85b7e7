"""From a dam's file to the maps of its failure, and its category."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hydrodem.analyses.dams.breach.files import BreachSection
from hydrodem.analyses.dams.dam_file import OUTLET_KEYS, dam_file
from hydrodem.analyses.dams.failure.placed import place
from hydrodem.analyses.dams.failure.result import DamInundation
from hydrodem.analyses.dams.failure.scenarios import Scenario, closed_by, run_scenario, scenarios_of
from hydrodem.analyses.dams.hazard.classify import RUNS, classify_dam
from hydrodem.analyses.dams.hazard.elements import read_elements
from hydrodem.engine.points import check_names
from hydrodem.formats.gis.crs import parse_crs
from hydrodem.formats.gis.stored import Raster
from hydrodem.formats.records.hydrographs import Hydrograph
from hydrodem.formats.toml.reading import blame
from hydrodem.formats.toml.sections import File, Section, many, section
from hydrodem.inundation.bed import Bed, open_dem, read_bed, shape_of, with_notches, with_works
from hydrodem.inundation.given_flows import read_records
from hydrodem.inundation.section import InundationSection, settings_of
from hydrodem.processes.routing.dams.dam import Dam
from hydrodem.support.errors import InputError, collect_warnings, gist, quietly, some, warn
from hydrodem.support.given import Json, PointsLike
from hydrodem.terrain.drainage import derive_drainage
from hydrodem.terrain.rivers import BURN_M

_BREACH = BreachSection, BreachSection()
FailureFile: Any = dam_file(
    dam=section(Dam, **OUTLET_KEYS, storage=(File, None)),
    breach=_BREACH,
    inundation=InundationSection,
    downstream_dams=many(section(Dam, **OUTLET_KEYS, storage=(File, None), breach=_BREACH)),
)


def map_failure(
    file: Section,
    path: Path,
    flood_at: Callable[[Bed], Hydrograph] | None,
    elements: Sequence[PointsLike],
    classifying: Json,
    threads: int,
    warnings: list[str],
) -> DamInundation:
    if flood_at is not None and file.breach.inflow_m3s is not None:
        raise InputError(f"{path} has an inflow_m3s, and an inflow is given too. Keep one.")
    check_names([own.name for own in (file.dam, *file.downstream_dams)])
    if elements:  # their faults should not wait for the solver
        with quietly():
            crs = parse_crs(classifying.get("elements_crs"))
            read_elements(
                elements, crs, classifying.get("kind_column"), classifying.get("count_column")
            )
    with blame(path, "[inundation]"):
        settings = settings_of(file.inundation)
        records, (tiles, whole) = read_records(settings, None), open_dem(settings, None)
        shape = None if settings.area is None else shape_of(settings.area, whole)
        ground = read_bed(tiles, whole, shape, settings.cell_size_m)
        bed = with_works(ground, settings)
    with quietly():
        heights_m = np.where(np.isnan(bed.elevation_m), ground.elevation_m, bed.elevation_m)
        drainage = derive_drainage(Raster(heights_m, bed.grid), None, BURN_M, None)
    inflow = file.breach.inflow_m3s if flood_at is None else flood_at(bed)
    with blame(path, "[dam]"):
        dams = [place(file.dam, file.breach, ground, drainage, inflow)]
    with blame(path, "[[downstream_dams]]"):
        dams += [
            place(own, own.breach, ground, drainage, None, True) for own in file.downstream_dams
        ]
        bed, dams = closed_by(bed, dams)
    bed = with_notches(bed, drainage)
    with blame(path, "[inundation]"):
        run = partial(
            run_scenario, dams=dams, bed=bed, settings=settings, records=records, threads=threads
        )
        first, *others = scenarios_of(dams[0])
        scenarios = {first: run(first)} | _without_repeats(run, others, warnings)
    result = DamInundation(dams, scenarios, None, warnings)
    if elements:
        rasters = (
            {
                "depth": own.max_depth,
                "velocity": own.max_speed,
                "depth_velocity": own.max_depth_speed,
            }
            if own
            else None
            for own in map(result.maps.get, RUNS)
        )
        result.hazard = hazard = classify_dam(elements, *rasters, unit="m", **classifying)
        is_built = np.isnan(bed.elevation_m) & (settings.buildings is not None) & ~bed.is_outside
        cells = bed.grid.cells_at(
            *shapely.get_coordinates(hazard.elements.representative_point()).T
        )
        is_dry = (hazard.elements.filter(like="_verdict") == "dry").all(axis=1)
        if (is_hidden := (cells >= 0) & is_built.flat[cells] & is_dry).any():
            warn(
                f"These elements lie in `buildings`, which are walls, so they count as dry: "
                f"{some(hazard.elements['name'][is_hidden])}. The category may be higher: give "
                "their outlines a margin, or leave out `buildings` and raise manning_n there."
            )
    return result


def _without_repeats(
    run: Callable[[str], Scenario], names: list[str], said: list[str]
) -> dict[str, Scenario]:
    """Run more scenarios, and warn only of what has not been said of an earlier one."""
    scenarios, alike = {}, dict[str, None]()
    for name in names:
        with quietly(), collect_warnings() as found:
            scenarios[name] = run(name)
        for text in (text for text in found if text not in said):
            if gist(text) in map(gist, said):
                alike[name] = None
            else:
                warn(text)
    if alike:
        warn(f"Some of this also holds for {some(alike)}, perhaps worse: see each inundation.json.")
    return scenarios
