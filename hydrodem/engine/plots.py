"""A hydrograph under its hyetograph."""

import math

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrodem.support.arrays import Floats
from hydrodem.support.durations import DAY_S, duration_text
from hydrodem.support.figure_style import (
    BLUE,
    SKY,
    label_dates,
    legend_above,
    new_axes,
    observed_style,
)
from hydrodem.support.given import Json
from hydrodem.support.time_axis import LONG_RUN_DAYS


def draw_hydrograph(
    ax: Axes | None,
    title: str,
    start: pd.Timestamp,
    flow_m3s: pd.Series,
    rain_mm: pd.Series,
    observed_m3s: Floats | None,
) -> Axes:
    """Flows are means over their steps, so they are drawn at the steps' middles."""
    ax = ax or new_axes()
    edges = matplotlib.dates.date2num(flow_m3s.index.insert(0, start).to_pydatetime())
    middles = (edges[:-1] + edges[1:]) / 2

    is_long = edges[-1] - edges[0] >= LONG_RUN_DAYS
    line: Json = {"linewidth": 0.7} if is_long else {}
    handles: list = ax.plot(middles, flow_m3s.to_numpy(), color=BLUE, label="Simulated", **line)
    highest = flow_m3s.max()
    if observed_m3s is not None and not np.isnan(observed_m3s).all():
        handles += ax.plot(middles, observed_m3s, **observed_style(is_long))
        highest = max(highest, np.nanmax(observed_m3s))
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.55 * highest or 1), ylabel="Flow (m³/s)")
    ax.set_title(title, parse_math=False, loc="left")
    ax.grid(alpha=0.25)
    label_dates(ax, start.tz)

    top = ax.twinx()
    step_s = (flow_m3s.index[0] - start).total_seconds()
    joined = math.ceil(DAY_S / step_s) if is_long else 1
    firsts = np.arange(0, rain_mm.size, joined)
    depth_mm, edges = np.add.reduceat(rain_mm.to_numpy(), firsts), edges[[*firsts, -1]]
    bars = {"fill": True, "color": SKY, "linewidth": 0.5 * is_long, "label": "Basin rain"}
    handles.append(top.stairs(depth_mm, edges, **bars))
    step = duration_text(joined * step_s)
    top.set(ylim=(3.2 * depth_mm.max() or 1, 0), ylabel=f"Rain (mm per {step})")
    legend_above(ax, handles)
    return ax
