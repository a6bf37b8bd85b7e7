import numpy as np
import pandas as pd
import pytest
from builders import START, series

from hydrodem.formats.records.observed import Observed
from hydrodem.support.errors import HydroWarning
from hydrodem.support.time_axis import TimeAxis

AXIS = TimeAxis.between(START, START + pd.Timedelta("2h"), "30min")


def instants(values, step="15min"):
    return Observed.on(AXIS, series(values, step, start=START - pd.Timedelta(step)), "gauge")


def test_instants_are_averaged_over_each_step():
    observed = instants([0, 4, 0, 0, 2, 2, 2, 6, 2])
    assert observed.step_means_m3s().tolist() == [2, 0.5, 2, 4]
    assert observed.at_start_m3s() == 0


def test_coarser_instants_are_joined_by_straight_lines():
    assert instants([0, 4, 4], "1h").step_means_m3s().tolist() == [1, 3, 4, 4]


def test_a_long_gap_is_left_out_of_the_scores():
    observed = instants([1, 1, 1, np.nan, np.nan, np.nan, 1, 1, 1])
    assert observed.paired_with(np.arange(4.0)).simulated.tolist() == [0, 3]


def test_coarser_means_are_scored_as_means():
    record = series([10, 20], "1h")
    record.attrs["kind"] = "mean"
    pairs = Observed.on(AXIS, record, "gauge").paired_with(np.array([1.0, 3, 5, 9]))
    assert pairs.values.tolist() == [[10, 2], [20, 7]]


def test_the_first_flow_is_no_spike_and_no_mean_of_the_flood():
    axis = TimeAxis.between("2020-01-03", "2020-01-05", "1h")
    assert Observed.on(axis, series([3, 2, 90, 40], "24h"), "gauge").at_start_m3s() == 2
    spiked = series([2] * 47 + [500] + [2] * 48, "1h")
    assert Observed.on(axis, spiked, "gauge").at_start_m3s() == 2
    late = Observed.on(axis, series([np.nan, np.nan, 90, 40], "24h"), "gauge")
    with pytest.warns(HydroWarning, match="may hold part of the flood"):
        assert late.at_start_m3s() == 90
