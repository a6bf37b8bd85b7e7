"""The command for a dam's seasonal reserves."""

from pathlib import Path
from typing import Annotated

from hydrodem.cli.options import (
    DamPath,
    Out,
    Threads,
    option,
)
from hydrodem.support.errors import figure
from hydrodem.support.given import Json


def reserves(
    dam: DamPath,
    inflow: Annotated[Path, option("FILE", "Ten years or more of daily inflow.")],
    out: Out,
    column: Annotated[str | None, option("NAME", "Which flow, if there are several.")] = None,
    threads: Threads = None,
) -> None:
    """Find the seasonal flood reserves that are safe and meet the largest demand."""
    from hydrodem.analyses.dams.reserves.files import reserves_files
    from hydrodem.cli.display import show_table, show_written, working

    with working():
        summary, written = reserves_files(dam, inflow, out, column, threads)
    settings, bare = summary["settings"], summary["no_reserve"]
    level = f"{settings['return_period']:g}-year level, m"
    labels = [f"{own['season']}: reserve, hm³ (level, m)" for own in summary["seasons"]]
    labels += ["demand met, hm³/year", level]
    columns = [_column(best, len(labels)) for best in summary["best"].values()]
    rows = [list(row) for row in zip(labels, *columns, strict=True)]
    rows.append(
        ["  with no reserve", *(f"{bare[f'{own}_level_m']:.2f}" for own in summary["best"])]
    )
    show_table(["", *(f"{start} start" for start in summary["best"])], rows)
    print(
        f"\n{settings['floods']:,} floods and {summary['sets']:,} sets. The design level is "
        f"{settings['design_level_m']:g} m. Without reserves, the demand met is "
        f"{figure(bare['demand_hm3_year'])} hm³/year."
    )
    show_written(written)


def _column(best: Json | None, rows: int) -> list[str]:
    if best is None:
        return ["no safe set", *["-"] * (rows - 1)]
    return [
        *(
            f"{figure(own['reserve_hm3'])} ({own['reserve_level_m']:.2f})"
            for own in best["seasons"]
        ),
        figure(best["demand_hm3_year"]),
        f"{best['highest_level_m']:.2f}",
    ]
