import numpy as np
import pandas as pd
import pytest
from builders import NORTH, START, WEST, series, valley_basin

import hydrodem as hd

NAMES = list("abcde")
GAUGES = pd.DataFrame({"id": NAMES, "x": WEST + 300 * np.arange(5), "y": NORTH})


@pytest.fixture
def rain():
    """A cloudburst that a to d share, and that e misses; then a spike, a gap and a negative."""
    depths = np.zeros((40, 5))
    depths[4:8, :4] = [[5], [30], [20], [5]]
    depths[20, 0], depths[25:28, 1], depths[30, 2] = 90, np.nan, -1
    return series(depths, columns=NAMES)


def found(flags):
    return {(row.signal, row.flag, row.steps, f"{row.first:%H:%M}") for row in flags.itertuples()}


@pytest.mark.parametrize("gauges", [None, GAUGES])
def test_each_fault_of_rain_is_flagged_and_the_cloudburst_is_not(rain, gauges):
    assert found(hd.check_series(rain, gauges, quantity="rain")) == {
        ("a", "spike", 1, "05:15"),
        ("b", "gap", 3, "06:30"),
        ("c", "negative", 1, "07:45"),
        ("e", "stuck_at_zero", 4, "01:15"),
    }


def test_rows_that_are_absent_are_a_gap():
    record = series([1, 2, 3, 4, 5, 6]).drop(START + pd.Timedelta("45min"))
    assert found(hd.check_series(record)) == {("rain", "gap", 1, "00:45")}


def test_stuck_flow_and_a_spike():
    flow = np.concatenate([np.linspace(1, 5, 10), np.full(30, 6), np.linspace(5, 1, 10)])
    flow[45] = 400
    flags = hd.check_series(series(flow, "1h"), quantity="flow")
    assert found(flags) == {("rain", "stuck", 29, "12:00"), ("rain", "spike", 1, "22:00")}


def run(rain, **options):
    end = options.pop("end", None)
    source = hd.GaugeRain(rain, GAUGES, interpolation="idw", **options)
    return hd.simulate(valley_basin(), source, losses=hd.CurveNumber(70), end=end)


def test_a_run_reports_the_flags_in_its_period_and_changes_nothing(rain):
    flood = run(rain)
    assert any(
        "flagged spike: a (90 at 2020-01-01 05:15). They are used" in w for w in flood.warnings
    )
    assert flood.rain_total.max() > 130
    assert not any("spike" in text for text in run(rain, end="2020-01-01 04:00").warnings)


@pytest.mark.parametrize(
    "options", [{"exclude_flagged": True}, {"exclude_flagged": ["spike"], "exclude": ["E"]}]
)
def test_flagged_values_or_gauges_can_be_excluded(rain, options):
    np.testing.assert_allclose(run(rain, **options).rain_total, 60)


@pytest.mark.parametrize("with_positions", [False, True])
def test_the_arno_spike_is_flagged_and_its_cloudburst_is_not(shared, with_positions):
    case = shared / "cases/arno_2023"
    flags = hd.check_series(
        case / "rain_mm_15min.csv", case / "rain_gauges.csv" if with_positions else None
    )
    spikes = flags[flags.flag == "spike"]
    assert ("P2004369", 169.8) in zip(spikes.signal, spikes.value, strict=True)
    assert not (spikes["first"].dt.day == 2).any()


def test_storm_events():
    depths = np.zeros(100)
    depths[[2, 3, 8]], depths[30], depths[[60, 61]] = 5, 2, 20
    events = hd.storm_events(series(depths, "1h"))
    assert events[["duration_hours", "rain_mm", "peak_mm_h"]].values.tolist() == [
        [7, 15, 5],
        [2, 40, 20],
    ]
    assert events.start[0] == START + pd.Timedelta("2h")
    assert len(hd.storm_events(series(depths, "1h"), dry_spell="4h", min_mm=1)) == 4
    assert hd.storm_events(series([0, 0])).empty


def months_of_flow():
    """Floods of 400 and 60 m³/s that recede to different low flows, read to the nearest 0.1."""
    hours = np.arange(3000.0)
    flow = np.interp(hours, [0, 600, 1500, 3000], [0.2, 0.2, 3, 1])
    for start, peak in ((500, 400), (2000, 60)):
        since = (hours - start).clip(0) / 15
        flow += peak * since * np.exp(1 - since)
    return flow.round(1)


@pytest.mark.parametrize("thinned", [1, 24])
def test_a_steady_low_flow_is_no_fault(thinned):
    record = series(months_of_flow()[::thinned], f"{thinned}h")
    assert hd.check_series(record, quantity="flow").empty


@pytest.mark.parametrize(("quantity", "datum"), [("flow", 0), ("stage", 900)])
@pytest.mark.parametrize(("first", "hours"), [(503, 40), (530, 60), (2006, 90), (480, 60)])
def test_a_sensor_stuck_in_a_flood_is_flagged(first, hours, quantity, datum):
    flow = months_of_flow()
    flow[first : first + hours] = flow[first]
    flags = hd.check_series(series(flow + datum, "1h"), quantity=quantity)
    assert flags.flag.tolist() == ["stuck"]
    assert flags["last"].item() == START + pd.Timedelta(hours=first + hours)
