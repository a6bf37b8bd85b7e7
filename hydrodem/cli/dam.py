"""The commands on a dam."""

from pathlib import Path
from typing import Annotated

import typer

from hydrodem.cli import dam_inundate, dam_reserves, dam_safety
from hydrodem.cli.options import (
    DamPath,
    Out,
    Zone,
    option,
)

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Route, plan, breach or classify a dam."
)


@app.command()
def route(
    dam: DamPath,
    inflow: Annotated[Path, option("FILE", "The flood, against dates or elapsed time.")],
    out: Out,
    column: Annotated[str | None, option("NAME", "Which flow, if there are several.")] = None,
    kind: Annotated[
        str | None, option("KIND", "instant or mean. Daily values and a run's are means.")
    ] = None,
    zone: Zone = None,
    return_period: Annotated[float | None, option("YEARS", "Of the flood, for the check.")] = None,
    freeboard_m: Annotated[float | None, option("M", "The least that is required.")] = None,
) -> None:
    """Route a flood through the pool, and check its level against the dam's category."""
    from hydrodem.analyses.dams.route.files import route_files
    from hydrodem.cli.display import show_table, show_written, working

    with working():
        summary, written = route_files(
            dam, inflow, out, column, kind, zone, return_period, freeboard_m
        )
    cases = [
        ("result", summary),
        *([(f"{own['gates_jammed']} jammed", own)] if (own := summary["jammed"]) else []),
    ]
    keys = ("peak_inflow_m3s", "peak_outflow_m3s", "highest_level_m", "freeboard_m")
    rows = [[k, *("-" if own[k] is None else f"{own[k]:.2f}" for _, own in cases)] for k in keys]
    show_table(["", *(name for name, _ in cases)], rows)
    print()
    for check in summary["checks"]:
        print(f"{check['verdict']}: {check['text']}")
    show_written(written)


for command in (
    dam_reserves.reserves,
    dam_safety.breach,
    dam_safety.classify,
    dam_inundate.inundate,
):
    app.command()(command)
