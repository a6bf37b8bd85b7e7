"""What `hydrodem dam reserves` reads and writes."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, StrictInt

from hydrodem.analyses.dams.dam_file import DamFile
from hydrodem.analyses.dams.reserves.result import Reserves
from hydrodem.analyses.dams.reserves.seasonal_reserves import seasonal_reserves
from hydrodem.formats.records.series import pick_column, read_series
from hydrodem.formats.tables.writing import write_table
from hydrodem.formats.toml.reading import parse_file, paths_in, read_toml
from hydrodem.formats.toml.sections import Number, Section, Word
from hydrodem.processes.routing.dams.dam import Dam
from hydrodem.study.inputs import blame
from hydrodem.study.sections.reading import ReadSeriesSection
from hydrodem.support.errors import collect_warnings
from hydrodem.support.figure_style import saved_panels
from hydrodem.support.files import (
    RESULTS_FORMAT_VERSION,
    check_outputs,
    find_files,
    staged,
    write_json,
)

SUMMARY = "reserves.json"
TABLES = {
    "best_reserves.csv": "best",
    "level_frequency.csv": "levels",
    "reserve_sets.csv": "sets",
    "monthly_balance.csv": "balance",
    "seasons.csv": "seasons",
    "months.csv": "months",
    "peaks.csv": "peaks",
    "record_floods.csv": "record_floods",
    "synthetic_floods.csv": "synthetic_floods",
}
PLOTS = {
    "demand_safety.png": "demand",
    "level_frequency.png": "levels",
    "seasons.png": "seasons",
    "floods.png": "floods",
}
OUTPUTS = (SUMMARY, *TABLES, *PLOTS)

Numbers = Annotated[list[Number], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class ReservesSection(Section):
    """Its keys are those of `seasonal_reserves`, which has the defaults; and `read`."""

    design_level_m: Number
    normal_level_m: Number | None = None
    area_km2: Number | None = None
    lowest_level_m: Number | None = None
    return_period: Number | None = None
    reserves_hm3: Numbers | None = None
    guarantee: Number | None = None
    demand_hm3_year: Number | None = None
    demand_shares: Numbers | None = None
    ecological_flow_m3s: Numbers | None = None
    evaporation_mm_month: Numbers | None = None
    season_start_months: list[StrictInt] | None = None
    threshold_deviations: Number | None = None
    peak_factor: Number | None = None
    law: Word | None = None
    floods: int | None = None
    seed: int | None = None
    read: ReadSeriesSection = ReadSeriesSection()


class ReservesFile(DamFile):
    reserves: ReservesSection


def reserves_files(
    path: Path, inflow: Path, out: Path, column: str | None, threads: int | None
) -> tuple[dict[str, Any], list[Path]]:
    """The summary, and the files that were written."""
    file = parse_file(ReservesFile, {"reserves": {}} | read_toml(path), path)
    check_outputs(out, OUTPUTS, [path, *find_files(inflow), *(own for _, own in paths_in(file))])
    settings = file.reserves.model_dump(exclude_none=True)
    with collect_warnings() as warnings:
        with blame(path, "[dam]"):
            dam = Dam(**file.dam.model_dump(exclude_none=True))
        record = pick_column(read_series(inflow, quantity="flow", **settings.pop("read")), column)
        with blame(path, "[reserves]"):
            found = seasonal_reserves(dam, record, threads=threads, **settings)
    summary = found.summary() | {"warnings": warnings, "format_version": RESULTS_FORMAT_VERSION}
    with staged(out, last=SUMMARY) as scratch:
        _write_tables(found, scratch)
        for name, kind in PLOTS.items():
            with saved_panels(scratch / name, 1) as (ax,):
                found.plot(kind, ax=ax)
        write_json(summary, scratch / SUMMARY)
    return summary, [out / name for name in OUTPUTS]


def _write_tables(found: Reserves, folder: Path) -> None:
    for name, attribute in TABLES.items():
        table = getattr(found, attribute)
        write_table(table.reset_index(drop=table.index.names == [None]), folder / name)
