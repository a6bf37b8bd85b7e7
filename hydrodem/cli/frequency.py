"""The command on the frequency of floods and storms."""

from typing import Annotated

import typer

from hydrodem.cli.options import (
    Counter,
    DayFirst,
    Decimal,
    Encoding,
    HeaderLine,
    Missing,
    NameColumn,
    Out,
    Separator,
    Sheet,
    Stamps,
    TimeColumn,
    Unit,
    Zone,
    given_options,
    option,
)
from hydrodem.support.errors import InputError, figure, printable
from hydrodem.support.given import Json


def frequency(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Annual maxima, or a gauge's series.")
    ],
    out: Out,
    column: Annotated[str | None, option("NAME", "The site or column, among several.")] = None,
    duration: Annotated[
        list[str] | None, option("LENGTH", "Take the rain, or mean flow, over this, such as 6h.")
    ] = None,
    year_start_month: Annotated[int | None, option("N", "Of a year.  [default: 10]")] = None,
    min_coverage: Annotated[
        float | None, option("SHARE", "Of a year, for it to count.  [default: 0.9]")
    ] = None,
    law: Annotated[list[str] | None, option("NAME", "Fit only these laws.")] = None,
    return_period: Annotated[list[float] | None, option("YEARS", "Give these instead.")] = None,
    confidence: Annotated[float | None, option("SHARE", "Of the limits.  [default: 0.9]")] = None,
    value: Annotated[list[float] | None, option("X", "Give its return period.")] = None,
    life_years: Annotated[float | None, option("N", "Give the risk in so many years.")] = None,
    historical: Annotated[
        list[str] | None, option("X|FILE", "Floods known from ungauged years.")
    ] = None,
    historical_years: Annotated[int | None, option("N", "How many years those cover.")] = None,
    threshold: Annotated[float | None, option("X", "From which any flood was noted.")] = None,
    pearson: Annotated[str | None, option("FACTOR", "kite or exact.  [default: kite]")] = None,
    regional_skew: Annotated[float | None, option("G", "For wrc.  [default: -0.1]")] = None,
    regional_skew_variance: Annotated[float | None, option("V", "[default: 0.3025]")] = None,
    resamples: Annotated[int | None, option("N", "Of the bootstrap.  [default: 300]")] = None,
    seed: Annotated[int | None, option("N", "Of the bootstrap.  [default: 0]")] = None,
    regional: Annotated[
        bool, typer.Option("--regional", help="An index flood: each file or column is a site.")
    ] = False,
    site_mean: Annotated[float | None, option("X", "The index flood of an ungauged site.")] = None,
    event: Annotated[
        bool, typer.Option("--event", help="The intensity-duration curve of one storm.")
    ] = False,
    start: Annotated[str | None, option("TIME", "Of the event.")] = None,
    end: Annotated[str | None, option("TIME", "Of the event.")] = None,
    quantity: Annotated[str | None, option("KIND", "rain, flow or stage.")] = None,
    unit: Unit = None,
    counter: Counter = None,
    stamps: Stamps = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    separator: Separator = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    header_line: HeaderLine = None,
    time_column: TimeColumn = None,
    name_column: NameColumn = None,
    missing: Missing = None,
    zone: Zone = None,
) -> None:
    """Fit frequency laws to annual maxima of flow or rain."""
    from hydrodem.analyses.frequency.files import analyse_event, analyse_region, analyse_site
    from hydrodem.cli.display import show_written, working

    reading = given_options(
        column=column, quantity=quantity, unit=unit, counter=counter, stamps=stamps, zone=zone,
        day_first=day_first, decimal=decimal, separator=separator, encoding=encoding, sheet=sheet,
        header_line=header_line, time_column=time_column, name_column=name_column, missing=missing,
    )  # fmt: skip
    of_years = given_options(
        year_start_month=year_start_month, min_coverage=min_coverage, return_periods=return_period,
        confidence=confidence, seed=seed,
    )  # fmt: skip
    of_site = given_options(
        laws=law, value=value, life_years=life_years, historical=historical, threshold=threshold,
        historical_years=historical_years, pearson=pearson, regional_skew=regional_skew,
        regional_skew_variance=regional_skew_variance, resamples=resamples,
    )  # fmt: skip
    of_region, of_event = given_options(site_mean=site_mean), given_options(start=start, end=end)
    _refuse({} if regional else of_region, "needs --regional")
    _refuse({} if event else of_event, "needs --event")
    _refuse(of_site if regional else {}, "does not go with --regional")
    _refuse(
        of_site | of_years | given_options(regional=regional or None) if event else {},
        "does not go with --event",
    )
    if duration and not event:
        _refuse(given_options(duration=duration[1:]), "can be given only once, except with --event")
        of_years["duration"] = duration[0]

    with working():
        if event:
            summary, written = analyse_event(files, out, durations=duration, **of_event, **reading)
        elif regional:
            summary, written = analyse_region(files, out, **of_region, **of_years, **reading)
        else:
            summary, written = analyse_site(files, out, **of_site, **of_years, **reading)
    (_show_event if event else _show_region if regional else _show_site)(summary)
    show_written(written)


