"""The commands on a dam's failure."""

from pathlib import Path
from typing import Annotated

from hydrodem.cli.options import (
    DamPath,
    Out,
    Zone,
    option,
)

Velocities = list[Path] | None


def breach(
    dam: DamPath,
    out: Out,
    inflow: Annotated[Path | None, option("FILE", "The flood of the crest-level case.")] = None,
    column: Annotated[str | None, option("NAME", "Which flow, if there are several.")] = None,
    kind: Annotated[
        str | None, option("KIND", "instant or mean. Daily values and a run's are means.")
    ] = None,
    zone: Zone = None,
) -> None:
    """Find the breach and its outflow, with no flood and with the pool at its crest."""
    from hydrodem.analyses.dams.breach.files import breach_files
    from hydrodem.cli.display import show_table, show_written, working
    from hydrodem.support.errors import figure

    with working():
        summary, written = breach_files(dam, out, inflow, column, kind, zone)
    keys = ("mean_width_m", "time_hours", "peak_m3s")
    rows = [
        [
            row["scenario"],
            row["formula"],
            *(figure(row[key]) for key in keys),
            "used" * (row["formula"] == summary["formula"]),
        ]
        for row in summary["formulas"]
    ]
    show_table(["scenario", "formula", *keys, ""], rows)
    print()
    for name, own in summary["scenarios"].items():
        print(
            f"{name} releases {figure(own['balance']['outflow_m3'])} m³. "
            f"The water balance closes to {abs(own['balance']['relative_error']):.0e}."
        )
    print(
        f"At {figure(summary['dam_height_m'])} m and {figure(summary['capacity_m3'] / 1e6)} hm³, "
        f"it is a {'large' if summary['large_dam'] else 'small'} dam.\n"
        "Routing these hydrographs in a run is no substitute for a two-dimensional model, such as "
        "`hydrodem dam inundate`."
    )
    show_written(written)


def classify(
    elements: Annotated[
        list[Path], option("FILE", "What is exposed: a layer, or a table of x and y. May repeat.")
    ],
    out: Out,
    depth: Annotated[Path | None, option("RASTER", "Highest depth: breach with no flood.")] = None,
    velocity: Annotated[Velocities, option("RASTER", "Its speed; or twice, for x and y.")] = None,
    depth_velocity: Annotated[Path | None, option("RASTER", "Its highest depth × speed.")] = None,
    crest_depth: Annotated[Path | None, option("RASTER", "The breach at crest level.")] = None,
    crest_velocity: Annotated[Velocities, option("RASTER", "Its speed.")] = None,
    crest_depth_velocity: Annotated[Path | None, option("RASTER", "Its depth × speed.")] = None,
    flood_depth: Annotated[Path | None, option("RASTER", "That case's flood alone.")] = None,
    flood_velocity: Annotated[Velocities, option("RASTER", "Its speed.")] = None,
    flood_depth_velocity: Annotated[Path | None, option("RASTER", "Its depth × speed.")] = None,
    town_chart: Annotated[
        Path | None, option("FILE", "velocity_m_s and depth_m: the limit for urban elements.")
    ] = None,
    crs: Annotated[str | None, option("CODE", "The rasters' CRS, if they name none.")] = None,
    elements_crs: Annotated[str | None, option("CODE", "The elements', if they name none.")] = None,
    kind_column: Annotated[str | None, option("NAME", "The column of kinds.")] = None,
    count_column: Annotated[str | None, option("NAME", "The column of counts.")] = None,
    unit: Annotated[str | None, option("NAME", "Of the rasters' values: m or ft.")] = None,
) -> None:
    """Find the dam's hazard category from a 2D model's depths and velocities."""
    from hydrodem.analyses.dams.hazard.files import classify_files
    from hydrodem.cli.display import show_table, show_written, working
    from hydrodem.support.errors import figure, printable

    given = {
        "no_flood": (depth, velocity, depth_velocity),
        "crest_level": (crest_depth, crest_velocity, crest_depth_velocity),
        "flood_alone": (flood_depth, flood_velocity, flood_depth_velocity),
    }
    runs = {
        name: dict(zip(("depth", "velocity", "depth_velocity"), rasters, strict=True))
        for name, rasters in given.items()
        if any(rasters)
    }
    with working():
        summary, written = classify_files(
            elements, runs, out, town_chart, crs=crs, elements_crs=elements_crs,
            kind_column=kind_column, count_column=count_column, unit=unit,
        )  # fmt: skip
    rows = [
        [
            row["scenario"],
            row["criterion"],
            figure(row["exposed"]),
            figure(row["damaged"]),
            row["category"],
        ]
        for row in summary["counts"]
        if row["exposed"]
    ]
    show_table(["scenario", "criterion", "exposed", "seriously damaged", "category"], rows)
    print(f"\n{printable(summary['reason'])}")
    show_written(written)
