"""What `hydrodem dam classify` reads and writes."""

from pathlib import Path
from typing import Any

import pandas as pd

from hydrodem.analyses.dams.hazard.classify import RUNS, classify_dam
from hydrodem.formats.gis.layers import write_geopackage
from hydrodem.formats.gis.maps import write_geotiff
from hydrodem.formats.tables.writing import write_table
from hydrodem.support.figure_style import saved_panels
from hydrodem.support.files import RESULTS_FORMAT_VERSION, check_outputs, staged, write_json
from hydrodem.support.given import Json

MAPS = {run: f"damage_{run}.tif" for run in RUNS}
OUTPUTS = ("hazard_elements.csv", "hazard_counts.csv", "hazard.gpkg", "hazard.png", "hazard.json")


def classify_files(
    elements: list[Path],
    runs: dict[str, Json],
    out: Path,
    town_chart: Path | None = None,
    **options: Any,
) -> tuple[Json, list[Path]]:
    inputs = {
        f"{run}.{key}": own if isinstance(own, list) else [own]
        for run, rasters in runs.items()
        for key, own in rasters.items()
        if own
    } | {"elements": elements, "town_chart": [town_chart] if town_chart else []}
    check_outputs(out, (*MAPS.values(), *OUTPUTS), [p for own in inputs.values() for p in own])
    hazard = classify_dam(elements, *map(runs.get, RUNS), town_chart=town_chart, **options)
    summary = hazard.summary() | {
        "inputs": {key: list(map(str, paths)) for key, paths in inputs.items() if paths},
        "format_version": RESULTS_FORMAT_VERSION,
    }
    table = pd.DataFrame(hazard.elements.drop(columns="geometry"))
    places = hazard.elements.representative_point()
    with staged(out, last="hazard.json", stale=[out / name for name in MAPS.values()]) as scratch:
        write_table(table.assign(x=places.x, y=places.y), scratch / "hazard_elements.csv")
        write_table(hazard.counts, scratch / "hazard_counts.csv")
        write_geopackage({"elements": hazard.elements}, scratch / "hazard.gpkg")
        with saved_panels(scratch / "hazard.png", len(runs)) as axes:
            for run, ax in zip(runs, axes, strict=True):
                write_geotiff(hazard.damage(run), scratch / MAPS[run])
                hazard.plot(run, ax=ax)
        write_json(summary, scratch / "hazard.json")
    return summary, [out / name for name in (*(MAPS[run] for run in runs), *OUTPUTS)]
