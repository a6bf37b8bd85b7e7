"""The section on flood frequency."""

import pandas as pd

from hydrodem.report.blocks import Section
from hydrodem.report.charts import add_dots, add_lines, new_chart
from hydrodem.report.results import Results
from hydrodem.report.words import Words
from hydrodem.support.figure_style import SKY
from hydrodem.support.given import Json


def frequency_section(results: Results, say: Words) -> Section:
    summary, section = results.json("frequency.json"), Section(say("frequency"))
    if results.has("quantiles.csv") and summary["analysis"] == "site":
        _site(section, results, summary, say)
    elif results.has("growth.csv") and "heterogeneity" in summary:
        _region(section, results, summary, say)
    else:
        curve = results.table("intensity_duration.csv")
        chart = new_chart(say("duration_hours"), say("intensity_mm_h"), "log", "log")
        add_lines(chart, curve.duration_hours, {say("intensity"): curve.intensity_mm_h})
        section.chart("", chart)
        section.table(say, "", results.rows("intensity_duration.csv"))
    section.warnings = summary["warnings"]
    return section


def _site(section: Section, results: Results, summary: Json, say: Words) -> None:
    quantiles = results.table("quantiles.csv").dropna(axis=1, how="all")
    sample = results.table("maxima.csv")
    unit = (summary["record"].get("unit") or "").replace("m3", "m³")
    label = say("annual_maximum") + (f" ({unit})" if unit else "")
    chart = new_chart(say("return_period"), label, "log", "log", height=460)
    lines = {say(law): own.where(own > 0) for law, own in quantiles.iloc[:, 1:].items()}
    add_lines(chart, quantiles.return_period, lines)
    add_dots(
        chart, sample.return_period, sample.value.where(sample.value > 0), say("observed"), size=6
    )
    section.chart(summary["record"]["name"], chart)
    section.table(say, f"{say('quantiles')}: {label}", results.rows("quantiles.csv"))
    section.table(
        say,
        say("tests_of_fit"),
        results.rows("tests.csv"),
        "law rmse chi_square_p ks ks_p rejected",
    )
    limits = [row for row in results.rows("limits.csv") if row["return_period"] in (100, 500)]
    title = say("limits", percent=round(100 * summary["settings"]["confidence"]))
    section.table(say, title, limits, "law return_period lower quantile upper")
    if results.has("return_periods.csv"):
        section.table(say, say("return_period"), results.rows("return_periods.csv"))


def _region(section: Section, results: Results, summary: Json, say: Words) -> None:
    growth, sample = results.table("growth.csv"), pd.DataFrame(summary["sample"])
    chart = new_chart(say("return_period"), say("growth_factor"), "log")
    chart.varea(
        growth.return_period,
        growth.lower,
        growth.upper,
        color=SKY,
        alpha=0.5,
        legend_label=say("confidence_limits"),
    )
    add_lines(chart, growth.return_period, {"GEV": growth.growth_factor})
    factors = sample.value / sample.groupby("site").value.transform("mean")
    add_dots(chart, 1 / sample.exceedance, factors, say("observed"))
    section.chart("", chart)
    section.pairs(say, "", {"heterogeneity": summary["heterogeneity"]})
    section.table(say, say("sites"), results.rows("sites.csv"))
    section.table(say, say("quantiles"), results.rows("site_quantiles.csv"))
