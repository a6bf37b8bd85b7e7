"""Charts for the page. Users' names go in the page's own text, and never in a chart's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import DatetimeTickFormatter, LinearAxis, Plot, PrintfTickFormatter, Range1d
from bokeh.plotting import figure
from numpy.typing import ArrayLike

from hydrodem.report.words import Words
from hydrodem.support.figure_style import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION

MOST_DOTS = 2000
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
_AXIS = dict.fromkeys(("axis_line_color", "major_tick_line_color"), "#aab2bb") | {
    "minor_tick_line_color": None,
    "axis_label_text_font_size": "12px",
    "axis_label_text_font_style": "normal",
}
_DATES = dict.fromkeys(("minutes", "hourmin", "hours"), "%H:%M") | {
    "days": "%d/%m",
    "months": "%m/%Y",
}


def new_chart(
    x_label: str, y_label: str, x_type: str = "linear", y_type: str = "linear", **more: Any
) -> Plot:
    options = {"height": 320, "sizing_mode": "stretch_width", "tools": "pan,box_zoom,reset"} | more
    chart: Plot = figure(x_axis_type=x_type, y_axis_type=y_type, active_drag=None, **options)
    chart.xaxis.axis_label, chart.yaxis.axis_label = x_label, y_label
    chart.toolbar.logo = None
    chart.toolbar_location, chart.toolbar.autohide = "above", True
    chart.outline_line_color, chart.grid.grid_line_color = None, "#edf0f3"
    for axis, kind in ((chart.xaxis, x_type), (chart.yaxis, y_type)):
        axis[0].update(**_AXIS)
        if kind == "datetime":
            axis.formatter = DatetimeTickFormatter(**_DATES)
            axis.ticker.desired_num_ticks = 5
        elif kind == "log":
            axis.formatter = PrintfTickFormatter(format="%g")
    return chart


def time_chart(say: Words, y_key: str, times: pd.DatetimeIndex, **more: Any) -> Plot:
    offset = f", UTC{times[0]:%z}" if times.tz else ""
    label = say("time_from", date=f"{times[0]:%Y-%m-%d}{offset}")
    return new_chart(label, say(y_key), "datetime", **more)


def clock_ms(times: pd.DatetimeIndex) -> np.ndarray:
    """On the clock of the first stamp, so that a change of hour folds no curve."""
    local = times[0].tz_localize(None) + (times - times[0])
    return local.as_unit("ms").asi8.astype(float)


def add_lines(chart: Plot, x: ArrayLike, lines: Mapping[str, ArrayLike]) -> None:
    for number, (label, y) in enumerate(lines.items()):
        colour = _COLOURS[number % len(_COLOURS)]
        dash = "dashed" if number >= len(_COLOURS) else "solid"
        chart.line(*thinned(x, y), color=colour, line_width=2, line_dash=dash, legend_label=label)
    place_legend(chart)


def add_dots(
    chart: Plot, x: ArrayLike, y: ArrayLike, label: str, colour: str = BLACK, size: int = 4
) -> None:
    chart.scatter(*thinned(x, y), color=colour, size=size, legend_label=label)
    place_legend(chart)


def add_observed(chart: Plot, x: ArrayLike, y: ArrayLike, label: str) -> None:
    """Dots; or a thin line, where so many would hide the simulated flow."""
    if np.isfinite(np.asarray(y, float)).sum() <= MOST_DOTS:
        add_dots(chart, x, y, label, size=3)
    else:
        chart.line(*thinned(x, y), color=BLACK, line_width=0.7, legend_label=label)
        place_legend(chart)


def add_rain(chart: Plot, say: Words, step: str, highest_mm: float, **bars: Any) -> object:
    """Bars that hang from the top, on an axis of their own."""
    chart.extra_y_ranges = {"rain": Range1d(start=3.2 * highest_mm or 1, end=0)}
    label = say("rain_per", step=step)
    axis = LinearAxis(y_range_name="rain", axis_label=label, **_AXIS)
    chart.add_layout(axis, "right")
    return chart.quad(top=0, color=SKY, y_range_name="rain", legend_label=say("basin_rain"), **bars)


def place_legend(chart: Plot) -> None:
    legend = chart.legend[0]
    if legend not in chart.below:
        chart.center.remove(legend)
        chart.add_layout(legend, "below")
    legend.update(
        orientation="horizontal", ncols=3, location="center", border_line_color=None, padding=0,
        margin=2, label_text_font_size="11px", click_policy="hide",
    )  # fmt: skip


def thinned(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Of a long series, the highest value in each stretch; so no peak is lost."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if y.size <= MOST_DOTS:
        return x, y.astype(np.float32)
    parts = np.array_split(np.arange(y.size), MOST_DOTS)
    kept = [part[np.nan_to_num(y[part], nan=-np.inf).argmax()] for part in parts]
    return x[kept], y[kept].astype(np.float32)
