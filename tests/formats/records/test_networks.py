"""Each network's layout, on a file made here; and on real exports, where those are at hand."""

import json
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hydrodem as hd
from hydrodem.formats.tables.points import read_points


def rows(frame):
    return {
        str(time): list(row.replace(np.nan, None)) for time, row in frame.astype(object).iterrows()
    }


@pytest.mark.filterwarnings("error")
def test_ebro_daily(read):
    text = (
        "Máximo;Mínimo  ;Media ;Fecha máximo        ;Fecha mínimo;fecha   \n"
        "9  ;6,5  ;7,25  ;2020-03-14 19:45:00  ;2020-03-14 13:15:00;2020-03-14 00:00:00\n"
        "8  ;6    ;7     ;2020-03-15 04:15:00  ;2020-03-15 03:15:00;2020-03-15 00:00:00\n"
    )
    frame = read(text, "latin-1", "DatosHistoricos_1_A031T65QRIO1.csv")
    assert rows(frame) == {"2020-03-15 00:00:00": [7.25], "2020-03-16 00:00:00": [7]}
    assert frame.attrs["quantities"] == {"A031": "flow"}


def test_ebro_portal(tmp_path):
    with zipfile.ZipFile(tmp_path / "datos.zip", "w") as archive:
        for station, unit, values in (("uno", "m3/s", (1.5, 2.5)), ("dos", "l/s", (800.5, 900))):
            text = f"FECHA_GRUPO;MEDIA ({unit})\n2024-10-29 00:00:00;{values[0]}\n"
            text += f"2024-10-30 00:00:00;{values[1]}\n"
            archive.writestr(f"{station}.csv", text.encode("utf-8-sig"))
        archive.writestr("leeme.pdf", b"%PDF")
    frame = hd.read_series(tmp_path / "datos.zip")
    assert frame.loc["2024-10-30"].to_dict() == pytest.approx({"uno": 1.5, "dos": 0.8005})


def test_jucar_table(read):
    frame = read('Fecha,Caudal,Estado\n2024-10-29 18:50:00,"22,5",\n2024-10-29 18:55:00,0,FALLO\n')
    assert list(rows(frame).values()) == [[22.5], [None]]


def test_jucar_service(read):
    text = json.dumps(
        [
            {"fecha": f"2024-10-29T17:{m:02}:00", "valor": v, "estado": 0}
            for m, v in ((0, 24.0), (5, 1.204), (10, None))
        ]
    )
    frame = read(text, name="0P05.json", quantity="rain", zone="Europe/Madrid")
    assert frame.index[0].isoformat() == "2024-10-29T18:00:00+01:00"
    np.testing.assert_allclose(frame.iloc[:, 0], [2, 1.204 / 12, np.nan])
    assert read(text, name="0P05.json", quantity="flow").iloc[0, 0] == 24
    assert read(text, name="lluvia.json").iloc[0, 0] == 2
    with pytest.warns(hd.HydroWarning, match="does not say what it measures"):
        read(text, name="0P05.json")


def test_hidrosur_with_a_header_for_each_sensor(read):
    text = (
        "EstaciÃ³n;Nombre;Sensor;Fecha;Acumulado (l/m2)\r1;RÍO;001P01;13/11/24 11:00;1,50\r"
        "1;RÍO;001P01;13/11/24 12:00;n/d\r"
        "EstaciÃ³n;Nombre;Sensor;Fecha;Nivel (m.);Caudal (m3/s);% Error\r"
        "1;RÍO;001R03;13/11/24 11:00;1,84;21,20;0\r1;RÍO;001R03;13/11/24 12:00;2,00;30,00;0\r"
    )
    frame = read(text)
    assert frame.attrs["quantities"] == {
        "001P01": "rain",
        "001R03 Nivel": "stage",
        "001R03 Caudal": "flow",
    }
    assert list(rows(frame).values()) == [[1.5, 1.84, 21.2], [None, 2, 30]]
    assert list(read(text, quantity="rain")) == ["001P01"]


@pytest.mark.parametrize(
    "text",
    [
        "Fecha;Nombre señal;Valor;Calidad\n"
        + "".join(
            f"20/01/2024 10:{m};{name};{value};Buena\n"
            for m, pair in (
                ("00", ("1,5", "-100")),
                ("05", ("-816", "2")),
                ("10", ("6523,6", "65535")),
            )
            for name, value in zip("AB", pair, strict=True)
        ),
        "SAIH Cantábrico: datos\nFecha;A;B\n20/01/2024 10:00;1,5;-100\n20/01/2024 10:05;-816;2\n"
        "20/01/2024 10:10;6523,6;65535\n",
    ],
)
def test_cantabrico(read, text):
    assert list(rows(read(text)[["A", "B"]]).values()) == [[1.5, None], [None, 2], [None, None]]


