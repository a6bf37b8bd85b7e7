import pytest

import hydrodem as hd
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.points import read_points


def read(tmp_path, text):
    (tmp_path / "gauges.csv").write_text(text, encoding="cp1252")
    return read_points(tmp_path / "gauges.csv", None, ReadOptions())


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n007,500100.5,4499000\n8,500200,4498000\n",
        "Red de pluviómetros\n\nCódigo;Nombre;X (m);Y (m)\n"
        "007;Morella;500.100,5;4.499.000\n8;Cid;500.200;4.498.000\n",
        "Y\tX\tID\n4499000\t500100.5\t007\n4498000\t500200\t8\n",
    ],
)  # fmt: skip
def test_gauge_lists(tmp_path, text):
    points = read(tmp_path, text).table
    assert points[["id", "x", "y"]].values.tolist() == [
        ["007", 500100.5, 4499000],
        ["8", 500200, 4498000],
    ]


def test_longitude_and_latitude_name_their_own_crs(tmp_path):
    points = read(tmp_path, "id,lat,lon\na,40.5,-3.2\n")
    assert points.crs.to_epsg() == 4326
    assert points.table[["x", "y"]].values.tolist() == [[-3.2, 40.5]]


def test_missing_columns_are_named(tmp_path):
    with pytest.raises(hd.InputError, match=r"needs the columns id, x and y.*It has: id, east"):
        read(tmp_path, "id,east\na,1\n")
