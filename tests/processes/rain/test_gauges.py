import geopandas
import numpy as np
import pandas as pd
import pytest
from affine import Affine
from builders import CRS, NORTH, WEST, centre, series, valley, valley_basin
from pyproj import Geod, Transformer
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

import hydrodem as hd

NAMES = list("abcdefghi")
XY = np.array([WEST, NORTH]) + np.random.default_rng(5).uniform(0, 1, (9, 2)) * [1100, -2000]
GAUGES = pd.DataFrame({"id": NAMES, "x": XY[:, 0], "y": XY[:, 1]})
CELLS = np.array([centre(*cell) for cell in np.ndindex(20, 11)])
DEPTHS = np.array([[9, 0, 0, 14, 3, 7, 0, 22, 5], [np.nan, 4, 8, np.nan, 1, 0, 6, 2, 3]])


def totals_mm(depths, gauges=GAUGES, columns=NAMES, basin=None, **options):
    rain = hd.GaugeRain(series(depths, columns=columns), gauges, **options)
    flood = hd.simulate(basin or valley_basin(), rain, losses=hd.CurveNumber(70))
    return flood.rain_total.values.ravel()


@pytest.mark.parametrize(("method", "neighbours"), [("thiessen", 1), ("idw", 6)])
def test_nearest_gauges_of_those_that_recorded_each_step(method, neighbours):
    expected = 0
    for row in DEPTHS:
        known = ~np.isnan(row)
        distance, near = KDTree(XY[known]).query(CELLS, range(1, neighbours + 1))
        expected += np.average(row[known][near], 1, distance**-2.0)
    np.testing.assert_allclose(totals_mm(DEPTHS, interpolation=method), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("basis", "kernel", "degree"),
    [
        ("multiquadric", "multiquadric", 0),
        ("thin_plate", "thin_plate_spline", 1),
        ("polyharmonic", "cubic", 1),
        ("gaussian", "gaussian", 0),
    ],
)
def test_radial_basis_functions_match_scipy(basis, kernel, degree):
    epsilon = 1 / (0.815 * KDTree(XY).query(XY, 2)[0][:, 1].mean())
    expected = 0
    for row in DEPTHS:
        known = ~np.isnan(row)
        surface = RBFInterpolator(
            XY[known], row[known], kernel=kernel, epsilon=epsilon, degree=degree
        )
        expected += surface(CELLS).clip(0)
    np.testing.assert_allclose(
        totals_mm(DEPTHS, interpolation="rbf", basis=basis), expected, atol=1e-7
    )


@pytest.mark.parametrize("gauges", [1, 2, 9])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"interpolation": "thiessen"},
        {"interpolation": "rbf"},
        {"interpolation": "rbf", "basis": "thin_plate"},
    ],
)
def test_equal_gauges_give_even_rain(gauges, options):
    np.testing.assert_allclose(
        totals_mm(np.full((2, gauges), 4), columns=NAMES[:gauges], **options), 8
    )


@pytest.mark.parametrize("method", ["thiessen", "idw", "rbf"])
def test_two_gauges_on_one_cell_centre_are_averaged(method):
    twins = pd.DataFrame({"id": ["a", "b"], "x": CELLS[0, 0], "y": CELLS[0, 1]})
    np.testing.assert_allclose(
        totals_mm([[2, 4], [0, 0]], twins, ["a", "b"], interpolation=method), 3
    )


def test_an_overshooting_surface_is_reported():
    close = pd.DataFrame(
        {"id": list("abc"), "x": WEST + np.array([0, 150, 0]), "y": NORTH - np.array([0, 0, 150])}
    )
    with pytest.warns(hd.HydroWarning, match="surface overshoots"):
        totals_mm(
            [[0, 20, 20], [0, 0, 0]], close, list("abc"), interpolation="rbf", basis="thin_plate"
        )


def test_gauges_in_another_datum_or_in_a_layer(tmp_path):
    x, y = Transformer.from_crs(CRS, "EPSG:23030", always_xy=True).transform(*XY.T)
    assert np.hypot(x - XY[:, 0], y - XY[:, 1]).min() > 200
    moved = GAUGES.assign(x=x, y=y)
    np.testing.assert_allclose(
        totals_mm(DEPTHS, moved, crs="EPSG:23030"), totals_mm(DEPTHS), atol=1e-3
    )
    layer = geopandas.GeoDataFrame({"id": NAMES}, geometry=geopandas.points_from_xy(*XY.T), crs=CRS)
    layer.to_crs(4326).to_file(tmp_path / "gauges.gpkg")
    np.testing.assert_allclose(
        totals_mm(DEPTHS, tmp_path / "gauges.gpkg"), totals_mm(DEPTHS), atol=1e-3
    )


def test_on_a_grid_in_degrees_the_nearest_gauge_is_the_nearest_on_the_ground():
    terrain = hd.Terrain.from_dem(valley(), crs=4326, transform=Affine(0.01, 0, 10, 0, -0.01, 60))
    gauges = pd.DataFrame({"id": ["a", "b"], "lon": [10.0, 10.11], "lat": [59.93, 59.88]})
    basin = terrain.basin(10.055, 59.805, snap_m=0)
    found = totals_mm([[1, 2], [0, 0]], gauges, ["a", "b"], basin, interpolation="thiessen")
    lon, lat = (a.ravel() for a in np.meshgrid(terrain.elevation.x, terrain.elevation.y))
    distance = [
        Geod(ellps="WGS84").inv(lon, lat, 0 * lon + x, 0 * lat + y)[2]
        for x, y in gauges[["lon", "lat"]].values
    ]
    np.testing.assert_allclose(found, 1 + np.argmin(distance, axis=0))


@pytest.mark.parametrize("gauges", [GAUGES[1:], GAUGES.assign(x=[np.nan, *XY[1:, 0]])])
def test_a_gauge_without_coordinates_is_named(gauges):
    with pytest.raises(hd.InputError, match=r"gauge\(s\) a .* have no coordinates"):
        totals_mm(DEPTHS, gauges)


def test_gauges_in_the_wrong_crs_are_refused():
    with pytest.raises(hd.InputError, match=r"nearest gauge .* km from the basin"):
        totals_mm(DEPTHS, GAUGES.assign(x=XY[:, 1], y=XY[:, 0]))


def test_a_gauge_keeps_what_it_recorded_of_a_step_and_its_gap_is_named():
    gauges = pd.DataFrame({"id": ["a", "b"], "x": [WEST, WEST + 30_000], "y": NORTH})
    depths = series([[30, 0], [30, 0], [30, 0], [np.nan, 1]], columns=["a", "b"])
    rain = hd.GaugeRain(depths, gauges, interpolation="thiessen")
    with pytest.warns(hd.HydroWarning, match=r"interpolated from the others: a \(1\)"):
        flood = hd.simulate(valley_basin(), rain, losses=hd.CurveNumber(70), step="1h")
    np.testing.assert_allclose(flood.rain_total, 91)


def test_a_running_counter_is_doubted():
    with pytest.warns(hd.HydroWarning, match="more than has ever been measured"):
        totals_mm(np.arange(100.0)[:, None] * np.ones(9))
