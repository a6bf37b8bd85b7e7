"""A basin's figures, maps and curves, on shapes whose answers are known."""

import numpy as np
import pytest
import shapely
from affine import Affine
from builders import (
    CRS,
    centre,
    receivers,
    rough_basin,
    terrain_of,
    valley,
    valley_basin,
    write_raster,
)
from pyproj import Geod

import hydrodem as hd
from hydrodem.terrain.concentration import Path, Surface, concentration_hours


@pytest.mark.parametrize(
    ("formula", "hours"),
    [
        ("temez", 19.16),
        ("kirpich", 9.96),
        ("california", 10.01),
        ("bransby_williams", 23.31),
        ("scs", 14.85),
        ("kerby", 8.25),
    ],
)
def test_published_concentration_times_of_the_bergantes(formula, hours):
    path = Path(83.5, 0.0153, 1052.17, 0.1842)
    found = concentration_hours(formula, path, Surface(curve_number=69.64))
    assert found == pytest.approx(hours, rel=0.01)


@pytest.mark.parametrize(
    ("formula", "minutes"),
    [
        ("faa", 1.8 * 0.6 * 1000**0.5),
        ("izzard", 41.025 * 0.0077 * 10 / 0.01 ** (1 / 3)),
        ("kinematic", 0.94 / 0.01**0.3),
    ],
)
def test_sheet_flow_over_1000_feet_at_an_inch_an_hour(formula, minutes):
    surface = Surface(
        runoff_coefficient=0.5, intensity_mm_h=25.4, izzard_retardance=0.007, overland_n=0.001
    )
    found = concentration_hours(formula, Path(0.3048, 0.01, 1, 0.01), surface)
    assert 60 * found == pytest.approx(minutes, rel=1e-5)


@pytest.mark.parametrize(("sewered", "divisor"), [(False, 1.6), (True, 2.8)])
def test_temez_in_towns(sewered, divisor):
    town = Surface(sealed_fraction=0.2, sewered=sewered)
    assert concentration_hours("temez", Path(1, 1, 1, 1), town) == pytest.approx(0.3 / divisor)


