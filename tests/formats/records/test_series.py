import numpy as np
import pandas as pd
import pytest

import hydrodem as hd

CLEAN = "time,Año,b\n2023-11-13 23:30,1.5,1204.25\n2023-11-13 23:45,,2\n2023-11-14 00:00,0,3\n"
SPANISH = "Fecha;Año;b\n13/11/2023 23:30;1,5;1.204,25\n13/11/2023 23:45;;2\n14/11/2023 0:00;0;3\n"
EXPECTED = pd.DataFrame(
    {"Año": [1.5, np.nan, 0], "b": [1204.25, 2, 3]},
    pd.date_range("2023-11-13 23:30", periods=3, freq="15min", unit="s", name="time"),
)


def assert_expected(frame):
    pd.testing.assert_frame_equal(frame, EXPECTED, check_freq=False, check_column_type=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", [CLEAN, SPANISH])
def test_encodings(read, text, encoding):
    assert_expected(read(text, encoding))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",,", ",NA,").replace(",", "   "),
        CLEAN.replace("\n", ",\n\n"),
        CLEAN.replace(",,", ",n/d,"),
        CLEAN.replace("1.5", '"1,5"').replace("1204.25", '"1.204,25"'),
        CLEAN.replace("2023-11-14 00:00", "2023-11-13 24:00"),
        CLEAN.replace("23:45", "23:44:59"),
        CLEAN.replace(" ", "T"),
        CLEAN.replace("2023-11-13", "13 nov 2023").replace("2023-11-14", "14-Nov-23"),
        CLEAN.replace("2023-11-13 23", "11/13/2023 11")
        .replace("30,", "30 PM,")
        .replace("45,", "45 PM,")
        .replace("2023-11-14 00:00", "11/14/2023 12:00 AM"),
        "Rain, by gauge\nExported,2024-01-05\n\n" + CLEAN + "\nTotal,1.5,1209.25\n",
        "sep=;\n" + SPANISH,
        SPANISH.replace("b\n", "b\n;mm;mm\n"),
        SPANISH.replace("Fecha", "Fecha;Hora").replace(" ", ";"),
        "\n".join([CLEAN.split("\n")[0], *CLEAN.split("\n")[:0:-1]]),
        CLEAN + CLEAN,
    ],
)
def test_other_ways_of_saving_read_like_the_clean_file(read, text):
    assert_expected(read(text))


def test_sentinels_and_words_are_missing_and_named(read):
    with pytest.warns(hd.HydroWarning, match="-9999, FALLO"):
        frame = read(CLEAN.replace(",,2", ",FALLO,-9999"))
    assert frame.iloc[1].isna().all()


def test_an_ambiguous_number_is_settled_by_the_file_or_refused(read):
    text = "time;a\n2023-11-13 10:00;1.204\n2023-11-13 11:00;{}\n"
    assert read(text.format("0.5")).iloc[0, 0] == 1.204
    assert read(text.format("0,5")).iloc[0, 0] == 1204
    with pytest.raises(hd.InputError, match=r"line 2, column 'a': '1.204' could be 1.204 or 1204"):
        read(text.format("950"))
    assert read(text.format("950"), decimal=",").iloc[0, 0] == 1204


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("days", [("01/02/2024", "02/02/2024"), ("02/01/2024", "02/02/2024")])
def test_day_and_month_are_settled_by_continuity(read, days):
    frame = read(f"time,a\n{days[0]} 23:00,1\n{days[1]} 00:00,2\n")
    assert frame.index[0] == pd.Timestamp("2024-02-01 23:00")


def test_day_and_month_that_nothing_settles_are_named(read):
    text = "time,a\n01/02/2024 10:00,1\n01/02/2024 11:00,2\n"
    with pytest.warns(hd.HydroWarning, match="read as 01 February 2024. Set day_first"):
        read(text)
    assert read(text, day_first=False).index[0].month == 1


def test_a_date_alone_covers_its_day(read):
    text = "time,a\n2024-02-20,1\n2024-02-21,2\n"
    with pytest.warns(hd.HydroWarning, match="cover that day"):
        assert read(text).index[0] == pd.Timestamp("2024-02-21")
    assert read(text, stamps="end").index[0] == pd.Timestamp("2024-02-20")


def test_the_hour_that_is_doubled_when_the_clock_goes_back(read):
    hours = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    text = "time,a\n" + "".join(f"2023-10-29 {hour},{i}\n" for i, hour in enumerate(hours))
    frame = read(text, zone="Europe/Madrid")
    assert frame.a.tolist() == [0, 1, 2, 3, 4, 5]
    assert (np.diff(frame.index) == pd.Timedelta("30min")).all()
    with pytest.raises(hd.InputError, match=r"two values at 2023-10-29 02:00.*`zone`"):
        read(text)


def test_a_day_ends_at_midnight_when_the_clock_changes_in_it(read):
    frame = read("time,a\n2023-10-28,1\n2023-10-29,2\n", zone="Europe/Madrid", stamps="start")
    assert frame.index.hour.tolist() == [0, 0]


def test_offsets_are_kept(read):
    frame = read("time,a\n2023-10-29T02:30+02:00,1\n2023-10-29T02:00+01:00,2\n")
    assert frame.index.tz_convert("UTC").strftime("%H:%M").tolist() == ["00:30", "01:00"]


def test_several_files_are_joined(tmp_path):
    EXPECTED[:2].to_csv(tmp_path / "1.csv")
    EXPECTED[1:][["Año"]].to_csv(tmp_path / "2.csv")
    EXPECTED[1:][["b"]].to_csv(tmp_path / "3.csv")
    assert_expected(hd.read_series(tmp_path / "*.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no column of dates"),
        (CLEAN.replace("1.5", "1.5.2"), "line 2, column 'Año': '1.5.2' is not a number"),
        (CLEAN.replace("11-13 23:45", "11-31 23:45"), "line 3: '2023-11-31 23:45' is not a date"),
        (CLEAN.replace("2023-11-13 23:45", "yesterday"), "line 3: 'yesterday' is not a date"),
        (CLEAN.replace(",,2", ",0,5,2"), "line 3 has 4 cells under 3 headings"),
        (CLEAN.replace("Año", "b"), "more than one column called b"),
    ],
)
def test_faults_are_named_with_their_line(read, text, message):
    with pytest.raises(hd.InputError, match=message):
        read(text)
