"""The section on design peaks: a map whose streams give their quantiles, and the gauges."""

import math

import numpy as np
import xarray as xr
from bokeh.models import ColorBar, PanTool, Plot, PrintfTickFormatter, WheelZoomTool
from bokeh.transform import log_cmap

from hydrodem.analyses.peaks.cautions import CAUTIONS, METHODS
from hydrodem.analyses.peaks.storms import period_name
from hydrodem.report.blocks import Section
from hydrodem.report.charts import new_chart, place_legend
from hydrodem.report.layers import palette, relief_picture
from hydrodem.report.results import Results
from hydrodem.report.words import Words
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.figure_style import BLACK, ORANGE, VERMILION
from hydrodem.support.given import Json
from hydrodem.terrain.tree import sum_to_outlet

MOST_CELLS, MOST_VALUES = 30_000, 400_000  # which keep the page under 10 MB


def peaks_section(results: Results, say: Words) -> Section:
    summary, section = results.json("peaks.json"), Section(say("design_peaks"))
    whole, periods = xr.load_dataset(results.folder / "peaks.nc"), summary["return_periods"]
    most = min(MOST_CELLS, MOST_VALUES // (2 * len(periods)))
    places, below = _thinned(whole.downstream.values, most)
    shown = whole.isel(cell=places)
    section.chart(
        say("scaled_to_gauges") * bool(summary["scale_factors"]), _map(say, shown, below, summary)
    )
    section.blocks[-1]["peaks"] = _clicked(say, shown, periods)
    if places.size < whole.sizes["cell"]:
        section.text(say("peaks_are_spaced", area=float(shown.area_km2.min())))
    rows = [
        {"point": name, "area_km2": own["area_km2"], "method": method}
        | {period_name(period): own[f"{prefix}_{period_name(period)}"] for period in periods}
        | {"cautions": "; ".join(map(say, own[f"{prefix}_cautions"].split()))}
        for name, own in summary["points"].items()
        for method, prefix in METHODS.items()
    ]
    if summary["gauges"]:
        keys = " ".join(key for key in summary["gauges"][0] if key not in ("x", "y"))
        section.table(say, say("against_gauges", law=summary["law"]), summary["gauges"], keys)
    if summary["scale_factors"]:
        section.table(say, say("scale_factors"), summary["scale_factors"])
        section.text(say("scaling_rule"))
    section.table(say, f"{say('points')}: {say('peak_m3s')}", rows)
    section.warnings(say, summary["warnings"])
    return section


def _thinned(downstream: Ints, most: int) -> tuple[Ints, Ints]:
    """The cells that the page holds, and the place among them of the next one down.

    They are in order of falling area, so the first ones are the larger streams.
    """
    while True:
        entering = np.bincount(downstream[downstream >= 0], minlength=downstream.size)
        is_kept = (entering != 1) | (downstream < 0) | (entering[downstream] > 1)
        if downstream.size <= most or is_kept.sum() <= most / 2:
            break
        downstream = downstream[: int(0.8 * downstream.size)]
    spacing = math.ceil((~is_kept).sum() / max(most - is_kept.sum(), 1)) or 1
    is_kept |= sum_to_outlet(downstream, np.ones(downstream.size)) % spacing == 0
    places = np.flatnonzero(is_kept)
    below = np.where(downstream[places] < 0, places, downstream[places])
    while not is_kept[below].all():
        below = np.where(is_kept[below], below, downstream[below])
    return places, np.searchsorted(places, below)


def _clicked(say: Words, shown: xr.Dataset, periods: list[float]) -> Json:
    """What peaks.js shows for a cell."""

    def listed(values: Floats, digits: int = 5) -> list[float | None]:
        return [None if math.isnan(own) else float(f"{own:.{digits}g}") for own in values.tolist()]

    return {
        "periods": [say.cell(period) for period in periods],
        "peaks_m3s": [list(map(listed, shown[f"{method}_m3s"].values)) for method in METHODS],
        **{key: listed(shown[key].values, 10) for key in ("x", "y")},
        **{key: listed(shown[key].values) for key in ("area_km2", "tc_hours")},
        "codes": shown.cautions.values.tolist(),
        "cautions": [
            {
                "text": f"{', '.join(map(say, own.methods)).capitalize()}: {say(name)}",
                "methods": [method in own.methods for method in METHODS],
            }
            for name, own in CAUTIONS.items()
        ],
    }


def _map(say: Words, shown: xr.Dataset, below: Ints, summary: Json) -> Plot:
    corner, pixel, pixel_m = (shown.attrs[key] for key in ("corner", "pixel", "pixel_m"))
    height_km, width_km = np.multiply(shown.elevation.shape, pixel_m[::-1]) / 1000

    def km(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        east, south = (np.array([x, y]).T - corner).T * (pixel_m / pixel / 1000)[:, None]
        return east.astype(np.float32), (height_km - south).astype(np.float32)

    pan = PanTool(visible=False)
    zoom = WheelZoomTool(zoom_on_axis=False, speed=0.002, visible=False)
    chart = new_chart(
        say("km_east"), say("km_north"), match_aspect=True, height=620,
        tools=[pan, zoom, "zoom_in", "zoom_out", "reset"],
    )  # fmt: skip
    chart.toolbar.update(active_drag=pan, active_scroll=zoom)
    chart.grid.visible, chart.x_range.range_padding, chart.y_range.range_padding = False, 0, 0
    relief = relief_picture(shown.elevation.values, *pixel_m)
    chart.image_url([relief], 0, height_km, width_km, height_km, global_alpha=0.5)

    (x, y), area_km2 = km(shown.x.values, shown.y.values), shown.area_km2.values
    highest_m3s = float(shown.distributed_m3s[-1].max()) or 1.0
    peak_m3s = np.maximum(shown.distributed_m3s.values[-1], highest_m3s / 1e4).astype(np.float32)
    width = (1.5 + 3.5 * np.sqrt(area_km2 / area_km2[0])).astype(np.float32)
    lines = {"x0": x, "y0": y, "x1": x[below], "y1": y[below], "peak": peak_m3s, "width": width}
    if (doubted := shown.cautions.values > 0).any():
        chart.segment(
            x[doubted], y[doubted], x[below][doubted], y[below][doubted], color="#f2b48a",
            line_width=width[doubted] + 5, line_cap="round", legend_label=say("has_a_caution"),
        )  # fmt: skip
    lowest_m3s = min(float(peak_m3s.min()), highest_m3s / 10)
    colours = log_cmap("peak", palette("viridis_r", 0.1), lowest_m3s, highest_m3s)
    chart.segment(source=lines, color=colours, line_width="width", line_cap="round", name="streams")
    bar = ColorBar(
        color_mapper=colours.transform, height=10, formatter=PrintfTickFormatter(format="%g"),
        title=say("mapped_peak", years=summary["return_periods"][-1]),
    )  # fmt: skip
    chart.add_layout(bar, "below")
    for key, marker, own in (
        ("points", "circle", list(summary["points"].values())),
        ("flow_gauges", "triangle", summary["gauges"]),
    ):
        if own:
            at = km(*(np.array([row[axis] for row in own]) for axis in ("x", "y")))
            style = {"size": 8, "color": ORANGE, "line_color": BLACK, "legend_label": say(key)}
            chart.scatter(*at, marker=marker, **style)
    chart.scatter(
        [], [], size=18, fill_color=None, line_color=VERMILION, line_width=3, name="chosen"
    )
    place_legend(chart)
    return chart