def _refuse(options: Json, why: str) -> None:
    for name in options:
        flag = {"laws": "law", "return_periods": "return_period"}.get(name, name)
        raise InputError(f"--{flag.replace('_', '-')} {why}.")


def _show_site(summary: Json) -> None:
    from hydrodem.cli.display import show_table

    record, laws = summary["record"], summary["laws"]
    gauged = [flood for flood in summary["sample"] if not flood["historical"]]
    about = [f"{record['name']}: {len(gauged)} annual maxima", record["maxima_of"]]
    past = len(summary["sample"]) - len(gauged)
    about += [f"{gauged[0]['year']} to {gauged[-1]['year']}" * record["has_years"]]
    about += [
        f"largest {figure(max(flood['value'] for flood in gauged))} {record['unit'] or ''}".strip()
    ]
    if years := summary["settings"]["historical_years"]:
        about += [f"and {past} historical in {years} more years"]
    print(printable(", ".join(filter(None, about))), end="\n\n")
    fitted = {name: law for name, law in laws.items() if "failure" not in law}
    periods = [row["return_period"] for row in next(iter(fitted.values()))["quantiles"]]
    rows = [
        [f"{period:.7g}", *(figure(law["quantiles"][i]["quantile"]) for law in fitted.values())]
        for i, period in enumerate(periods)
    ]
    tests = [law["tests"] for law in fitted.values()]
    rows.append(["rmse", *(figure(test["rmse"]) for test in tests)])
    rows.append(["rejected", *("yes" if test["rejected"] else "no" for test in tests)])
    for value in dict.fromkeys(row["value"] for row in summary["return_periods"]):
        own = [r for r in summary["return_periods"] if r["value"] == value and r["law"] in fitted]
        found = (row["return_period"] or float("inf") for row in own)
        rows.append([f"T of {value:g}", *(figure(t) if t <= 1e6 else ">1e6" for t in found)])
        if life_years := summary["settings"].get("life_years"):
            rows.append([f"risk in {life_years:g} years", *(f"{row['risk']:.1%}" for row in own)])
    show_table(["T, years", *fitted], rows)


def _show_region(summary: Json) -> None:
    from hydrodem.cli.display import show_table

    keys = ["years", "mean", "l_cv", "l_skew"]
    rows = [[site["site"], *(figure(site[key]) for key in keys)] for site in summary["sites"]]
    show_table(["site", *keys], rows)
    print(f"\nHeterogeneity H = {summary['heterogeneity']:.1f}\n")
    mean = summary["settings"].get("site_mean")
    rows = [
        [*map(figure, row.values()), *([figure(mean * row["growth_factor"])] if mean else [])]
        for row in summary["growth"]
    ]
    show_table(["T, years", "growth", "lower", "upper", *["ungauged site"] * bool(mean)], rows)


def _show_event(summary: Json) -> None:
    from hydrodem.cli.display import show_table

    keys = ["duration_hours", "depth_mm", "intensity_mm_h"]
    rows = [
        [*(figure(row[key]) for key in keys), row["end"][:16].replace("T", " ")]
        for row in summary["curve"]
    ]
    show_table(["hours", "mm", "mm/h", "ending"], rows)
