import numpy as np
import pandas as pd
import pytest

import hydrodem as hd


def test_monthly_rows_and_listed_floods_count_in_the_year_of_their_date(tmp_path):
    months = pd.Series(14.0, pd.date_range("1985-10-01", "1995-09-01", freq="MS"), name="Q (m3/s)")
    months[["1990-09-01", "1990-10-01"]] = 240, 250
    for rows in (months, months.iloc[np.r_[0:59:5, 59, 60, 63:120:7]]):
        rows.rename_axis("date").to_csv(tmp_path / "floods.csv")
        with pytest.warns(hd.HydroWarning, match="each year's largest value"):
            maxima = hd.annual_maxima(tmp_path / "floods.csv")
        assert len(maxima) == 10 and maxima[["1989-90", "1990-91"]].tolist() == [240, 250]


def test_history_that_contradicts_the_gauge_is_named():
    fit = hd.fit_frequency(
        np.geomspace(150, 1500, 30), historical=[2500], historical_years=150, threshold=600,
        laws=["gev"], resamples=0,
    )  # fmt: skip
    assert any("Both can hardly be true" in text for text in fit.warnings)


def test_a_column_for_each_month_is_no_region():
    months = pd.date_range("2000-01", periods=12, freq="MS").strftime("%b")
    table = pd.DataFrame(np.arange(120.0).reshape(10, 12) + 0.5, range(1980, 1990), months)
    with pytest.raises(hd.InputError, match="a column for each month"):
        hd.index_flood(table)
