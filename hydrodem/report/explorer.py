"""The top of the page: the map, the hydrograph, and the data that page.js moves them by."""

import base64
import math
import zlib
from typing import NamedTuple

import numpy as np
import shapely
from bokeh.models import (
    ColumnDataSource,
    LinearColorMapper,
    PanTool,
    Plot,
    Range1d,
    Span,
    WheelZoomTool,
)

from hydrodem.basins.outline import divide
from hydrodem.engine.flood import Flood
from hydrodem.engine.inputs import Run
from hydrodem.processes.rain.gauges import GaugeRain
from hydrodem.report import layers
from hydrodem.report.charts import add_rain, clock_ms, new_chart, place_legend, time_chart
from hydrodem.report.layers import Plane
from hydrodem.report.stations import Stations, find_stations
from hydrodem.report.words import Words
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import duration_text
from hydrodem.support.errors import quietly
from hydrodem.support.figure_style import BLACK, BLUE, GREY, ORANGE, VERMILION
from hydrodem.support.given import Json

MOST_STEPS = 3000  # a longer run is shown as means over several steps
MOST_VERTICES, MOST_OBSERVED = 40_000, 30


class Explorer(NamedTuple):
    map: Plot
    chart: Plot
    data: Json
    notes: list[str]


def explore(flood: Flood, say: Words) -> Explorer:
    run, axis = flood.run, flood.run.axis
    plane, joined = Plane(run.network.ungrouped), math.ceil(axis.steps / MOST_STEPS)
    firsts = np.arange(0, axis.steps, joined)
    lengths = np.diff(firsts, append=axis.steps)

    def summed(values: Floats) -> Floats:
        return np.add.reduceat(values, firsts, axis=-1)

    stations, stamps = find_stations(run, firsts.size), axis.stamps[firsts + lengths - 1]
    side, pixels, storm_mm = layers.storm_frames(plane, run, firsts.size)
    storm_mm, pictures = summed(storm_mm), layers.layers(plane, flood)
    highest_mm, step = float(storm_mm.max()) or 1.0, duration_text(axis.step_s * joined)
    pictures["storm"] = {
        "colours": layers.palette("Purples", 0.15),
        "ticks": [0, highest_mm / 4, highest_mm],
    }
    x, y = plane.network.drainage.grid.centres(plane.network.cells[stations.places])
    gauged = [point for point in run.points if point.observed][:MOST_OBSERVED]
    data = {
        "stamps": [stamp.isoformat() for stamp in stamps],
        "edges_ms": clock_ms(stamps.insert(0, axis.start)).tolist(),
        "x": x.tolist(),
        "y": y.tolist(),
        "area_km2": plane.network.pick(plane.network.drainage.upstream_km2)[
            stations.places
        ].tolist(),
        "peak_m3s": stations.flow_m3s.max(axis=1).tolist(),
        "peak_step": (stations.flow_m3s.argmax(axis=1) // joined).tolist(),
        "flow": _packed(summed(stations.flow_m3s) / lengths),
        "rain": _packed(summed(stations.rain_mm), 4095),
        "storm": _packed(np.sqrt(storm_mm / highest_mm), 63),
        "storm_pixels": pixels.tolist(),
        "layers": {
            name: own | {"label": say(f"layer_{name}", step=step)} for name, own in pictures.items()
        },
        "points": [
            {"name": name, "station": station} for name, station in _named(say, run, stations)
        ],
        "observed": {
            str(_station(run, stations, point.basin.outlet_cell)): [
                None if math.isnan(q) else float(f"{q:.5g}")
                for q in summed(point.observed.step_means_m3s()) / lengths
            ]
            for point in gauged
            if point.observed
        },
    }
    notes = [say("streams_from", area=stations.least_km2)]
    if any(stretch.size > 1 for stretch in stations.stretches):
        notes.append(say("stations_are_spaced"))
    notes += [say("steps_are_joined", step=step)] * (joined > 1)
    notes += [say("cells_are_grouped")] * (run.network is not plane.network)
    notes += [say("rain_is_each_basins")] * (run.model.rain is not run.storm)
    return Explorer(_map(say, plane, run, stations, side), _chart(say, run, step), data, notes)


def _packed(rows: Floats, levels: int = 65535) -> Json:
    """Each row as shares of its highest value; differenced and split into bytes, to deflate."""
    highest = rows.max(axis=1)
    shares = np.round(rows * (levels / np.where(highest > 0, highest, 1))[:, None]).astype(np.int64)
    planes = np.diff(shares, prepend=0).astype("<u2").reshape(-1, 1).view(np.uint8).T
    packed = base64.b64encode(zlib.compress(planes.tobytes(), 6)).decode()
    return {"bytes": packed, "units": [float(f"{own:.9g}") for own in highest / levels]}


def _station(run: Run, stations: Stations, cell: int) -> int:
    return int(np.searchsorted(stations.places, run.network.ungrouped.holding(cell) or 0))


def _named(say: Words, run: Run, stations: Stations) -> list[tuple[str, int]]:
    named = [(point.name, point.basin) for point in run.points]
    named += [(say("below", name=site.what.name), site.basin) for site in run.sites]
    return [(name, _station(run, stations, basin.outlet_cell)) for name, basin in named]


def _map(say: Words, plane: Plane, run: Run, stations: Stations, storm_side: int) -> Plot:
    grid, pan = plane.network.drainage.grid, PanTool(visible=False)
    zoom = WheelZoomTool(zoom_on_axis=False, speed=0.002, visible=False)
    chart = new_chart(
        say("km_east"), say("km_north"), match_aspect=True, sizing_mode="stretch_both",
        tools=[pan, zoom, "zoom_in", "zoom_out", "reset"], name="map",
    )  # fmt: skip
    chart.toolbar.update(active_drag=pan, active_scroll=zoom)
    chart.grid.visible, chart.x_range.range_padding, chart.y_range.range_padding = False, 0, 0
    top, width, height = plane.extent_km(plane.blocks(layers.MOST_PIXELS)[0])
    place = {"x": 0, "y": top, "w": width, "h": height}
    for name, url in (("relief", layers.relief(plane)), ("layer", None)):
        source = ColumnDataSource({"url": [url] * bool(url)}, name=name)
        chart.image_url("url", source=source, global_alpha=1 if url else 0.75, **place)
    top, width, height = plane.extent_km(storm_side)
    colours = LinearColorMapper(
        palette=layers.palette("Purples", 0.15), low=0, high=1, nan_color=(0, 0, 0, 0)
    )
    frame = ColumnDataSource(
        {"image": [np.full(plane.size(storm_side), np.nan, np.float32)]}, name="storm"
    )
    chart.image(
        "image",
        0,
        top - height,
        width,
        height,
        source=frame,
        color_mapper=colours,
        global_alpha=0.7,
    )

    outline = shapely.simplify(divide(plane.network), grid.transform.a * max(plane.shape) / 300)
    rings = [
        plane.km(*np.array(ring.coords).T) for ring in shapely.get_rings(shapely.get_parts(outline))
    ]
    chart.multi_line(
        *map(list, zip(*rings, strict=True)),
        color=BLACK,
        line_width=1.5,
        legend_label=say("divide"),
    )
    streams = ColumnDataSource(_stream_lines(plane, stations), name="streams")
    chart.multi_line("xs", "ys", source=streams, color="white", line_width="casing", alpha=0.7)
    chart.multi_line(
        "xs",
        "ys",
        source=streams,
        color=BLUE,
        line_width="width",
        line_cap="round",
        legend_label=say("streams"),
    )

    if isinstance(rain := run.inputs.rain, GaugeRain):
        with quietly():
            x, y = plane.km(*grid.from_metres(*rain.positions_m(run.network)[:2]))
        shown = (x >= 0) & (x <= place["w"]) & (y >= 0) & (y <= place["y"])
        marks = {"marker": "triangle", "size": 10, "color": "white", "line_color": BLACK}
        chart.scatter(x[shown], y[shown], legend_label=say("rain_gauges"), **marks)
    for key, marker, basins in (
        ("points", "circle", [point.basin for point in run.points]),
        ("dams_and_inflows", "square", [site.basin for site in run.sites]),
    ):
        if basins:
            x, y = plane.km([basin.x for basin in basins], [basin.y for basin in basins])
            chart.scatter(
                x, y, marker=marker, size=10, color=ORANGE, line_color=BLACK, legend_label=say(key)
            )
    chosen = ColumnDataSource({"x": [], "y": []}, name="chosen")
    chart.scatter(
        "x", "y", source=chosen, size=18, fill_color=None, line_color=VERMILION, line_width=3
    )
    place_legend(chart)
    return chart


def _stream_lines(plane: Plane, stations: Stations) -> Json:
    """A line starts at the cell below its station, and goes upstream."""
    network, xs, ys = plane.network, [], []
    every = sum(map(len, stations.stretches)) // MOST_VERTICES + 1
    x_km, y_km = plane.km(*network.drainage.grid.centres(network.cells))
    for stretch in stations.stretches:
        below = network.downstream[stretch[0]]
        places = [stretch[0] if below < 0 else below, *stretch[:-1][::every], stretch[-1]]
        xs.append(x_km[places].round(4).tolist())
        ys.append(y_km[places].round(4).tolist())
    return {"xs": xs, "ys": ys, "width": [1] * len(xs), "casing": [3] * len(xs)}


def _chart(say: Words, run: Run, step: str) -> Plot:
    times = run.axis.stamps.insert(0, run.axis.start)
    chart = time_chart(
        say,
        "flow_m3s",
        times,
        name="chart",
        y_range=Range1d(start=0, end=1),
        sizing_mode="stretch_both",
    )
    chart.x_range = Range1d(*clock_ms(times)[[0, -1]])
    columns = dict.fromkeys(("left", "right", "middle", "flow", "rain", "observed"), ())
    source = ColumnDataSource(columns, name="series")
    chart.line(
        "middle", "flow", source=source, color=BLUE, line_width=2, legend_label=say("simulated")
    )
    if any(point.observed for point in run.points):
        chart.scatter(
            "middle", "observed", source=source, color=BLACK, size=3, legend_label=say("observed")
        )
    add_rain(chart, say, step, 1, left="left", right="right", bottom="rain", source=source)
    chart.add_layout(
        Span(location=0, dimension="height", line_color=GREY, visible=False, name="now")
    )
    place_legend(chart)
    return chart
