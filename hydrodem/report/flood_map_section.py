"""The section on a flood map: its figures, and its depths in time."""

import numpy as np
import xarray as xr
from PIL import Image

from hydrodem.inundation.plots import DEPTH_COLOURS, DEPTHS_M
from hydrodem.report.blocks import Section
from hydrodem.report.charts import add_lines, new_chart
from hydrodem.report.layers import as_address, relief_picture
from hydrodem.report.results import Results
from hydrodem.report.run_sections import MOST_CHARTS
from hydrodem.report.words import Words
from hydrodem.support.arrays import Floats
from hydrodem.support.given import Json

_FIGURES = (
    "flooded_ha serious_ha max_depth_m max_speed_m_s peak_outflow_m3s duration_hours cell_size_m"
)
_PALETTE = DEPTH_COLOURS(range(len(DEPTHS_M)), bytes=True)[:, :3]


def flood_map_section(results: Results, say: Words) -> Section:
    summary, section = results.json("inundation.json"), Section(say("flood_map"))
    section.blocks.append(_film(results, say))
    section.pairs(say, "", {key: summary[key] for key in _FIGURES.split()})
    section.pairs(say, say("balance"), summary["balance"])
    if marks := summary.get("marks"):
        title = say("marks", rmse=marks["rmse_m"])
        section.table(say, title, marks["points"], "name level_m simulated_m error_m distance_m")
    series = [(say("outflow_of_area"), results.table("outflow.csv"))] * (
        summary["peak_outflow_m3s"] > 0
    )
    if summary["has_gauges"]:
        series += list(results.table("gauges.csv").groupby("gauge", sort=False))
    for name, table in series[:MOST_CHARTS]:
        key = "flow_m3s" if table.flow_m3s.notna().any() else "level_m"
        chart = new_chart(say("hours_from_start"), say(key), height=260)
        add_lines(chart, table.time_s / 3600, {say("simulated"): table[key]})
        section.chart(str(name), chart)
    section.warnings(say, summary["warnings"])
    return section


def _film(results: Results, say: Words) -> Json:
    """The last picture, which is shown first, has the highest depths."""
    dataset = xr.load_dataset(results.folder / "inundation.nc")
    (rows, columns), (width_m, height_m) = dataset.elevation.shape, dataset.attrs["pixel_m"]
    labels = [
        f"{int(s // 3600)}:{int(s // 60 % 60):02d}:{int(s % 60):02d}" for s in dataset.time_s.values
    ]
    bar_m = float(10 ** np.floor(np.log10(columns * width_m / 3)))
    return {
        "kind": "film",
        "relief": relief_picture(dataset.elevation.values, width_m, height_m),
        "aspect": round(columns * width_m / (rows * height_m), 4),
        "frames": [_picture(own) for own in (*dataset.depth.values, dataset.max_depth.values)],
        "labels": [*labels, say("max_depth_m")],
        "legend": [
            (say.cell(float(depth_m)), f"#{bytes(colour).hex()}")
            for depth_m, colour in zip(DEPTHS_M, _PALETTE, strict=True)
        ],
        "bar": (
            round(100 * bar_m / (columns * width_m), 2),
            f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m",
        ),
    }


def _picture(depth_m: Floats) -> str:
    picture = Image.fromarray(np.digitize(depth_m, DEPTHS_M).astype(np.uint8))
    picture.putpalette(bytes(3) + _PALETTE.tobytes())
    return as_address(picture, "PNG", transparency=0)
