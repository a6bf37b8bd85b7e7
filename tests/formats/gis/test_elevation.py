import numpy as np
import pytest
import rasterio
import rioxarray
from affine import Affine
from builders import CRS, NORTH, WEST, centre, placed, valley, write_raster
from pyproj import Geod

import hydrodem as hd


def outlet_km2(terrain):
    return float(terrain.upstream_area.max())


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize("mark", [-9999, -999, 32767, np.nan, -3.4e38])
def test_nodata_is_masked_tagged_or_not_and_zero_stays_ground(tmp_path, mark, tagged):
    z = np.pad(valley() - 102, 2, constant_values=mark).astype(np.float32)
    terrain = hd.Terrain.from_dem(
        write_raster(tmp_path / "dem.tif", z, nodata=mark if tagged else -1)
    )
    assert outlet_km2(terrain) == pytest.approx(2.2)
    assert terrain.elevation.min() == 0
    assert bool(terrain.warnings) == (not tagged and not np.isnan(mark))


@pytest.mark.parametrize("dtype", ["int16", "uint16", "float32", "float64"])
def test_any_type_gives_the_same_basin(tmp_path, dtype):
    terrain = hd.Terrain.from_dem(write_raster(tmp_path / "dem.tif", valley().astype(dtype)))
    assert terrain.basin(*centre(14, 5)).area_km2 == pytest.approx(1.65)


def test_arrays_with_a_band_axis(tmp_path):
    path = write_raster(tmp_path / "dem.tif", np.pad(valley(), 1, constant_values=7), nodata=7)
    with rioxarray.open_rasterio(path) as array, rasterio.open(path) as dataset:
        assert outlet_km2(hd.Terrain.from_dem(array)) == pytest.approx(2.2)
        bare = hd.Terrain.from_dem(dataset.read(masked=True), crs=CRS, transform=placed())
        assert outlet_km2(bare) == pytest.approx(2.2)


def test_a_raster_stored_from_the_south(tmp_path):
    transform = Affine(100, 0, WEST, 0, 100, NORTH - 2000)
    terrain = hd.Terrain.from_dem(write_raster(tmp_path / "dem.tif", valley()[::-1], transform))
    assert terrain.basin(*centre(14, 5)).area_km2 == pytest.approx(1.65)


def test_scale_and_offset_are_applied(tmp_path):
    path = write_raster(tmp_path / "dem.tif", (valley() * 100).astype("int16"))
    with rasterio.open(path, "r+") as dataset:
        dataset.scales = [0.01]
    np.testing.assert_allclose(hd.Terrain.from_dem(path).elevation, valley(), rtol=1e-6)


def test_areas_in_degrees_are_the_ellipsoids():
    terrain = hd.Terrain.from_dem(valley(), crs=4326, transform=Affine(0.01, 0, 10, 0, -0.01, 60))
    area_m2, _ = Geod(ellps="WGS84").polygon_area_perimeter(
        [10, 10, 10.11, 10.11], [60, 59.8, 59.8, 60]
    )
    assert outlet_km2(terrain) == pytest.approx(area_m2 / 1e6, rel=1e-5)


def test_areas_in_web_mercator_and_in_feet_are_true():
    y = 6378137 * np.log(np.tan(np.radians(45 + 40 / 2)))
    mercator = hd.Terrain.from_dem(
        valley(), crs=3857, transform=Affine(100, 0, 0, 0, -100, y + 1000)
    )
    assert outlet_km2(mercator) == pytest.approx(2.2 * np.cos(np.radians(40)) ** 2, rel=0.003)
    feet = hd.Terrain.from_dem(valley(), crs=2274, transform=Affine(100, 0, 2e6, 0, -100, 6e5))
    assert outlet_km2(feet) == pytest.approx(2.2 * 0.3048**2, rel=1e-4)


def test_no_crs(tmp_path):
    path = write_raster(tmp_path / "metric.tif", valley(), crs=None)
    with pytest.warns(hd.HydroWarning, match="names no CRS"):
        assert outlet_km2(hd.Terrain.from_dem(path)) == pytest.approx(2.2)
    assert hd.Terrain.from_dem(path, crs=CRS).warnings == []
    path = write_raster(
        tmp_path / "degrees.tif", valley(), Affine(0.01, 0, 1, 0, -0.01, 40), crs=None
    )
    with pytest.raises(hd.InputError, match="could be degrees"):
        hd.Terrain.from_dem(path)
    with pytest.raises(hd.InputError, match="looks to be in degrees"):
        hd.Terrain.from_dem(path, crs=CRS)


