import numpy as np
import pytest
import reference_engine as reference
from builders import rough_basin, series, showers, uniform, valley_basin, write_raster
from hypothesis import given, settings
from hypothesis import strategies as st

import hydrodem as hd

BASIN = valley_basin(4, 3)
NONE = hd.Evaporation(monthly_mm_day=[0] * 12)


def in_mm(flood, key):
    return flood.balance[key] / (BASIN.area_km2 * 1000)


def test_the_worked_example():
    flood = hd.simulate(
        BASIN,
        uniform([100 / 12] * 12 + [0] * 36, "1h"),
        losses=hd.SoilMoisture(drainage_mm_h=0.18, return_share=0),
        evaporation=hd.Evaporation(series([0.1] * 48, "1h")),
    )
    assert flood.summary()["points"]["outlet"]["net_rain_mm"] == pytest.approx(28.064, abs=5e-4)
    assert in_mm(flood, "deep_drainage_m3") == pytest.approx(1.367, abs=5e-4)
    assert in_mm(flood, "evaporation_m3") == pytest.approx(4.8)
    assert in_mm(flood, "losses_m3") == pytest.approx(6.167, abs=5e-4)
    assert in_mm(flood, "initial_storage_m3") == pytest.approx(140)
    on_its_way_mm = 28.064 - in_mm(flood, "outflow_m3")
    assert in_mm(flood, "final_storage_m3") - on_its_way_mm == pytest.approx(205.770, abs=1e-3)


@pytest.mark.parametrize("step", ["5min", "1h", "6h"])
@pytest.mark.parametrize("ratio", [0, 0.2])
def test_with_nothing_to_dry_it_the_soil_is_the_curve_number(step, ratio):
    rain, retention_mm = uniform(5 * showers(400), step), 25400 / 70 - 254
    soil = hd.SoilMoisture(
        capacity_mm=retention_mm / 0.4,
        initial_wetness=0.6,
        drainage_mm_h=0,
        settling="never",
        initial_abstraction_ratio=ratio,
    )
    plain = hd.simulate(BASIN, rain, losses=hd.CurveNumber(70, initial_abstraction_ratio=ratio))
    flood = hd.simulate(BASIN, rain, losses=soil, evaporation=NONE)
    assert plain.hydrographs.outlet.max() > 0.01
    np.testing.assert_allclose(flood.hydrographs, plain.hydrographs, 1e-9, 1e-12)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    step_s=st.sampled_from([900, 3600, 5400, 86400]),
    capacity=st.floats(1, 500),
    drainage=st.floats(0, 20),
    shares=st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(0, 1)),
    settling_h=st.sampled_from([1, 24, 500]),
)
def test_against_the_plain_law(seed, step_s, capacity, drainage, shares, settling_h):
    (returning, ratio, wetness), step = shares, f"{step_s}s"
    rain_mm = 8 * showers(150, seed)
    demand_mm = np.random.default_rng(seed).uniform(0, 6, 150) * step_s / 86400
    soil = hd.SoilMoisture(
        capacity_mm=capacity,
        drainage_mm_h=drainage,
        return_share=returning,
        settling=f"{settling_h}h",
        initial_abstraction_ratio=ratio,
        initial_wetness=wetness,
    )
    evaporation = hd.Evaporation(series(demand_mm, step))
    flood = hd.simulate(BASIN, uniform(rain_mm, step), losses=soil, evaporation=evaporation)
    net, dried, deep, water = reference.soil_water(
        rain_mm, demand_mm, step_s, capacity, drainage, returning, settling_h, ratio, wetness
    )
    assert flood.summary()["points"]["outlet"]["net_rain_mm"] == pytest.approx(net.sum(), abs=1e-8)
    assert in_mm(flood, "evaporation_m3") == pytest.approx(dried.sum(), abs=1e-8)
    assert in_mm(flood, "deep_drainage_m3") == pytest.approx(deep.sum(), abs=1e-8)
    np.testing.assert_allclose(flood.wetness.outlet, water / capacity, atol=1e-9)


@pytest.mark.parametrize("river", [True, False])
def test_in_the_plain_engine(river):
    (terrain, basin), rain_mm = rough_basin(5, 7, 500.0), 6 * showers(124, 3)
    flood = hd.simulate(
        basin,
        uniform(rain_mm, "1h"),
        losses=hd.SoilMoisture(capacity_mm=80),
        evaporation=hd.Evaporation(monthly_mm_day=[2.4] * 12),
        routing=hd.RiverRouting() if river else hd.ManningRouting(),
    )

    def losses(rain_mm):
        return reference.soil_water(rain_mm, [0.1] * 128, 3600, 80, 0.2, 0.75, 24, 0.1, 0.5)[0]

    expected = reference.simulate(
        terrain, (6, 0), lambda x, y: np.append(rain_mm, [0] * 4), 3600, losses, river=river
    )[6, 0]
    np.testing.assert_allclose(flood.hydrographs.outlet, expected, atol=1e-6 * expected.max())


@pytest.mark.parametrize("key", ["curve_number", "p0_mm"])
def test_the_capacity_follows_a_map_and_keeps_its_mean(tmp_path, key):
    retention_mm = np.repeat([[50.0], [50.0], [150.0], [350.0]], 3, axis=1)
    values = 25400 / (retention_mm + 254) if key == "curve_number" else retention_mm / 5
    write_raster(tmp_path / "map.tif", values)
    write_raster(tmp_path / "capacity.tif", retention_mm * 200 / 150)
    floods = [
        hd.simulate(BASIN, uniform([20] * 9, "1h"), losses=losses, evaporation=NONE)
        for losses in (
            hd.SoilMoisture(capacity_mm=200, **{key: tmp_path / "map.tif"}),
            hd.SoilMoisture(capacity_mm=tmp_path / "capacity.tif"),
        )
    ]
    assert in_mm(floods[0], "initial_storage_m3") == pytest.approx(100)
    np.testing.assert_allclose(floods[0].peak_flow, floods[1].peak_flow, 1e-6)


def test_a_design_storm_takes_a_wetness_and_no_evaporation():
    storm = hd.DesignRain(daily_mm=120, torrentiality=10)
    floods = [hd.simulate(BASIN, storm, losses=hd.SoilMoisture(initial_wetness=w)) for w in (0, 1)]
    dry, wet = (flood.summary()["points"]["outlet"] for flood in floods)
    assert dry["net_rain_mm"] < 0.3 * dry["rain_mm"]
    assert wet["net_rain_mm"] > 0.97 * wet["rain_mm"]
    with pytest.raises(hd.InputError, match=r"takes no warm_up.*initial_wetness"):
        hd.simulate(BASIN, storm, losses=hd.SoilMoisture(), warm_up="30d")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity_mm": 0}, "capacity_mm must be"),
        ({"initial_wetness": 50}, r"initial_wetness must be a number in \[0, 1\]"),
        ({"settling": "soon"}, "settling must be a duration"),
        ({"curve_number": 70, "p0_mm": 20}, "Give one of"),
    ],
)
def test_bad_parameters(keys, message):
    with pytest.raises(hd.InputError, match=message):
        hd.SoilMoisture(**keys)
