import platform
import re

import numba
import numpy as np
import pytest
from builders import centre, terrain_of, uniform, valley_basin
from hypothesis import given
from hypothesis import strategies as st

import hydrodem as hd
from hydrodem.processes.routing.muskingum_cunge import Reaches, route, wide_channel_factors
from hydrodem.support.lanes import LANES, inverse_fifth_root

LONG = {
    "length_m": 100e3,
    "width_m": 50,
    "n": 0.035,
    "base": 100,
    "rise": 800,
    "hours": 24,
    "power": 16,
}
SHORT = {
    "length_m": 20e3,
    "width_m": 20,
    "n": 0.04,
    "base": 0.01,
    "rise": 200,
    "hours": 2,
    "power": 8,
}


def through_channel(slope, step_s, dx_m, length_m, width_m, n, base, rise, hours, power):
    t = (np.arange(8 * hours * 3600 // step_s * 20) + 0.5) * step_s / 20 / (hours * 3600)
    inflow = (base + rise * (t * np.exp(1 - t)) ** power).reshape(-1, 20).mean(axis=1)
    factors = wide_channel_factors(*(np.array([x], float) for x in (dx_m, width_m, slope, n)))
    reaches, flow = Reaches(*factors), inflow[:, None].copy()
    stored_m3 = 0.0
    for _ in range(round(length_m / dx_m)):
        state = np.array([[first_m3 := factors[0][0] * base**0.6], [base]], float)
        route(flow, reaches, np.zeros(1, np.int32), state, float(step_s), len(flow))
        stored_m3 += state[0, 0] - first_m3
    assert flow.sum() * step_s + stored_m3 == pytest.approx(inflow.sum() * step_s, rel=1e-11)
    return flow.max()


@pytest.mark.parametrize("dx_m", [20, 250, 1000])
@pytest.mark.parametrize(
    ("channel", "slope", "step_s", "low", "high"),
    [
        (LONG, 0.002, 1800, 895, 896),
        (LONG, 0.00025, 1800, 747, 748),
        (SHORT, 0.001, 900, 133, 137),
        (SHORT, 0.02, 900, 190, 192),
    ],
)
def test_wide_channel_peaks_whatever_the_cell_length(channel, slope, step_s, low, high, dx_m):
    assert low <= round(through_channel(slope, step_s, dx_m, **channel)) <= high


def test_a_steep_channel_passes_its_peak_at_a_short_step():
    assert through_channel(0.02, 60, 100, **SHORT) == pytest.approx(199.8, abs=0.05)


def test_the_rising_limb_on_a_plane_is_the_kinematic_waves():
    """Until the concentration time, q = (√s / n)·(i·t)^(5/3) at the foot of a plane."""
    slope, cell_m, intensity_m_s = 0.05, 2.0, 60 / 3.6e6
    terrain = terrain_of(np.arange(101.0, 0, -1)[:, None] * slope * cell_m + np.zeros(3), cell_m)
    basin = terrain.basin(*centre(99, 1, cell_m), snap_m=0)
    flood = hd.simulate(basin, uniform([60 / 360] * 100, "10s"), losses=hd.CurveNumber(100))
    t = (np.arange(100) + 0.5) * 10
    expected = cell_m * slope**0.5 / 0.18 * (intensity_m_s * t) ** (5 / 3)
    one_cell_m3s = intensity_m_s * cell_m**2  # a hundredth of the steady flow
    np.testing.assert_allclose(flood.hydrographs["outlet"][:80], expected[:80], atol=one_cell_m3s)


def test_rougher_channels_delay_the_peak():
    smooth, rough = (
        hd.simulate(
            valley_basin(60),
            uniform([3] * 10 + [0] * 200, "1min"),
            losses=hd.CurveNumber(100),
            routing=hd.ManningRouting(channel_n=n),
        ).hydrographs["outlet"]
        for n in (0.02, 0.1)
    )
    assert rough.idxmax() > smooth.idxmax()
    assert rough.max() < smooth.max()


@given(st.floats(1e-30, 1e30))
def test_the_fast_power_is_exact_to_rounding(x):
    assert inverse_fifth_root(x) == pytest.approx(x**-0.2, rel=5e-15)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 instructions")
def test_routing_compiles_to_vector_instructions():
    fresh = numba.jit(**route.targetoptions)(route.py_func)  # cached code cannot be inspected
    fresh(
        np.ones((2, LANES)),
        Reaches(*np.ones((2, 1))),
        np.zeros(LANES, np.int32),
        np.ones((2, LANES)),
        60.0,
        2,
    )
    assert len(re.findall(r"divpd", fresh.inspect_asm(fresh.signatures[0]))) >= 2
