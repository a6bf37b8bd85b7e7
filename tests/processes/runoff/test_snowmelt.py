import numpy as np
import pytest
from builders import START, series, uniform, valley, valley_basin

import hydrodem as hd

BASIN = valley_basin()
ABSORBING = hd.InitialConstant(initial_mm=1000, rate_mm_h=0)


def run(rain_mm, losses=ABSORBING, **snow):
    """The flood, with its net rain and melt in mm. Steps are of six hours."""
    flood = hd.simulate(BASIN, uniform(rain_mm, "6h"), losses=losses, snowmelt=hd.Snowmelt(**snow))
    assert flood.balance["relative_error"] < 1e-12
    net_mm = flood.summary()["points"]["outlet"]["net_rain_mm"]
    return flood, net_mm, flood.balance["melt_m3"] / BASIN.area_km2 / 1000


def test_rain_on_snow_recharges_with_its_melt_and_no_losses():
    found = run([10, 30], temperature_c=3, pack_mm=500, melt_ratio=0.9)
    assert found[1:] == pytest.approx((40 * 1.9, 36))


def test_once_the_pack_is_gone_rain_meets_the_soil():
    found = run([10, 30, 50], temperature_c=3, pack_mm=18, melt_ratio=0.9)
    assert found[1:] == pytest.approx((20 + 18, 18))


def test_the_soil_may_take_its_losses_under_snow():
    losses = hd.InitialConstant(initial_mm=25, rate_mm_h=0)
    snow = {"temperature_c": 3, "pack_mm": 500, "melt_ratio": 1, "losses_under_snow": True}
    assert run([10, 30], losses, **snow)[1:] == pytest.approx((55, 40))


def test_degree_days_follow_the_lapse_rate_above_the_snow_line():
    snow = {"station_elevation_m": 100, "lapse_c_per_km": 10, "snow_line_m": 130}
    melt_mm = run([0] * 8, temperature_c=0.6, pack_mm=500, degree_day_mm=4, **snow)[2]
    air_c = np.maximum(0.6 - (valley() - 100) / 100, 0)
    assert melt_mm == pytest.approx((2 * 4 * air_c * (valley() >= 130)).mean())


def test_cold_rain_lies_as_snow_until_the_thaw():
    air = series([-5, -5, -5, 5, 5, 5, 5], "6h", ["air"], START - np.timedelta64(6, "h"))
    flood, net_mm, melt_mm = run([8, 0, 0, 0, 0, 0], temperature_c=air, pack_mm=0, degree_day_mm=4)
    assert (net_mm, melt_mm) == pytest.approx((8, 8))
    assert not flood.hydrographs["outlet"].iloc[:3].any()


def test_a_temperature_record_that_misses_the_run_is_refused():
    with pytest.raises(hd.InputError, match="has no temperature for 2020-01-01"):
        run([1] * 8, temperature_c=series([2, 2, 2], "6h"), pack_mm=10, melt_ratio=1)
