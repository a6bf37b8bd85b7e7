"""What must hold of any run."""

import numpy as np
import pandas as pd
import pytest
from builders import NORTH, START, WEST, centre, rough_basin, series, uniform, valley_basin

import hydrodem as hd

SEALED = hd.CurveNumber(100)
BERGANTES = [8.28e-7, 6.95e-6, 4.46e-5, 1.98e-4], [5.18e-9, 6.60e-8, 6.11e-7, 3.62e-6]


@pytest.fixture(scope="module")
def large():
    """A basin of several sub-basins, and a storm that differs between gauges."""
    terrain, basin = rough_basin(3, 160, 30.0)
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 4800, (2, 9))
    gauges = pd.DataFrame({"id": list("abcdefghi"), "x": WEST + x, "y": NORTH - y})
    depths = random.gamma(1, 4, (60, 9)) * np.sin(np.arange(60) / 20)[:, None] ** 2
    return terrain, basin, hd.GaugeRain(series(depths, columns=list("abcdefghi")), gauges)


def test_a_dry_basin_gives_exactly_zero():
    reservoirs = hd.LinearReservoirs(*BERGANTES)
    flood = hd.simulate(valley_basin(), uniform([0] * 20), losses=SEALED, reservoirs=reservoirs)
    assert (flood.hydrographs.values == 0).all()
    assert (flood.peak_flow.values == 0).all()
    assert set(flood.balance.values()) == {0}


def test_rain_under_the_initial_abstraction_gives_exactly_zero():
    flood = hd.simulate(valley_basin(), uniform([1] * 20), losses=hd.CurveNumber(70))
    assert (flood.peak_flow.values == 0).all()
    assert flood.balance["losses_m3"] == pytest.approx(0.020 * 2.2e6)


@pytest.mark.parametrize("cell_m", [5.0, 30.0, 500.0])
@pytest.mark.parametrize("step_s", [60, 900, 3600])
@pytest.mark.parametrize("intensity_mm_h", [2, 80])
def test_steady_rain_gives_intensity_times_area_and_never_more(cell_m, step_s, intensity_mm_h):
    terrain, basin = rough_basin(1, 25, cell_m)
    wet = int(np.clip(600 * cell_m, 60_000, None) / step_s)
    rain = uniform([intensity_mm_h * step_s / 3600] * wet + [0] * 40, f"{step_s}s")
    flood = hd.simulate(basin, rain, losses=SEALED)
    ratio = flood.peak_flow.values / (terrain.upstream_area.values * intensity_mm_h / 3.6)
    assert ratio.max() < 1 + 1e-6
    assert ratio.min() > 1 - 1e-3


@pytest.mark.parametrize("cell_m", [5.0, 100.0])
def test_a_one_step_shower_on_dry_ground_drains_away(cell_m):
    flood = hd.simulate(valley_basin(cell_m=cell_m), uniform([0, 5] + [0] * 600), losses=SEALED)
    assert flood.balance["outflow_m3"] > 0.99 * flood.balance["rain_m3"]
    assert flood.hydrographs.iloc[0, 0] == 0


def test_the_balance_closes_and_its_terms_match_the_outputs(large):
    _, basin, rain = large
    reservoirs = hd.LinearReservoirs(*BERGANTES, initial_flow_m3s=2)
    flood = hd.simulate(
        basin, rain, losses=hd.CurveNumber(75, recovery="3h"), reservoirs=reservoirs
    )
    balance, point = flood.balance, flood.summary()["points"]["outlet"]
    gained = balance["rain_m3"] + balance["initial_storage_m3"]
    spent = balance["losses_m3"] + balance["outflow_m3"] + balance["final_storage_m3"]
    assert spent == pytest.approx(gained, rel=1e-12)
    assert balance["rain_m3"] == pytest.approx(float(flood.rain_total.sum()) * 0.9)
    assert balance["outflow_m3"] == pytest.approx(flood.hydrographs.values.sum() * 900)
    lost_mm = point["rain_mm"] - point["net_rain_mm"]
    assert balance["losses_m3"] == pytest.approx(lost_mm * basin.area_km2 * 1000)
    assert (flood.hydrographs.values >= 0).all()


def test_results_are_the_same_on_any_number_of_threads(large):
    _, basin, rain = large
    one, *others = (hd.simulate(basin, rain, losses=SEALED, threads=n) for n in (1, 2, 7))
    assert one.solution.model.tree.outlets.size > 4
    for other in others:
        assert other.balance == one.balance
        assert other.hydrographs.equals(one.hydrographs)
        assert other.peak_flow.equals(one.peak_flow)


def test_a_hydrograph_asked_afterwards_is_that_of_the_cells_own_basin(large):
    terrain, basin, rain = large
    flood = hd.simulate(basin, rain, losses=hd.CurveNumber(80))
    area = terrain.upstream_area.values
    for wanted_km2 in (0.0009, 0.1, 3, 12):
        cell = np.unravel_index(np.abs(area - wanted_km2).argmin(), area.shape)
        x, y = centre(*cell, 30.0)
        alone = hd.simulate(terrain.basin(x, y, snap_m=0), rain, losses=hd.CurveNumber(80))
        flow = flood.hydrograph(x, y)
        np.testing.assert_allclose(flow, alone.hydrographs["outlet"], rtol=1e-7, atol=1e-12)
        assert flow.max() == pytest.approx(flood.peak_flow.values[cell], rel=1e-12)
        assert flow.idxmax() == START + pd.Timedelta(hours=flood.peak_time.values[cell])


@pytest.mark.parametrize("steps", [8, 20, 31, 50])
def test_a_longer_run_leaves_earlier_rows_as_they_were(large, steps):
    _, basin, rain = large
    whole = hd.simulate(basin, rain, losses=SEALED).hydrographs
    part = hd.simulate(basin, rain, losses=SEALED, end=whole.index[steps - 1]).hydrographs
    np.testing.assert_allclose(part, whole[:steps], rtol=0, atol=1e-6 * whole.values.max())


def test_reservoirs_start_from_the_initial_flow_and_recede():
    reservoirs = hd.LinearReservoirs([1e-6], [1.0], initial_flow_m3s=3)
    flood = hd.simulate(
        valley_basin(),
        uniform([0] * 96),
        losses=SEALED,
        reservoirs=reservoirs,
        routing=hd.ManningRouting(),
    )
    flow_m3s = flood.hydrographs["outlet"]
    assert flow_m3s.iloc[0] == pytest.approx(3, rel=1e-3)
    assert flow_m3s.iloc[95] / flow_m3s.iloc[45] == pytest.approx(
        np.exp(-1e-6 * 50 * 900), rel=1e-4
    )