def test_duero(read):
    preamble = "Confederación del Duero\nEstación: EA013\nDesde;20/01/2024 00:00\n20/01/2024\n"
    preamble += "".join(f"Nota {i}: datos provisionales, sujetos a revisión\n" for i in range(16))
    frame = read(
        preamble
        + "Fecha;Nivel (m);Caudal (m³/s)\n20/01/2024 10:00;1,2;35,5\n20/01/2024 11:00;1,3;40\n"
    )
    assert frame.to_dict("list") == {"EA013 Nivel": [1.2, 1.3], "EA013 Caudal": [35.5, 40]}


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_guadalquivir(tmp_path, kind):
    info = [["Desde", datetime(2024, 3, 9)], ["Puntos", 2]]
    data = [["FECHA", "P01 (l/m2)", "A02 (m3/s)"], [datetime(2024, 3, 9, 10), 1.204, 30.0]]
    data += [
        [datetime(2024, 3, 9, 10, 59, 59, 900_000), 0, None],
        [],
        ["Estadísticas"],
        ["Máximo", 1.204, 30],
    ]
    path = tmp_path / f"historico.{kind}"
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for title, content in (("Info", info), ("Datos", data)):
            sheet = book.create_sheet(title)
            for row in content:
                sheet.append(row)
    else:
        import xlwt

        book = xlwt.Workbook()
        for title, content in (("Info", info), ("Datos", data)):
            sheet = book.add_sheet(title)
            for i, row in enumerate(content):
                for j, value in enumerate(row):
                    style = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "General"
                    sheet.write(i, j, value, xlwt.easyxf(num_format_str=style))
    book.save(str(path))
    assert rows(hd.read_series(path)) == {
        "2024-03-09 10:00:00": [1.204, 30],
        "2024-03-09 11:00:00": [0, None],
    }


@pytest.mark.parametrize(("shown", "first_day"), [("dd/mm/yyyy", 21), ("dd/mm/yyyy hh:mm", 20)])
def test_a_workbooks_format_tells_a_day_from_its_midnight(tmp_path, shown, first_day):
    book = openpyxl.Workbook()
    book.active.append(["time", "a"])
    for day in (20, 21):
        book.active.append([datetime(2024, 3, day), 1])
        book.active.cell(book.active.max_row, 1).number_format = shown
    book.save(tmp_path / "days.xlsx")
    assert hd.read_series(tmp_path / "days.xlsx").index[0] == datetime(2024, 3, first_day)


def test_aemet(read):
    days = [
        {"fecha": f"2020-01-0{i}", "indicativo": "007", "tmed": "5,6", "prec": p}
        for i, p in enumerate(["1,5", "Ip", "Acum"], 1)
    ]
    frame = read(json.dumps(days, indent=1), name="aemet.json", zone="Europe/Madrid")
    assert list(frame) == ["007"]
    assert list(rows(frame).items())[:3] == [
        ("2020-01-02 08:00:00+01:00", [1.5]),
        ("2020-01-03 08:00:00+01:00", [0]),
        ("2020-01-04 08:00:00+01:00", [None]),
    ]


def test_cedex(read, tmp_path):
    frame = read(
        "indroea;fecha;altura;caudal\n9;13/01/1950;0.3;6.5\n8;13/01/1950;0.5;\n", quantity="flow"
    )
    assert rows(frame) == {"1950-01-14 00:00:00": [6.5, None]}
    (tmp_path / "estaf.csv").write_text(
        "indroea;lugar;suprest;xutm;yutm;long;lat;xetrs89;yetrs89\n9;A ;83;1;2;3;4;204647;4716265\n"
    )
    _, table, crs = read_points(tmp_path / "estaf.csv")
    assert (table.id[0], table.x[0], table.area_km2[0], crs.to_epsg()) == ("9", 204647, 83, 25830)


@pytest.mark.parametrize(
    ("pattern", "values", "total", "highest", "ending"),
    [
        ("ebro_*QRIO1.csv", 365, None, 2492, "2015-03-01"),
        ("ebro_*PACUM.csv", 365, 854.9, 47.9, "2015-01-31"),
        ("jucar_poyo*", 391, None, 2282.904, "2024-10-29 18:55"),
        ("aemet*", 121, 259.2, None, None),
        ("hidrosur_rain*", 2, None, 19.2, "2024-11-13 12:00"),
    ],
)
def test_real_exports(shared, pattern, values, total, highest, ending):
    found = hd.read_series(shared / "records" / pattern).iloc[:, 0]
    assert found.count() == values
    assert total is None or found.sum() == pytest.approx(total)
    assert highest is None or (found.max(), found.idxmax()) == (highest, pd.Timestamp(ending))


def test_other_real_exports(shared):
    records = shared / "records"
    assert hd.read_series(records / "jucar_poyo*").isna().sum().item() == 762
    assert hd.read_series(records / "hidrosur_flow*", quantity="flow").max().item() == 455.59
    assert hd.read_series(records / "cedex_afliq*")["1033 caudal"].max() == 6.342
    assert len(read_points(records / "cedex_estaf_minosil.csv").table) == 90