def test_overlapping_cnig_sheets_make_one_mosaic(tmp_path):
    z = valley()
    for name, (top, bottom, left, right) in {
        "a": (0, 12, 0, 11),
        "b": (9, 20, 0, 7),
        "c": (8, 20, 4, 11),
    }.items():
        sheet = np.pad(z[top:bottom, left:right], ((0, 0), (1, 0)), constant_values=-999)
        x, y = centre(bottom - 1, left - 1)
        header = (
            f"NCOLS {sheet.shape[1]}\nNROWS {len(sheet)}\nXLLCENTER {x}\nYLLCENTER {y}\n"
            "CELLSIZE 100\nNODATA_VALUE -999"
        )
        np.savetxt(tmp_path / f"{name}.asc", sheet, "%.3f", header=header, comments="")
    terrain = hd.Terrain.from_dem(tmp_path / "*.asc", crs=CRS)
    np.testing.assert_array_equal(terrain.elevation[:, 1:], z)
    assert (terrain.elevation.x[1], terrain.elevation.y[0]) == centre(0, 0)
    assert terrain.warnings == []


def test_a_grid_past_the_limit_is_refused_from_its_header(tmp_path):
    (tmp_path / "huge.vrt").write_text(
        '<VRTDataset rasterXSize="90000" rasterYSize="90000"><SRS>EPSG:25830</SRS><GeoTransform>'
        '0,1,0,4500000,0,-1</GeoTransform><VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    with pytest.raises(hd.InputError, match=r"90,000 × 90,000 cells, is past the limit.*Clip it"):
        hd.Terrain.from_dem(tmp_path / "huge.vrt")


def test_a_grid_past_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("hydrodem.support.limits.memory_bytes", lambda: 1000)
    with pytest.raises(hd.InputError, match="GB of memory"):
        hd.Terrain.from_dem(write_raster(tmp_path / "dem.tif", valley()))


def test_files_that_are_no_dem(tmp_path):
    (tmp_path / "text.tif").write_text("hello")
    whole = write_raster(tmp_path / "whole.tif", valley(200, 101)).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    write_raster(tmp_path / "void.tif", np.full((3, 3), np.nan))
    write_raster(tmp_path / "cm.tif", valley() * 100)
    for name, message in {
        "text.tif": "cannot be read as a raster",
        "cut.tif": "cannot be read as a raster",
        "void.tif": "every cell is nodata",
        "cm.tif": "cannot be metres",
        "hole.tif": "File not found.*Did you mean whole.tif",
        "*.asc": "No file matches",
    }.items():
        with pytest.raises(hd.InputError, match=message):
            hd.Terrain.from_dem(tmp_path / name)


def test_an_integer_data_array_with_no_nodata(tmp_path):
    with rioxarray.open_rasterio(
        write_raster(tmp_path / "dem.tif", valley().astype("int16"))
    ) as dem:
        assert outlet_km2(hd.Terrain.from_dem(dem)) == pytest.approx(2.2)


def test_one_variable_of_a_netcdf(tmp_path):
    dem = hd.Terrain.from_dem(valley(), crs=CRS, transform=placed()).elevation
    dem.to_dataset().assign(other=dem * 0).to_netcdf(tmp_path / "two.nc")
    with pytest.raises(hd.InputError, match=r"Name one: .*two.nc:elevation"):
        hd.Terrain.from_dem(tmp_path / "two.nc")
    assert outlet_km2(hd.Terrain.from_dem(tmp_path / "two.nc:elevation")) == pytest.approx(2.2)


def test_a_basins_maps_align_with_the_terrains_in_degrees():
    transform = Affine(1 / 1200, 0, -84.41375, 0, -1 / 1200, 36.73291)
    terrain = hd.Terrain.from_dem(np.hstack([valley()] * 9), crs=4326, transform=transform)
    basin = terrain.basin(terrain.elevation.x[82].item(), terrain.elevation.y[19].item(), snap_m=0)
    assert (basin.slope() - terrain.slope()).shape == (20, 11)
