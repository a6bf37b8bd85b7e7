import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from builders import CRS, NORTH, START, WEST, valley_basin
from pyproj import Transformer

import hydrodem as hd

TIMES = pd.date_range(START, periods=4, freq="15min") + pd.Timedelta("15min")
DEPTHS = np.arange(16.0).reshape(4, 2, 2)
EXPECTED = np.kron(DEPTHS.sum(axis=0), np.ones((10, 10)))[:, :11]


def cube(depths=DEPTHS, pixel_m=1000):
    y, x = (pixel_m * (np.arange(size) + 0.5) for size in depths.shape[1:])
    coords = {"time": TIMES, "y": NORTH - y, "x": WEST + x}
    return xr.DataArray(depths.copy(), coords, name="rain", attrs={"units": "mm"}).rio.write_crs(
        CRS
    )


@pytest.fixture
def run(tmp_path):
    def run(data, variable=None, **options):
        data.to_netcdf(tmp_path / "rain.nc")
        rain = hd.GridRain(tmp_path / "rain.nc", variable)
        return hd.simulate(valley_basin(), rain, losses=hd.CurveNumber(70), **options)

    return run


@pytest.mark.parametrize(
    "saved",
    [
        lambda rain: rain,
        lambda rain: rain.sortby("y"),
        lambda rain: rain.transpose("x", "time", "y"),
        lambda rain: rain.expand_dims(height=[2.0]),
        lambda rain: rain.isel(time=slice(None, None, -1)),
        lambda rain: (rain * 4).assign_attrs(units="mm/h"),
        lambda rain: (rain / 900).assign_attrs(units="kg m-2 s-1"),
        lambda rain: (rain / 1000).assign_attrs(units="m"),
        lambda rain: rain.assign_coords(
            x=("x", rain.x.values / 1000, {"units": "km"}), y=rain.y / 1000
        ),
    ],
)
def test_each_cell_takes_its_pixel_however_the_grid_is_saved(run, saved):
    np.testing.assert_allclose(run(saved(cube())).rain_total, EXPECTED)


def test_a_grid_of_longitudes_from_0_to_360(run):
    _, middle = Transformer.from_crs(CRS, 4326, always_xy=True).transform(WEST + 500, NORTH - 1000)
    coords = {"time": TIMES, "lat": [middle + 0.5, middle - 0.5], "lon": [357.0, 358.0]}
    flood = run(xr.DataArray(DEPTHS, coords, name="rain"))
    np.testing.assert_allclose(flood.rain_total, np.tile(EXPECTED[:, :1], 11))


def test_finer_pixels_are_averaged(run):
    fine = np.random.default_rng(0).random((4, 80, 44))
    expected = fine.sum(axis=0).reshape(20, 4, 11, 4).mean(axis=(1, 3))
    np.testing.assert_allclose(run(cube(fine, 25)).rain_total, expected)


def test_time_bounds_say_where_a_period_ends(run):
    data = cube().assign_coords(time=TIMES - pd.Timedelta("15min")).to_dataset()
    data["time_bnds"] = ("time", "nv"), np.column_stack([data.time, TIMES])
    data.time.attrs["bounds"] = "time_bnds"
    data.time.encoding["units"] = "minutes since 2020-01-01"
    assert run(data).hyetographs.index.equals(TIMES)


def test_a_missing_pixel_is_not_dry(run):
    rain = cube(np.full((4, 2, 2), 3.0))
    rain[1, 0, 0] = np.nan
    with pytest.warns(hd.HydroWarning, match="took the mean"):
        np.testing.assert_allclose(run(rain).rain_total, 12)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (cube(pixel_m=500), {}, "misses 55% of the basin"),
        (cube(), {"variable": "rian"}, "Did you mean 'rain'"),
        (cube().assign_attrs(units="dBZ"), {}, "no depth or rate of rain"),
        (cube(), {"start": "2021-01-01", "end": "2021-01-02"}, "misses the period"),
        (cube(), {"start": "2019-01-01", "end": "2019-01-02"}, "misses the period"),
    ],
)
def test_bad_grids_are_refused(run, data, options, message):
    with pytest.raises(hd.InputError, match=message):
        run(data, **options)


def with_bounds(hours, value, units):
    pairs = START.to_datetime64() + np.array(hours) * np.timedelta64(1, "h")
    data = cube(np.full((4, 2, 2), value))[: len(hours)].assign_coords(time=pairs[:, 1])
    data = data.assign_attrs(units=units).to_dataset().assign(bnds=(("time", "nv"), pairs))
    data.time.attrs["bounds"] = "bnds"
    data.time.encoding["units"] = "hours since 2020-01-01"
    return data


def test_bounds_give_each_period_its_own_length(run):
    rates = run(with_bounds([[0, 1], [1, 2], [2, 3], [3, 6]], 10.0, "mm/h"))
    np.testing.assert_allclose(rates.hyetographs, [[10]] * 6)
    np.testing.assert_allclose(run(with_bounds([[0, 24]], 120.0, "mm"), step="1h").hyetographs, 5)
    np.testing.assert_allclose(
        run(with_bounds([[0, 1], [0, 2]], 9.0, "mm")).hyetographs, [[9], [0]]
    )
    with pytest.raises(hd.InputError, match="moving sum"):
        run(with_bounds([[0, 2], [1, 3]], 10.0, "mm"))


def test_missing_fine_pixels_are_left_out_of_the_mean(run):
    fine = np.full((4, 40, 22), 10.0)
    fine[:, ::2, ::2] = -1
    np.testing.assert_allclose(run(cube(fine, 50)).rain_total, 40)


def test_with_a_zone_the_default_period_is_still_the_whole_record(run):
    flood = run(cube(), zone="Europe/Madrid")
    np.testing.assert_allclose(flood.rain_total, EXPECTED)
    assert flood.hydrographs.index[0].isoformat() == "2020-01-01T01:15:00+01:00"
