"""Columns of codes, identifiers and dates; and the networks whose exports are full of them."""

import json

import numpy as np
import pandas as pd
import pytest
from builders import centre, series, valley_basin

import hydrodem as hd
from hydrodem.formats.tables.curves import read_curve

CFS = 0.028316846592
HOURS = [f"2021-02-16 0{hour}:00" for hour in range(1, 5)]


def table(heading, *columns):
    return "\n".join([heading, *map(";".join, zip(HOURS, *columns, strict=True))])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("hh:mm", ["--:--"] * 4),
        ("dead", [""] * 4),
        ("flow_cd", ["5", "2,5,8", "", "1"]),
        ("method_id", "1121"),
        ("year", ["2021"] * 4),
        ("latitude", ["44.1"] * 4),
        ("issued", ["20210301"] * 4),
        ("made", ["2021-03-01 10:00"] * 4),
        ("remarks", ["5", "", "2", "1 of 3"]),
        ("works", ["", "2", "gate 2 open", "gate 3 open"]),
        ("hydro", ["01234500"] * 4),
    ],
)
def test_a_column_that_is_no_signal(read, heading, cells):
    frame = read(table(f"time;{heading};a", cells, "1234"))
    assert frame.to_dict("list") == {"a": [1, 2, 3, 4]}


def test_gauges_may_have_names_that_read_as_codes(read):
    frame = read(table("time;ID 12;Pozo Numero Uno;Cape Cod", "1234", ["0.5"] * 4, "0012"))
    assert frame.sum().tolist() == [10, 2, 3]


@pytest.mark.parametrize("heading", ["site", "site_no", "NUM_POSTE", "STATIONS_ID", "pluvio_code"])
def test_numbered_stations_name_their_signals(read, heading):
    rows = (f"{site};{hour};{site % 10}" for site in (7001, 7002) for hour in HOURS)
    frame = read("\n".join([f"{heading};time;value", *rows]))
    assert frame.sum().to_dict() == {"7001": 4, "7002": 8}


def test_a_fault_stops_only_the_read_that_wants_its_column(read, tmp_path):
    text = table("time;rain a;rain b;flow", "1234", ["1", "2x", "3", "4"], ["1", "1", "<1", "1"])
    with pytest.raises(hd.InputError, match="line 3, column 'rain b'"):
        read(text, quantity="rain")
    rain = hd.UniformRain(tmp_path / "table.csv", column="rain a")
    assert rain.span(False)[1] == pd.Timestamp(HOURS[-1])
    assert read(text.replace("2x", "2"), quantity="rain").sum().tolist() == [10, 10]


def test_repeated_dates_are_one_signal_or_name_their_lines(read):
    days = [(1, 5, 2), (2, 6, 2), (3, 7, 2), (2, 6, 3)]
    text = "Media;Fecha máximo;fecha\n" + "".join(
        f"{flow};2021-03-0{day} 0{hour}:15;2021-03-0{day}\n" for day, flow, hour in days
    )
    assert read(text).to_dict("list") == {"Media": [5, 6, 7]}
    with pytest.raises(hd.InputError, match="Lines that disagree: 3 and 5") as caught:
        read(text.replace("6;2021-03-02 03", "9;2021-03-02 03"))
    assert "zone" not in str(caught.value)


@pytest.mark.parametrize("spoilt", [1, 4])
def test_a_stamp_that_lost_its_space_is_shown(read, spoilt):
    with pytest.raises(hd.InputError, match="line 2: '2021-02-1601:00' is not a date"):
        read(table("time;a", "1234").replace(" ", "", spoilt))


def test_storage_is_never_rain(read):
    days = pd.date_range("1997-03-01", periods=30)
    text = "Acumulado;Fecha acumulado;fecha\n" + "".join(
        f"{400 + i % 3},5;{day:%F} 08:00;{day:%F} 00:00\n" for i, day in enumerate(days)
    )
    with pytest.raises(hd.InputError, match="holds no rain"):
        read(text, name="DatosHistoricos_1_E001Y65VEMBA.csv", quantity="rain")
    with pytest.raises(hd.InputError, match="cannot be rain"):
        read(text)
    with pytest.raises(hd.InputError, match="cannot be rain"):
        hd.UniformRain(pd.Series(400.0, days))
    with pytest.warns(hd.HydroWarning, match="never dry"):
        read(text.replace("\n40", "\n8"))


