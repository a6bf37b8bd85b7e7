"""Units, counters, ratings, long tables, and joining files."""

import numpy as np
import pandas as pd
import pytest
from builders import START, series

import hydrodem as hd


def table(heading, values, step="15min"):
    return series(values, step, [heading]).to_csv()


@pytest.mark.parametrize(
    ("heading", "options", "name", "value"),
    [
        ("Caudal (l/s)", {}, "Caudal", 0.008),
        ("A1 [m³/s]", {}, "A1", 8),
        ("flow_l_s", {}, "flow", 0.008),
        ("P1 (l/m²)", {}, "P1", 8),
        ("P1 (mm/h)", {}, "P1", 2),
        ("rain_mm_h", {}, "rain", 2),
        ("rain_mm", {}, "rain_mm", 8),
        ("Nivel (cm)", {}, "Nivel", 0.08),
        ("Morella (Castellón)", {}, "Morella (Castellón)", 8),
        ("P1", {"unit": "mm/h"}, "P1", 2),
        ("A1 (m3/s)", {"unit": "l/s"}, "A1", 0.008),
    ],
)
def test_units(read, heading, options, name, value):
    assert read(table(heading, [8, 8]), **options)[name].tolist() == pytest.approx([value] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "time,A\n,l/s\n2020-01-01 01:00,500\n",
        "Caudales (l/s)\ntime,A\n2020-01-01 01:00,500\n",
        "time,station,value,unit\n2020-01-01 01:00,A,500,l/s\n",
    ],
)
def test_a_unit_in_a_row_a_title_or_a_column(read, text):
    assert read(text).A.item() == 0.5


def test_a_counter_with_a_reset_a_gap_and_jitter(read):
    counter = [10, 10, 12, 15, 14.9, 15, 1, 2, np.nan, 6, 6]
    expected = [np.nan, 0, 2, 3, 0, 0, 1, 1, 2, 2, 0]
    np.testing.assert_allclose(read(table("P1", counter), counter=True).P1, expected)
    counter = [0, 0, 1, 3, 3, 6, 7, 7, 0, 2]
    with pytest.warns(hd.HydroWarning, match="read as a running counter"):
        assert read(table("Lluvia acumulada (mm)", counter)).sum().item() == 9
    assert read(table("Lluvia acumulada (mm)", counter), counter=False).sum().item() == 29


def test_accumulated_may_be_each_steps_own_depth(read):
    depths = [0, 1, 4, 2, 0, 0, 3, 5, 1, 0]
    assert read(table("Acumulado (l/m2)", depths)).iloc[:, 0].tolist() == depths


def test_stage_through_a_rating(read, tmp_path):
    (tmp_path / "rating.csv").write_text("Caudal (l/s);Nivel (cm)\n0;20\n10000;100\n50000;200\n")
    with pytest.warns(hd.HydroWarning, match="up to 2.5 m, outside the rating"):
        frame = read(table("Nivel (m)", [0.1, 0.6, 1.5, 2.5]), rating=tmp_path / "rating.csv")
    np.testing.assert_allclose(frame.iloc[:, 0], [0, 5, 30, np.nan])
    (tmp_path / "rating.csv").write_text("h,q\n0,0\n1,10\n2,8\n")
    with pytest.raises(hd.InputError, match="line 4: h and q must rise"):
        read(table("A", [1, 1]), rating=tmp_path / "rating.csv")
    with pytest.raises(hd.InputError, match=r"holds no flow.*Give a `rating`"):
        read(table("Nivel (m)", [1, 1]), quantity="flow")


def test_a_town_called_altura_is_a_rain_gauge(read):
    text = series([[1, 2, 3]] * 2, columns=["Altura", "Segorbe", "Jérica"]).to_csv()
    assert read(text, quantity="rain").shape == (2, 3)


def test_options_name_the_columns_and_marks(read):
    text = "x\nalta;lugar;momento;v;w\n01/01/2001;a;13/02/2020 10:00;1;5\n"
    text += "01/01/2001;b;13/02/2020 10:00;77;6\n"
    frame = read(
        text,
        header_line=2,
        time_column="momento",
        name_column="lugar",
        value_columns=["v"],
        missing=[77],
    )
    assert frame.index.tolist() == [pd.Timestamp("2020-02-13 10:00")]
    np.testing.assert_array_equal(frame[["a", "b"]].values, [[1, np.nan]])
    with pytest.raises(hd.InputError, match="Did you mean 'decimal'"):
        read(text, decimals=",")


@pytest.mark.parametrize(
    ("first", "second"), [("43831.25", "43831.29167"), ("1577858400", "1577862000")]
)
def test_day_numbers_and_unix_times(read, first, second):
    index = read(f"time,a\n{first},1\n{second},2\n").index
    assert index.strftime("%Y-%m-%d %H:%M").tolist() == ["2020-01-01 06:00", "2020-01-01 07:00"]


@pytest.fixture
def mixed(tmp_path):
    (tmp_path / "a.csv").write_text(table("A (mm)", [1, 2, 3, 4, 5, 6], "10min"))
    (tmp_path / "b.csv").write_text(table("B (mm)", [3, 6, 9, 12]))
    flow = series([0, 4, 4], "30min", ["C (m3/s)"], START - pd.Timedelta("30min"))
    flow.to_csv(tmp_path / "c.csv")
    return tmp_path / "*.csv"


def test_files_with_different_steps_keep_their_rain_totals(mixed):
    frame = hd.read_series(mixed)
    assert frame[["A", "B"]].sum().tolist() == pytest.approx([21, 30])
    assert frame.B.dropna().tolist() == pytest.approx(np.repeat([1, 2, 3, 4], 3))
    assert frame.C.dropna().tolist() == [0, 4, 4]
    assert hd.read_series(mixed, step="1h").values.tolist() == [pytest.approx([21, 30, 3])]


def test_files_that_only_say_rain_are_stations_if_they_overlap_and_else_years(tmp_path):
    series([1, 2, 3], columns=["Lluvia"]).to_csv(tmp_path / "P1.csv")
    series([1, 0, 0], columns=["Lluvia"]).to_csv(tmp_path / "P2.csv")
    series([7, 7, 7], columns=["Lluvia"], start=START + pd.Timedelta("45min")).to_csv(
        tmp_path / "later.csv"
    )
    assert list(hd.read_series(tmp_path / "P*.csv")) == ["P1", "P2"]
    assert hd.read_series([tmp_path / "P1.csv", tmp_path / "later.csv"]).Lluvia.sum() == 27


@pytest.mark.parametrize(
    "style", [{}, {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y %H:%M"}]
)
@pytest.mark.parametrize("quoting", [0, 1])
@pytest.mark.parametrize("ending", ["", "\n\n", "Total\n"])
@pytest.mark.parametrize("dry_rows", [0, 400])
def test_a_long_file_reads_like_a_short_one(read, style, quoting, ending, dry_rows):
    depths = np.random.default_rng(0).gamma(0.3, 3, (5000, 2)).round(2)
    depths[:dry_rows], depths[4000, 1], depths[4500, 0] = 0, np.nan, -1.5
    text = "A title\n\n" + series(depths, columns=["a", "b"]).to_csv(
        na_rep="n/d", float_format="%g", quoting=quoting, **style
    )
    frame = read(text + ending)
    np.testing.assert_array_equal(frame, depths)
    assert frame.index[-1] == START + 5000 * pd.Timedelta("15min")
    with pytest.raises(hd.InputError, match="line 4004, column 'b'"):
        read(text.replace("n/d", "1x") + ending)
