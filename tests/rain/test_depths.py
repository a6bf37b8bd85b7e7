"""From a record's periods to the steps of a run."""

import numpy as np
import pandas as pd
import pytest
from builders import START, series

import hydrodem as hd
from hydrodem.rain.depths import depths_on_steps
from hydrodem.records.series import as_series
from hydrodem.records.timeaxis import TimeAxis

NAN = np.nan


def on_steps(record, step, steps, start=START, zone=None):
    axis = TimeAxis.between(start, pd.Timestamp(start) + steps * pd.Timedelta(step), step, zone)
    return depths_on_steps(as_series(record, "rain"), axis, 0)


def test_a_stamp_closes_its_step():
    found = on_steps(series([1, 2, 3, 4]), "15min", 2, start="2020-01-01 00:15")
    assert found.ravel().tolist() == [2, 3]


def test_finer_rain_is_summed():
    assert on_steps(series(range(8)), "1h", 2).ravel().tolist() == [6, 22]


def test_coarser_rain_is_spread_with_a_warning():
    with pytest.warns(hd.HydroWarning, match="every 1h and was spread evenly"):
        assert on_steps(series([4, 8], "1h"), "30min", 4).ravel().tolist() == [2, 2, 4, 4]


def test_steps_that_do_not_nest_keep_the_total():
    np.testing.assert_allclose(on_steps(series([3, 6, 9], "10min"), "15min", 2).ravel(), [6, 12])


def test_an_hourly_gauge_in_a_finer_table_is_spread():
    hourly = np.tile([NAN, NAN, NAN, 8], 3)
    found = on_steps(
        series(np.column_stack([np.ones(12), hourly]), columns=["a", "b"]), "15min", 12
    )
    np.testing.assert_allclose(found, [[1, 2]] * 12)


def test_a_missing_value_stays_missing_while_another_gauge_has_one():
    found = on_steps(series([[1, 5], [NAN, 5], [1, 5], [1, 5]], columns=["a", "b"]), "30min", 2)
    np.testing.assert_array_equal(found, [[NAN, 10], [2, 10]])


@pytest.mark.parametrize("record", [series([1, 2, NAN, 4, 5]), series([1, 2, NAN, 4, 5]).dropna()])
def test_a_step_that_no_gauge_recorded_is_dry_and_listed(record):
    with pytest.warns(hd.HydroWarning, match="dry: 2020-01-01 00:30 to 2020-01-01 00:45"):
        assert on_steps(record, "15min", 5).ravel().tolist() == [1, 2, 0, 4, 5]


def test_a_run_that_outlasts_the_record():
    with pytest.warns(hd.HydroWarning, match="outlasts the rain record"):
        assert on_steps(series([1, 2]), "15min", 4).ravel().tolist() == [1, 2, 0, 0]


def test_negative_rain_is_missing():
    with pytest.warns(hd.HydroWarning, match="1 negative rain value"):
        found = on_steps(series([[1, -3], [1, 1]], columns=["a", "b"]), "15min", 2)
    np.testing.assert_array_equal(found, [[1, NAN], [1, 1]])


@pytest.mark.parametrize("start", ["2019-06-01", "2021-06-01"])
def test_rain_that_misses_the_period_is_refused(start):
    with pytest.raises(hd.InputError, match=r"misses the period.*run from 2020-01-01 00:15"):
        on_steps(series([1, 2]), "15min", 4, start)


def test_stamps_in_utc_meet_a_run_on_the_local_clock():
    record = series([1, 2, 3], "1h").tz_localize("UTC")
    found = on_steps(record, "1h", 2, "2020-01-01 02:00", "Europe/Madrid")
    assert found.ravel().tolist() == [2, 3]
