"""A hydrograph under its hyetograph."""

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrodem.support.arrays import Floats
from hydrodem.support.durations import duration_text
from hydrodem.support.figure_style import BLACK, BLUE, SKY, label_dates, legend_above, new_axes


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

    handles: list = ax.plot(middles, flow_m3s.to_numpy(), color=BLUE, label="Simulated")
    highest = flow_m3s.max()
    if observed_m3s is not None and not np.isnan(observed_m3s).all():
        handles += ax.plot(middles, observed_m3s, ".", color=BLACK, markersize=3, label="Observed")
        highest = max(highest, np.nanmax(observed_m3s))
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.55 * highest or 1), ylabel="Flow (m³/s)")
    ax.set_title(title, parse_math=False, loc="left")
    ax.grid(alpha=0.25)
    label_dates(ax, start.tz)

    top = ax.twinx()
    handles.append(top.stairs(rain_mm.to_numpy(), edges, fill=True, color=SKY, label="Basin rain"))
    step = duration_text((flow_m3s.index[0] - start).total_seconds())
    top.set(ylim=(3.2 * rain_mm.max() or 1, 0), ylabel=f"Rain (mm per {step})")
    legend_above(ax, handles)
    return ax
