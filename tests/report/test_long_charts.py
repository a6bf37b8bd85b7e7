import numpy as np
import pytest

from hydrodem.report.charts import add_observed, new_chart
from hydrodem.report.run_sections import _score_keys


@pytest.mark.parametrize(("every", "glyph"), [(1, "Line"), (24, "Scatter")])
def test_years_of_observations_do_not_hide_the_simulated_flow(every, glyph):
    hours, chart = np.arange(9000), new_chart("x", "y")
    add_observed(chart, hours, np.where(hours % every, np.nan, 1), "Observed")
    assert type(chart.renderers[0].glyph).__name__ == glyph


def test_the_highest_peaks_of_years_have_no_delay():
    assert "peak_time_error_hours" in _score_keys([{"nse": 1}])
    assert "peak_time_error_hours" not in _score_keys([{"nse": 1, "flood_nse": 1}])
