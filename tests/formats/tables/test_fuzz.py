"""Damaged and oversized files give a result or a clear error, and nothing else."""

import io
import json
import os
import random
import zipfile

import openpyxl
import pytest
from builders import series

import hydrodem as hd
from hydrodem.formats.tables.curves import read_curve
from hydrodem.formats.tables.points import read_points

WIDE = series([[0, 1.5], [2, 3], [0.2, 0], [1, 1]], columns=["a (mm/h)", "b"]).to_csv()
PIECES = [
    *b'\n\r;,.:-/ "\t0129e(%[{\x00\xff\xc3',
    b"\n\n",
    b"24:00",
    b"+01:00",
    b"1e999",
    b"NaN",
    b"Fecha;",
    b"9" * 30,
]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name.replace("_", ".")), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for line in WIDE.splitlines():
        book.active.append(line.split(","))
    book.save(buffer)
    return buffer.getvalue()


SAMPLES = [
    WIDE.encode(),
    WIDE.encode("utf-16"),
    b"Estacion: X\nFecha;Hora;Lluvia acumulada\n;;mm\n"
    b"29/10/23;01:00;1,5\n29/10/23;02:00;2\n29/10/23;02:00;2\n",
    b"Fecha;Nombre senal;Valor;Calidad\n"
    b"01/02/2024;A;1.204,5;ok\n01/02/2024;B;2;FALLO\n02/02/2024;A;3;ok\n",
    b"id,name,x,y,z\n1,a,500000,4500000,3\n2,b,500100.5,4500100,\n",
    b"h;q\n0;0\n1,5;10\n2;30\n",
    json.dumps(
        {
            "id": "a",
            "d": [{"fecha": f"2024-10-29T17:0{i}:00Z", "valor": i, "estado": 0} for i in range(3)],
        }
    ).encode(),
    zipped(a_csv=WIDE),
    workbook(),
]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 5)):
        at = chance.randrange(len(data) + 1)
        length = chance.choice([0, 1, 1, 4, 25])
        piece = chance.choice(PIECES)
        other = chance.randrange(len(data) + 1)
        piece = bytes([piece]) if isinstance(piece, int) else piece
        data[at : at + length] = chance.choice([b"", piece, piece, data[other : other + 30]])
    return bytes(data)


@pytest.mark.parametrize("number", range(len(SAMPLES)))
def test_damaged_files(tmp_path, number):
    chance, path, outcomes = random.Random(number), tmp_path / "file.csv", set()
    for _ in range(int(os.environ.get("FUZZ_FILES", 80))):
        path.write_bytes(damaged(SAMPLES[number], chance))
        options = chance.choice([{}, {"zone": "Europe/Madrid"}, {"quantity": "rain", "step": "1d"}])
        for reader in (
            lambda o=options: hd.check_series(hd.read_series(path, **o)),
            lambda: read_points(path),
            lambda: read_curve(path, "stage", "flow"),
        ):
            try:
                reader()
                outcomes.add("read")
            except hd.InputError as error:
                assert "file.csv" in str(error)
                outcomes.add("refused")
            except Exception as error:
                raise AssertionError(path.read_bytes()) from error
    assert "refused" in outcomes


def test_a_damaged_long_file_reads_the_same_the_quick_way_and_row_by_row(tmp_path, monkeypatch):
    def outcome():
        try:
            return hd.read_series(tmp_path / "file.csv").to_csv()
        except hd.InputError:
            return "refused"

    monkeypatch.setattr("hydrodem.formats.tables.reading.SAMPLE_ROWS", 8)
    whole = series([[i % 7 / 4, i] for i in range(150)], columns=["a", "b"]).to_csv().encode()
    chance, seen = random.Random(0), set()
    for _ in range(int(os.environ.get("FUZZ_FILES", 80))):
        (tmp_path / "file.csv").write_bytes(whole[:1000] + damaged(whole[1000:], chance))
        quick = outcome()
        with monkeypatch.context() as patch:
            patch.setattr("hydrodem.formats.tables.reading.read_long_file", lambda *_: None)
            assert quick in (outcome(), "refused"), (tmp_path / "file.csv").read_bytes()
        seen.add(quick == "refused")
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("limit", "size", "content", "message"),
    [
        ("MAX_TABLE_BYTES", 100, WIDE.encode(), "past the limit"),
        ("MAX_TABLE_BYTES", 10_000, zipped(a_csv=WIDE * 200), "expands to"),
        ("MAX_TABLE_BYTES", 10_000, workbook(), "expands to"),
        ("MAX_ZIP_FILES", 1, zipped(a_csv=WIDE, b_csv=WIDE), "in 2 file"),
        ("MAX_ZIP_FILES", 9, zipped(a_zip=zipped(a_csv=WIDE)), "a ZIP inside a ZIP"),
        ("MAX_WORKBOOK_CELLS", 5, workbook(), "over 5 cells"),
    ],
    ids=range(6),
)
def test_size_limits(tmp_path, monkeypatch, limit, size, content, message):
    monkeypatch.setattr(f"hydrodem.support.limits.{limit}", size)
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(hd.InputError, match=message):
        hd.read_series(tmp_path / "file")
