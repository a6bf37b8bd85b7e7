import numpy as np
import pytest
from builders import centre, terrain_of, uniform

import hydrodem as hd


@pytest.fixture(scope="module")
def strip():
    terrain = terrain_of(np.arange(61.0, 0, -1)[:, None] * 2 + np.zeros(3))
    return terrain.basin(*centre(59, 1), snap_m=0)


def flow_m3s(basin, rain_mm, step, **options):
    routing = hd.TravelTimeRouting(**options)
    flood = hd.simulate(basin, uniform(rain_mm, step), losses=hd.CurveNumber(100), routing=routing)
    return flood.hydrographs["outlet"].values


@pytest.mark.parametrize("step_s", [20, 60, 300])
@pytest.mark.parametrize("factor", [1, 2])
def test_the_lag_is_the_mean_travel_time(strip, step_s, factor):
    """Water from distance L below the head has tc(whole) - tc(L) still to go."""
    kirpich_s = 3600 * 0.0663 * (np.arange(61) / 10) ** 0.77 * 0.02**-0.385
    rain_mm = np.zeros(30_000 // step_s)
    rain_mm[1 : 1 + 3000 // step_s] = np.hanning(3000 // step_s)
    flow = flow_m3s(strip, rain_mm, f"{step_s}s", time_factor=factor)
    times_s = np.arange(flow.size) * step_s
    lag_s = np.average(times_s, weights=flow) - np.average(times_s, weights=rain_mm)
    assert lag_s == pytest.approx(factor * (kirpich_s[-1] - kirpich_s[:-1]).mean(), rel=0.03)


def test_twice_the_rain_gives_twice_the_flow_and_steady_rain_never_overshoots(strip):
    rain_mm = np.array([1.0] * 60 + [0] * 40)
    single = flow_m3s(strip, rain_mm, "5min", formula="temez")
    np.testing.assert_allclose(flow_m3s(strip, 2 * rain_mm, "5min", formula="temez"), 2 * single)
    assert single.max() == pytest.approx(12 * 0.6 / 3.6, rel=1e-6)
