import numpy as np
import pytest
from affine import Affine
from builders import placed, uniform, valley_basin, write_raster
from pyproj import Transformer

import hydrodem as hd


def net_mm(rain_mm, losses):
    flood = hd.simulate(valley_basin(), uniform(rain_mm), losses=losses)
    return flood.summary()["points"]["outlet"]["net_rain_mm"]


def runoff_mm(rain_mm, number, ratio=0.2):
    retention = 25400 / number - 254
    return (rain_mm - ratio * retention) ** 2 / (rain_mm + (1 - ratio) * retention)


@pytest.mark.parametrize(
    ("rain_in", "number", "runoff_in"),
    [(5, 80, 2.89), (3, 70, 0.71), (10, 60, 4.90), (2, 98, 1.77)],
)
def test_runoff_depths_of_tr55_table_2_1(rain_in, number, runoff_in):
    found_mm = net_mm([rain_in * 2.54] * 10, hd.CurveNumber(number))
    assert found_mm / 25.4 == pytest.approx(runoff_in, abs=0.006)


@pytest.mark.parametrize(
    ("moisture", "number"),
    [(0.42, 4.2 * 70 / (10 - 0.058 * 70)), (2.3, 23 * 70 / (10 + 0.13 * 70))],
)
def test_moisture_gives_the_dry_and_wet_classes(moisture, number):
    found_mm = net_mm([50, 50], hd.CurveNumber(70, moisture=moisture))
    assert found_mm == pytest.approx(runoff_mm(100, number))


def test_the_initial_abstraction_ratio():
    found_mm = net_mm([50, 50], hd.CurveNumber(70, initial_abstraction_ratio=0.05))
    assert found_mm == pytest.approx(runoff_mm(100, 70, 0.05))


def test_with_recovery_the_soil_forgets_an_earlier_storm():
    two_storms = [60] + [0] * 200 + [60]
    assert net_mm(two_storms, hd.CurveNumber(70)) == pytest.approx(runoff_mm(120, 70))
    assert net_mm(two_storms, hd.CurveNumber(70, recovery="2h")) == pytest.approx(
        2 * runoff_mm(60, 70)
    )


def test_a_raster_on_a_coarser_grid_applies_cell_by_cell(tmp_path):
    path = write_raster(tmp_path / "cn.tif", np.uint8([[60, 60], [90, 90]]), placed(1000))
    expected_mm = (runoff_mm(100, 60) + runoff_mm(100, 90)) / 2
    assert net_mm([50, 50], hd.CurveNumber(path)) == pytest.approx(expected_mm)


def test_a_finer_raster_is_averaged(tmp_path):
    path = write_raster(tmp_path / "cn.tif", np.tile(np.uint8([60, 80]), (40, 11)), placed(50))
    assert net_mm([50, 50], hd.CurveNumber(path)) == pytest.approx(runoff_mm(100, 70))


def test_a_raster_in_degrees_is_reprojected(tmp_path):
    _, middle = Transformer.from_crs(25830, 4326, always_xy=True).transform(500_500, 4_499_000)
    transform = Affine(0.1, 0, -3.1, 0, -0.1, middle + 0.1)
    path = write_raster(tmp_path / "cn.tif", np.uint8([[60, 60], [90, 90]]), transform, "EPSG:4326")
    expected_mm = (runoff_mm(100, 60) + runoff_mm(100, 90)) / 2
    assert net_mm([50, 50], hd.CurveNumber(path)) == pytest.approx(expected_mm)


@pytest.mark.parametrize("number", [0, -5, 100.1, float("nan")])
def test_a_curve_number_out_of_range_is_refused(number):
    with pytest.raises(hd.InputError, match=r"curve_number must be a number in \(0, 100\]"):
        hd.CurveNumber(number)


@pytest.mark.parametrize("cell_m", [100, 25])
def test_one_bad_cell_in_the_basin_is_refused_with_its_place(tmp_path, cell_m):
    numbers = np.full((2000 // cell_m, 1100 // cell_m), 70, np.uint8)
    numbers[0, 0] = 255
    path = write_raster(tmp_path / "cn.tif", numbers, placed(cell_m))
    with pytest.raises(hd.InputError, match=r"cn.tif, at \(500050, 4499950\), must .* not 255"):
        net_mm([50, 50], hd.CurveNumber(path))


def test_bad_cells_outside_the_basin_do_not_matter(tmp_path):
    numbers = np.pad(np.full((20, 11), 70, np.uint8), (0, 3))
    path = write_raster(tmp_path / "cn.tif", numbers)
    assert net_mm([50, 50], hd.CurveNumber(path)) == pytest.approx(runoff_mm(100, 70))


def test_small_gaps_are_filled_with_a_warning_and_large_ones_refused(tmp_path):
    numbers = np.full((20, 11), 70, np.uint8)
    numbers[0] = 0
    with pytest.warns(hd.HydroWarning, match="no data in 11 cells"):
        found_mm = net_mm(
            [50, 50], hd.CurveNumber(write_raster(tmp_path / "a.tif", numbers, nodata=0))
        )
    assert found_mm == pytest.approx(runoff_mm(100, 70))
    numbers[:10] = 0
    with pytest.raises(hd.InputError, match="no data over 50%"):
        net_mm([50, 50], hd.CurveNumber(write_raster(tmp_path / "b.tif", numbers, nodata=0)))
