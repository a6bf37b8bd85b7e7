"""A first study for a user's own terrain and outlet, with comments that say what to change."""

import math
import string
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import tomli_w

from hydrodem.analyses.cleaning.storm_events import storm_events
from hydrodem.basins.basin import Basin
from hydrodem.basins.terrain import Terrain
from hydrodem.engine.default_period import DRAINING_TIMES, concentration_s
from hydrodem.engine.points import check_names
from hydrodem.formats.records.observed import Observed
from hydrodem.formats.records.series import pick_column, read_series
from hydrodem.formats.toml.reading import seen_from
from hydrodem.processes.rain.gauges import GaugeRain
from hydrodem.processes.rain.uniform import UniformRain
from hydrodem.support.durations import duration_text
from hydrodem.support.errors import InputError, figure, warn
from hydrodem.support.files import check_outputs, staged
from hydrodem.support.given import PathLike
from hydrodem.support.time_axis import TimeAxis

TEMPLATE = Path(__file__).with_name("starter.toml")
LONGEST = pd.Timedelta(days=10)  # of a longer record, the wettest storm is taken
USUAL_CELLS = 40_000  # a larger basin is offered grouped units

_DESIGN = """\
# A design storm. THESE FIGURES ARE PLACEHOLDERS: take yours from the maps of daily rain.
[rain]
kind = "design"
mean_mm = 60                    # the mean of each year's wettest day
cv = 0.4
return_period = 100
torrentiality = 10              # I1/Id
# For a recorded storm, put these instead, and fill in [time]:
# kind = "gauges"
# series = "rain/*.csv"         # as downloaded
# gauges = "gauges.csv"         # id, x, y
"""


class Outlet(NamedTuple):
    name: str
    x: float
    y: float
    crs: str | None
    area_km2: float | None


class Records(NamedTuple):
    rain: Sequence[str]
    gauges: Path | None
    gauges_crs: str | None
    flow: Sequence[str]
    column: str | None
    zone: str | None


def write_starter(
    dem: Sequence[str], crs: str | None, outlet: Outlet, records: Records, path: Path
) -> Basin:
    """Everything that it names is read first, so the study runs as it is written."""
    if path.exists():
        raise InputError(f"{path} exists, and may hold your changes. Choose another --out.")
    check_outputs(path.parent, [path.name], [])
    check_names([outlet.name])
    if len(dem) > 1 and any(name.lower().endswith((".csv", ".xls", ".xlsx")) for name in dem):
        raise InputError(
            "Records stand among the terrain's files. Quote a pattern: --rain 'saih/*.csv'."
        )
    if not records.rain and (records.gauges or records.flow):
        raise InputError("--gauges and --flow go with --rain.")
    basin = Terrain.from_dem(list(dem), crs=crs).basin(
        outlet.x, outlet.y, point_crs=outlet.crs, area_km2=outlet.area_km2, name=outlet.name
    )

    def files(given: Sequence[PathLike]) -> str | list[str]:
        paths = [seen_from(Path(own), path.parent) for own in given]
        return paths[0] if len(paths) == 1 else paths

    cell_m, cells = basin.network.drainage.grid.cell_size_m, basin.network.cells.size
    parts = {
        "about": f"{figure(basin.area_km2)} km² in {cells:,} cells",
        "terrain": _keys(dem=files(dem), crs=crs),
        "cell_size_m": f"{cell_m * max(math.sqrt(cells / USUAL_CELLS), 2):.0f}",
        "point": _keys(**outlet._asdict()),
        "observed": '# observed = { file = "flow.csv", column = "A031" }',
        "time": '# start = 2023-11-02T00:00:00\n# end = 2023-11-05T00:00:00\n# step = "15min"',
        "zone": _keys(zone=records.zone) or '# zone = "Europe/Madrid"',
        "rain": _DESIGN,
    }
    if records.rain:
        parts["time"], axis = _period(basin, records)
        parts["rain"] = "[rain]\n" + _keys(
            kind="gauges" if records.gauges else "uniform",
            series=files(records.rain),
            gauges=records.gauges and files([records.gauges]),
            crs=records.gauges_crs,
        )
        parts["rain"] += '\n# interpolation = "idw"         # or thiessen, rbf, kriging\n' * bool(
            records.gauges
        )
    if records.flow:
        flow = pick_column(
            read_series(records.flow, zone=records.zone, quantity="flow"), records.column
        )
        if not Observed.on(axis, flow, outlet.name).pairing.flow_m3s.size:
            warn(f"The flow has no values from {axis.start} to {axis.end}, the study's period.")
        column = flow.columns[0]
        parts["observed"] = _keys(
            **{"observed.file": files(records.flow), "observed.column": column}
        )
    with staged(path.parent) as scratch:
        text = string.Template(TEMPLATE.read_text("utf-8")).substitute(parts)
        (scratch / path.name).write_text(text, encoding="utf-8")
    return basin


def _keys(**values: object) -> str:
    lines = (
        key + tomli_w.dumps({"k": value})[1:] for key, value in values.items() if value is not None
    )
    return "".join(lines).rstrip()


def _period(basin: Basin, records: Records) -> tuple[str, TimeAxis]:
    series = read_series(records.rain, zone=records.zone, quantity="rain")
    if series.shape[1] > 1 and not records.gauges:
        raise InputError(f"The rain is from {series.shape[1]} gauges. Give their places: --gauges.")
    rain = (
        GaugeRain(series, records.gauges, crs=records.gauges_crs)
        if records.gauges
        else UniformRain(series)
    )
    if isinstance(rain, GaugeRain):
        rain.positions_m(basin.network)  # refuses gauges in the wrong CRS
    first, last, step = rain.span(False)
    draining = pd.Timedelta(seconds=DRAINING_TIMES * concentration_s(basin, "temez"))
    note = "The whole rain record."
    if last - first > LONGEST and len(storms := storm_events(series)):
        wettest, note = storms.loc[storms.rain_mm.idxmax()], "The record's wettest storm."
        first = max(first, wettest.start.normalize())
        last = min(
            last,
            (wettest.end + max(draining, pd.Timedelta(days=2)) + pd.Timedelta(days=1)).normalize(),
        )
    step = min(step, pd.Timedelta(hours=1))
    last = first + (last - first) // step * step
    period = {"start": first.to_pydatetime(), "end": last.to_pydatetime()}
    text = f"# {note}\n" + _keys(**period, step=duration_text(step.total_seconds()))
    return text, TimeAxis.between(first, last, step)