def test_the_figures_of_a_valley():
    summary = valley_basin().summary()
    expected = {
        "area_km2": 2.2,
        "perimeter_km": 6.2,
        "mean_elevation_m": valley().mean(),
        "min_elevation_m": 102,
        "max_elevation_m": 190,
        "mean_slope": (10 * np.hypot(0.1, 0.02) + 0.02) / 11,
        "longest_path_km": 2.4,
        "longest_path_slope": 88 / 2400,
        "strahler_order": 1,
        "drainage_density_km_km2": 1.0 / 2.2,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert list(summary["tc_hours"]) == [
        "temez",
        "kirpich",
        "california",
        "bransby_williams",
        "kerby",
    ]


def test_all_nine_times_with_their_inputs(tmp_path):
    numbers = write_raster(tmp_path / "cn.tif", np.repeat([60.0, 80], 110).reshape(20, 11))
    inputs = {
        "runoff_coefficient": 0.5,
        "intensity_mm_h": 50,
        "izzard_retardance": 0.01,
        "overland_n": 0.1,
    }
    with pytest.warns(hd.HydroWarning, match="for sheet flow"):
        times = valley_basin().summary(curve_number=numbers, **inputs)["tc_hours"]
    assert len(times) == 9
    assert times["scs"] == pytest.approx(valley_basin().summary(curve_number=70)["tc_hours"]["scs"])


def test_the_perimeter_of_a_round_basin_has_no_staircase():
    radius = np.hypot(*np.mgrid[-60:61, -60:61])
    terrain = terrain_of(np.where(radius <= 58, radius, np.nan), sinks=[centre(60, 60)])
    summary = terrain.basin(*centre(60, 60), snap_m=0).summary()
    assert summary["perimeter_km"] == pytest.approx(2 * np.pi * 5.8, rel=0.03)


@pytest.mark.parametrize("method", ["prewitt", "four_neighbour"])
def test_a_plane_has_its_slope_everywhere_on_oblong_cells(method):
    row, column = np.mgrid[:9, :9]
    z = np.where(row + column > 2, 500 + 0.3 * 10 * column + 0.4 * 25 * row, np.nan)
    terrain = hd.Terrain.from_dem(z, crs=CRS, transform=Affine(10, 0, 5e5, 0, -25, 45e5))
    np.testing.assert_allclose(terrain.slope(method), z * 0 + 0.5, rtol=1e-6)
    assert terrain.slope(method, "percent").max() == pytest.approx(50)
    assert terrain.slope(method, "degrees").max() == pytest.approx(26.56505)


def test_the_three_methods_differ_as_they_should():
    terrain = terrain_of(np.array([[9, 9, 21], [8, 5, 4], [9, 1, 9]]), 10.0)
    slopes = [
        terrain.slope(method).values[1, 1] for method in ("prewitt", "four_neighbour", "flow")
    ]
    assert slopes == pytest.approx([np.hypot(8, 20) / 60, np.hypot(4, 8) / 20, 0.4])


def test_lengths_and_slopes_in_degrees_are_true():
    terrain = hd.Terrain.from_dem(valley(), crs=4326, transform=Affine(0.002, 0, 10, 0, -0.001, 60))
    basin = terrain.basin(10.011, 59.9805, snap_m=0)
    path = basin.profile()
    length_m = Geod(ellps="WGS84").line_length(path.x, path.y)
    assert basin.summary()["longest_path_km"] == pytest.approx(length_m / 1000, rel=1e-4)
    assert basin.slope().values[3, 2] == pytest.approx(np.hypot(10 / 111.61, 2 / 111.41), rel=1e-3)


def test_flow_length_and_wetness_index():
    basin = valley_basin()
    row, column = np.mgrid[:20, :11]
    np.testing.assert_allclose(basin.flow_length(), 100 * (19 - row + abs(column - 5)))
    assert basin.wetness_index().values[4, 2] == pytest.approx(np.log(300 / np.hypot(0.1, 0.02)))


@pytest.mark.parametrize("formula", ["kirpich", "temez", "scs", "manning"])
def test_isochrones_never_fall_upstream(formula):
    terrain, basin = rough_basin(2, 20)
    hours = basin.isochrones(formula, curve_number=70, intensity_mm_h=10).values
    assert hours[19, 0] == 0
    assert all(hours[cell] >= hours[below] for cell, below in receivers(terrain).items() if below)


def test_isochrones_on_a_plane():
    terrain = terrain_of(np.arange(30.0, 0, -1)[:, None] * 2 + np.zeros(3), 50.0)
    basin, length_m = terrain.basin(*centre(28, 1, 50.0), snap_m=0), 50.0 * np.arange(28, -1, -1)
    kirpich = 0.0663 * (length_m / 1000) ** 0.77 * 0.04**-0.385
    np.testing.assert_allclose(basin.isochrones().values[:, 0], kirpich)
    unit_flow = 36 / 3.6e6 * 50 * np.arange(1, 29)
    speed = unit_flow / (0.18 * unit_flow / 0.2) ** 0.6
    manning = basin.isochrones("manning", intensity_mm_h=36).values[0, 0]
    assert manning == pytest.approx((50 / speed).sum() / 3600)


def test_the_curves_account_for_the_whole_basin():
    basin = valley_basin()
    hypsometric = basin.hypsometric_curve().elevation_m
    assert hypsometric[[0, 50, 100]].tolist() == [190, np.sort(valley(), None)[110], 102]
    clinographic = basin.clinographic_curve()
    assert clinographic.area_km2.sum() == pytest.approx(2.2)
    assert clinographic.mean_slope.iloc[-1] == pytest.approx(np.hypot(0.1, 0.02))
    time_area = basin.time_area_curve(band_hours=0.1)
    assert time_area.area_km2[0] == pytest.approx(0.01 * (basin.isochrones() < 0.1).sum())
    assert time_area.cumulative_km2.iloc[-1] == pytest.approx(2.2)


def test_strahler_orders_match_pyflwdir_and_the_lines_join():
    import pyflwdir

    terrain, basin = rough_basin(4, 60)
    flow = pyflwdir.from_array(terrain.flow_directions.values, ftype="d8")
    expected = flow.stream_order(mask=terrain.upstream_area.values > 0.095)
    streams = basin.streams(0.1)
    for line, order in zip(streams.geometry, streams.strahler_order, strict=True):
        x, y = line.coords[0]
        assert order == expected[int((4_500_000 - y) // 100), int((x - 500_000) // 100)]
    assert streams.strahler_order.max() > 2
    np.testing.assert_allclose(streams.length_km, streams.length / 1000)
    assert shapely.get_num_geometries(streams.buffer(1).union_all()) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda basin: basin.isochrones("scs"), "needs curve_number"),
        (lambda basin: basin.isochrones("manning"), "need intensity_mm_h"),
        (lambda basin: basin.isochrones("kirpick"), "Did you mean 'kirpich'"),
        (lambda basin: basin.summary(curve_numbr=70), "Did you mean 'curve_number'"),
        (lambda basin: basin.summary(curve_number=170), r"in \(0, 100\]"),
        (lambda basin: basin.slope(unit="%"), "Use one of: m/m"),
        (lambda basin: basin.time_area_curve(band_hours=1e-9), "Make it larger"),
    ],
)
def test_bad_choices_are_named(call, message):
    with pytest.raises(hd.InputError, match=message):
        call(valley_basin())
