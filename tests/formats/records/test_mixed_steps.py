import numpy as np
import pandas as pd
import pytest

import hydrodem as hd
from hydrodem.formats.records.series import as_series

DAILY = (
    "time,{0}\n2020-01-02 00:00,24\n2020-01-03 00:00,48\n2020-01-04 00:00,5\n2020-01-05 00:00,12\n"
)
FINE_MM = pd.Series(
    1.0, pd.date_range("2020-01-02 13:00", "2020-01-03 12:00", freq="h", name="time")
)


def both(folder, name):
    (folder / "days.csv").write_text(DAILY.format(name))
    FINE_MM.rename(name).to_csv(folder / "hours.csv")
    return [folder / "days.csv", folder / "hours.csv"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("step", "hours"), [(None, 1), ("1d", 24)])
def test_finer_rain_is_taken_where_files_overlap(tmp_path, order, step, hours):
    with pytest.warns(hd.HydroWarning, match="overlap at A031"):
        rain = hd.read_series(both(tmp_path, "A031")[::order], quantity="rain", step=step)
    # The second day keeps its total; the third has more in its hours than the day's own value.
    expected_mm = np.repeat([1, 1, 3, 1, 1, 0, 0.5, 0.5], 12)
    np.testing.assert_allclose(rain.A031, expected_mm.reshape(-1, hours).sum(axis=1), atol=1e-12)


def test_one_heading_that_is_asked_for_is_one_gauge(tmp_path):
    with pytest.warns(hd.HydroWarning, match="overlap"):
        rain = as_series(both(tmp_path, "rain_mm"), "Rain", "rain", column="rain_mm")
    assert rain.rain_mm.sum() == pytest.approx(24 + 48 + 12 + 12)


def test_a_months_first_day_stands_for_the_month(tmp_path):
    (tmp_path / "pet.csv").write_text("date,pet\n2020-01-01,31\n2020-02-01,58\n2020-03-01,93\n")
    with pytest.warns(hd.HydroWarning, match="that month"):
        ends = hd.read_series(tmp_path / "pet.csv").index
    assert ends.strftime("%m-%d %H").tolist() == ["02-01 00", "03-01 00", "04-01 00"]
