"""The section on design peaks: the points' quantiles, and the gauges."""

from itertools import product

from hydrodem.analyses.peaks.cautions import METHODS
from hydrodem.analyses.peaks.storms import period_name
from hydrodem.report.blocks import Section
from hydrodem.report.results import Results
from hydrodem.report.words import Words


def peaks_section(results: Results, say: Words) -> Section:
    summary, section = results.json("peaks.json"), Section(say("design_peaks"))
    periods = summary["return_periods"]
    if points := summary["points"]:
        name = max(points, key=lambda own: points[own]["area_km2"])
        for years, (method, prefix) in product(periods[-2:], METHODS.items()):
            label = say("design_peak_at", name=name, years=years, method=say(method))
            section.headline[label] = say.cell(points[name][f"{prefix}_{period_name(years)}"])
    section.text(say("peaks_size", cells=summary["stream_cells"]))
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
    section.warnings = summary["warnings"]
    return section
