"""The infiltration laws, against published values and their own differential equations."""

import numpy as np
import pytest
from builders import uniform, valley, valley_basin, write_raster
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hydrodem as hd
from hydrodem.processes.runoff.losses.dispatch import take_losses
from hydrodem.processes.runoff.losses.law import LOST_MM, TAKEN, Block

BASIN = valley_basin(4, 3)
SILT_LOAM = hd.GreenAmpt(conductivity_mm_h=6.5, suction_mm=167, moisture_deficit=0.3402)
PONDED_MM_H = 1e9


def lost_mm(law, rain_mm_h, step_h):
    rain_mm = np.array(rain_mm_h, float)[:, None] * step_h
    soil, cells = law.soil(BASIN.network, step_h * 3600), np.zeros(1, np.int32)
    block = Block(cells, 0, len(rain_mm), np.zeros((3, 1)), np.ones(1), np.zeros((0, 1)))
    take_losses(rain_mm, soil, block, totals := np.zeros((TAKEN, 1)))
    return totals[LOST_MM, 0]


@pytest.mark.parametrize("steps", [1, 4, 60])
def test_green_ampt_as_in_chow(steps):
    assert lost_mm(SILT_LOAM, [PONDED_MM_H] * steps, 1 / steps) == pytest.approx(31.67, abs=0.01)
    assert lost_mm(SILT_LOAM, [50] * steps, 1 / steps) == pytest.approx(30.18, abs=0.01)


@pytest.mark.parametrize("per_hour", [1, 12])
def test_horton_from_two_to_five_hours(per_hour):
    law = hd.Horton(initial_mm_h=80, final_mm_h=5, decay_per_h=0.4)
    early, late = (lost_mm(law, [200] * hours * per_hour, 1 / per_hour) for hours in (2, 5))
    assert late - early == pytest.approx(73.87, abs=0.005)


def test_philip_ponded():
    law = hd.Philip(sorptivity_mm_sqrt_h=50, conductivity_mm_h=4)
    assert lost_mm(law, [PONDED_MM_H] * 2, 0.25) == pytest.approx(50 * 0.5**0.5 + 2, rel=1e-6)


def test_initial_and_constant():
    law = hd.InitialConstant(initial_mm=15, rate_mm_h=4)  # full after 45 minutes
    assert lost_mm(law, [20, 3, 10], 1) == pytest.approx(15 + 1 + 3 + 4)


def horton_capacity(held):
    hours = brentq(lambda t: 5 * t + 75 / 2 * -np.expm1(-2 * t) - held, -1, 1e4, xtol=1e-13)
    return 5 + 75 * np.exp(-2 * hours)


CAPACITIES = [
    (SILT_LOAM, lambda held: 6.5 * (1 + 167 * 0.3402 / max(held, 1e-12)), 0),
    (hd.Horton(initial_mm_h=80, final_mm_h=5, decay_per_h=2), horton_capacity, 0),
    (
        hd.Philip(sorptivity_mm_sqrt_h=20, conductivity_mm_h=3),
        lambda held: 3 + 20 * 3 / max(np.sqrt(400 + 12 * max(held, 0)) - 20, 1e-12),
        0,
    ),
    (
        hd.Holtan(vegetation_index=0.5, storage_mm=60, final_mm_h=4),
        lambda held: 0.2742 * 0.5 * max(60 - held, 0) ** 1.4 + 4,
        4,
    ),
]


@pytest.mark.parametrize(("law", "capacity", "drainage"), CAPACITIES)
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), step_h=st.sampled_from([0.1, 1.0]))
def test_uneven_rain_against_the_differential_equation(law, capacity, drainage, seed, step_h):
    random = np.random.default_rng(seed)
    rain_mm_h = random.gamma(0.8, 35, 10) * (random.random(10) < 0.8)
    held = total = 0.0
    for intensity in rain_mm_h:

        def rates(_, state, intensity=intensity):
            taken = min(intensity, capacity(max(state[0], 0)))
            return [taken - drainage, taken]

        start = [max(held, 0), total]
        held, total = solve_ivp(rates, (0, step_h), start, rtol=1e-9, max_step=0.02).y[:, -1]
    assert lost_mm(law, rain_mm_h, step_h) == pytest.approx(total, rel=2e-5)


@pytest.mark.parametrize(
    ("law", "expected_mm"),
    [
        (hd.GreenAmpt(conductivity_mm_h=0, suction_mm=100, moisture_deficit=0.3), 0),
        (hd.GreenAmpt(conductivity_mm_h=5, suction_mm=100, moisture_deficit=0), 10),
        (hd.Horton(initial_mm_h=5, final_mm_h=5, decay_per_h=1), 10),
        (hd.Horton(initial_mm_h=30, final_mm_h=0, decay_per_h=1), 30 * (1 - np.exp(-2))),
        (hd.Horton(initial_mm_h=30, final_mm_h=0, decay_per_h=500), 30 / 500),
        (hd.Philip(sorptivity_mm_sqrt_h=0, conductivity_mm_h=5), 10),
        (hd.Philip(sorptivity_mm_sqrt_h=0, conductivity_mm_h=0), 0),
        (hd.Holtan(vegetation_index=0, storage_mm=50, final_mm_h=5), 10),
        (hd.Holtan(vegetation_index=1, storage_mm=0, final_mm_h=0), 0),
        (hd.InitialConstant(initial_mm=0, rate_mm_h=0), 0),
    ],
)
def test_parameters_of_zero(law, expected_mm):
    assert lost_mm(law, [0, 40, 40, 0], 1) == pytest.approx(expected_mm, abs=1e-5)


def test_with_recovery_the_first_loss_comes_again():
    law = hd.InitialConstant(initial_mm=10, rate_mm_h=0, recovery="1h")
    assert lost_mm(law, [30] + [0] * 30 + [30], 1) == pytest.approx(20)


def test_a_run_with_a_raster_of_conductivity(tmp_path):
    sealed = np.where(np.arange(20)[:, None] < 10, 0.0, 6.5) + 0 * valley()
    losses = hd.GreenAmpt(
        conductivity_mm_h=write_raster(tmp_path / "k.tif", sealed),
        suction_mm=167,
        moisture_deficit=0.3402,
    )
    flood = hd.simulate(valley_basin(), uniform([12.5] * 4), losses=losses)
    assert flood.summary()["points"]["outlet"]["net_rain_mm"] == pytest.approx(34.91, abs=0.01)
    assert flood.balance["relative_error"] < 1e-12


def test_a_horton_curve_that_rises_is_refused():
    losses = hd.Horton(initial_mm_h=5, final_mm_h=80, decay_per_h=1)
    with pytest.raises(hd.InputError, match="cannot be less than final_mm_h"):
        hd.simulate(BASIN, uniform([1, 1]), losses=losses)