def test_meteocat(read):
    text = "ID,CODI_ESTACIO,CODI_VARIABLE,DATA_LECTURA,DATA_EXTREM,VALOR_LECTURA,CODI_ESTAT\n"
    for minute in ("00", "30"):
        for code, value in ((32, 11.5), (35, 4.5), (33, 80)):
            for site in ("A1", "B2"):
                text += (
                    f"{site}{code}{minute},{site},{code},21/01/2020 01:{minute}:00 PM,,{value},V\n"
                )
    rain = read(text, quantity="rain")
    assert rain.sum().to_dict() == {"A1": 9, "B2": 9}
    assert rain.index[0] == pd.Timestamp("2020-01-21 13:30Z")


def test_hubeau(read):
    rows = [
        {"code_station": "A01", "grandeur_hydro": code, "date_debut_serie": "2021-02-16T00:00:00Z"}
        | {"statut_serie": 4, "date_obs": f"2021-02-16T0{hour}:00:00Z", "resultat_obs": value}
        for hour, code, value in ((2, "Q", 54500), (1, "Q", 50000), (2, "H", 1500), (1, "H", 1400))
    ]
    frame = read(json.dumps({"count": 4, "data": rows}), name="a.json")
    assert frame.round(9).to_dict("list") == {"A01 flow": [50, 54.5], "A01 stage": [1.4, 1.5]}


def test_grdc(read):
    text = "# Unit of measure: m³/s\nYYYY-MM-DD;hh:mm; Value\n1913-01-01;--:--; 201.500\n"
    assert read(text + "1913-01-02;--:--; 231.000").to_dict("list") == {"Value": [201.5, 231]}


def rdb(*rows):
    return "# Retrieved: 2017-07-17 14:51:53 EDT\n#\n" + "\n".join(rows).replace("|", "\t")


def test_usgs_days(read):
    frame = read(
        rdb(
            "agency_cd|site_no|datetime|6_00060_00001|6_00060_00003|6_00060_00003_cd|7_00010_00003",
            "5s|15s|20d|14n|14n|10s|14n",
            *(f"USGS|11234500|2012-07-0{d}|2000|{q}|A|20" for d, q in enumerate([100, 1000], 1)),
        )
    )
    assert frame["11234500"].tolist() == pytest.approx([100 * CFS, 1000 * CFS])
    assert (frame.shape[1], frame.index[0].day) == (1, 2)


def test_usgs_instants_over_the_change_of_clock(read):
    frame = read(
        rdb(
            "agency_cd|site_no|datetime|tz_cd|69928_00060|69928_00060_cd|69929_00065",
            "5s|15s|20d|6s|14n|10s|14n",
            "USGS|01234500|2021-11-07 01:00|EDT|100|P|10",
            "USGS|01234500|2021-11-07 01:00|EST|200|P|20",
        )
    )
    assert frame.index.tz_convert("UTC").hour.tolist() == [5, 6]
    assert frame["01234500 stage"].tolist() == pytest.approx([3.048, 6.096])


def test_usgs_peaks(tmp_path):
    (path := tmp_path / "peaks.txt").write_text(
        rdb(
            "agency_cd|site_no|peak_dt|peak_tm|peak_va|peak_cd|gage_ht|year_last_pk|ag_dt",
            "5s|15s|10d|6s|8s|33s|8s|4s|10d",
            "USGS|01234500|1936-03-00||1990|7|24.5",
            "USGS|01234500|1942-03-10|07:45|1991|2,5,8|9.38|1937|1942-03-09",
            "USGS|01234500|1942-12-30||1995||13.82",
        )
    )
    with pytest.warns(hd.HydroWarning, match="historic peaks"):
        maxima = hd.annual_maxima(path)
    assert (maxima / CFS).round().to_dict() == {"1935-36": 1990, "1941-42": 1991, "1942-43": 1995}


