import geopandas
import numpy as np
import pytest
import shapely
from builders import CRS, NORTH, WEST, placed, uniform, valley_basin, write_raster

import hydrodem as hd

WIDE = "code,name,A,B,C,D\n211,crops,60,70,80,85\n311,forest,40,55,70,77\n"


def net_mm(**options):
    flood = hd.simulate(valley_basin(), uniform([50, 50]), losses=hd.CurveNumber(**options))
    return flood.summary()["points"]["outlet"]["net_rain_mm"]


def from_threshold(*p0_mm):
    """The Spanish form of the law."""
    return np.mean([(100 - p0) ** 2 / (100 + 4 * p0) for p0 in p0_mm])


def from_numbers(*numbers):
    return from_threshold(*(5080 / number - 50.8 for number in numbers))


@pytest.fixture
def inputs(tmp_path):
    """Crops in the north and forest in the south, on a finer grid; soils as polygons."""
    cover = write_raster(
        tmp_path / "cover.tif",
        np.repeat(np.uint16([211, 311]), 40 * 44).reshape(80, 44),
        placed(25),
    )
    boxes = [
        shapely.box(WEST - 50, NORTH - south, WEST + 1200, NORTH - north)
        for north, south in ((-50, 500), (500, 2100))
    ]
    geopandas.GeoDataFrame(
        {"name": ["x", "y"], "grupo": ["B", "d"]}, geometry=boxes, crs=CRS
    ).to_crs(4326).to_file(tmp_path / "soil.gpkg")

    def inputs(table):
        (tmp_path / "table.csv").write_text(table)
        return {
            "land_cover": cover,
            "soil_group": tmp_path / "soil.gpkg",
            "table": tmp_path / "table.csv",
        }

    return inputs


def test_a_p0_raster(tmp_path):
    path = write_raster(tmp_path / "p0.tif", np.uint8([[10, 10], [30, 30]]), placed(1000))
    assert net_mm(p0_mm=path) == pytest.approx(from_threshold(10, 30))
    assert net_mm(p0_mm=0) == pytest.approx(100)


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (WIDE, {}, from_numbers(70, 85, 77, 77)),
        (WIDE.replace("A,B,C,D", "CN (A),CN (B),CN (C),CN (D)"), {}, from_numbers(70, 85, 77, 77)),
        ("code;P0 (B)\n211;21,8\n311;30\n", {"soil_group": "B"}, from_threshold(21.8, 30)),
        (
            "code;Grupo de suelo;CN\n211;B;70\n211;D;85\n311;D;77\n",
            {},
            from_numbers(70, 85, 77, 77),
        ),
        (WIDE, {"soil_group": "C"}, from_numbers(80, 70)),
        ("código;CN\n211;70,5\n311;55\n", {"soil_group": None}, from_numbers(70.5, 55)),
        ("code,soil_group,p0_mm\n211,B,20\n211,4,9\n311,D,25\n", {}, from_threshold(20, 9, 25, 25)),
        (
            "code,A,B,C,D\n211,30,20,12,9\n311,90,47,31,25\n",
            {"table_holds": "p0_mm"},
            from_threshold(20, 9, 25, 25),
        ),
    ],
)
def test_tables_of_each_form(inputs, table, options, expected):
    assert net_mm(**inputs(table) | options) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("code,A,B,C,D\n211,30,20,12,9\n311,90,47,31,25\n", {}, "Set table_holds"),
        (WIDE.replace("311", "312"), {}, "no value for these classes of .*: 311 on soil D"),
        (WIDE.replace("85", "185"), {}, "line 2: 185 is no curve_number"),
        (WIDE, {"soil_group": None}, "soil_group is needed"),
        (WIDE, {"soil_group_field": "grup"}, "Did you mean 'grupo'"),
        (WIDE, {"curve_number": 70}, "Give one of"),
    ],
)
def test_faults_are_named(inputs, table, options, message):
    with pytest.raises(hd.InputError, match=message):
        net_mm(**inputs(table) | options)


@pytest.mark.parametrize("group", ["B/D", "b/d", 12, "raster"])
def test_a_dual_soil_group_is_d_unless_drained(inputs, tmp_path, group):
    if group == "raster":
        group = write_raster(tmp_path / "soil.tif", np.full((2, 2), 12, np.uint8), placed(1000))
    options = inputs(WIDE) | {"soil_group": group}
    assert net_mm(**options) == pytest.approx(from_numbers(85, 77))
    assert net_mm(**options, drained=True) == pytest.approx(from_numbers(70, 55))
