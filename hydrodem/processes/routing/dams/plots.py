"""A flood through a dam."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from hydrodem.support.figure_style import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    label_dates,
    legend_above,
    new_axes,
)


def draw_dam_flows(
    ax: Axes | None, name: str, table: pd.DataFrame, jammed: pd.DataFrame | None = None
) -> Axes:
    ax = ax or new_axes()
    ax.plot(table.inflow_m3s, color=GREY, label="Inflow")
    ax.plot(table.outflow_m3s, color=BLUE, label="Outflow")
    if jammed is not None:
        ax.plot(jammed.outflow_m3s, "--", color=VERMILION, label="With gates jammed")
    ax.set(ylabel="Flow (m³/s)", ylim=(0, None))
    ax.set_title(name, parse_math=False, loc="left")
    return _finish(ax, table)


def draw_dam_levels(
    ax: Axes, marks_m: Mapping[str, float], table: pd.DataFrame, jammed: pd.DataFrame | None = None
) -> None:
    ax.plot(table.level_m, color=BLUE, label="Pool")
    if jammed is not None:
        ax.plot(jammed.level_m, "--", color=VERMILION, label="With gates jammed")
    for (label, level_m), style in zip(marks_m.items(), ("-", ":"), strict=False):
        ax.plot(table.index[[0, -1]], [level_m] * 2, style, color=BLACK, lw=1, label=label)
    ax.set_ylabel("Level (m)")
    ax.ticklabel_format(axis="y", useOffset=False)
    _finish(ax, table)


def _finish(ax: Axes, table: pd.DataFrame) -> Axes:
    ax.margins(x=0)
    ax.grid(alpha=0.25)
    label_dates(ax, table.index.tz)
    legend_above(ax)
    return ax