def test_nrfa_maxima_less_the_rejected_years(tmp_path):
    (path := tmp_path / "1.AM").write_text(
        "[STATION NUMBER]\n1\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n[End]\n"
        "[AM Rejected]\n1972,1973\n[END]\n[AM Values]\n15 Jan 1972,  31.000, 1.0\n"
        "15 Nov 1972, 300.000, 9.1\n15 Jan 1974, 400.000, 9.3\n15 Oct 1974, 28.125,\n[END]\n"
    )
    with pytest.warns(hd.HydroWarning, match="1972-73, 1973-74 as rejected"):
        assert hd.annual_maxima(path).to_dict() == {"1971-72": 31, "1974-75": 28.125}


@pytest.mark.parametrize(
    "text",
    [
        "level_m,storage_m3\n100 m,0 m3\n102 m,4000 m3\n",
        "cota;volumen\n100;0 hm³\n102,0;0,004\xa0hm³\n",
    ],
)
def test_units_in_the_cells(tmp_path, text):
    (path := tmp_path / "pool.csv").write_text(text, "utf-8")
    np.testing.assert_allclose(read_curve(path, "stage", "storage"), [[100, 102], [0, 4000]])


def test_units_that_disagree_with_their_heading_are_refused():
    frame = pd.DataFrame({"level_m": [100, 102], "storage_hm3": ["0 m3", "4000 m3"]})
    with pytest.raises(hd.InputError, match="4000 m3 are not numbers in one unit"):
        read_curve(frame, "stage", "storage")


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize("depths", [[1, 2, 3, 4, 5], [1, 3, 3, 4, 4]])
def test_a_runs_zone_tells_the_doubled_hour_apart(tmp_path, depths, in_memory):
    stamps = pd.DatetimeIndex([f"2023-10-29 0{hour}:00" for hour in (1, 2, 2, 3, 4)], name="time")
    source = pd.DataFrame({"a": depths}, stamps)
    if not in_memory:
        source.to_csv(source := tmp_path / "a.csv")
    x, y = centre(19, 5)
    gauges = pd.DataFrame({"id": ["a"], "x": x, "y": y})
    for rain in (hd.UniformRain(source), hd.GaugeRain(source, gauges)):
        flood = hd.simulate(
            valley_basin(), rain, losses=hd.CurveNumber(70), zone="Europe/Madrid",
            observed=source, inflows=[hd.Inflow(source, x, y)],
        )  # fmt: skip
        assert flood.hyetographs.iloc[:, 0].tolist() == pytest.approx(depths)
    if depths[1] != depths[2]:
        with pytest.raises(hd.InputError, match="`zone`"):
            hd.simulate(valley_basin(), rain, losses=hd.CurveNumber(70))


@pytest.mark.parametrize("name", ["Río\xa0Seco", "A\u202f1"])
def test_a_point_may_have_any_space_in_its_name(name):
    from hydrodem.engine.points import observed_at

    basin = type("Named", (), {"name": name})
    assert list(observed_at([basin], None, None)) == [name]


@pytest.mark.parametrize(("unit", "mm"), [("0.1 mm", 0.4), ("mm/h", 1)])
def test_a_loggers_mark_is_not_scaled_into_rain(read, unit, mm):
    frame = read(series([4, 9999, 4]).to_csv(), unit=unit)
    np.testing.assert_allclose(frame.iloc[:, 0], [mm, np.nan, mm])


@pytest.mark.parametrize("first", ["", "a,"])
def test_notes_and_totals_keep_a_long_file_on_the_quick_way(read, monkeypatch, first):
    from hydrodem.formats.tables import reading

    lines = [first + line for line in series(np.arange(400.0)).to_csv().splitlines()]
    lines[200:200] = ["# sensor changed, twice, at 10, 11, 12", "Total,999"]
    monkeypatch.setattr(reading, "SAMPLE_ROWS", 8)
    seen, split = [], reading.split_rows
    monkeypatch.setattr(
        reading, "split_rows", lambda text, *rest: seen.append(len(text)) or split(text, *rest)
    )
    frame = read("\n".join([*lines, "", "Total,79800", "Source: 1 gauge"]))
    assert frame.iloc[:, 0].tolist() == list(range(400))
    assert max(seen) < 500
