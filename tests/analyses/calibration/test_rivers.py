"""Fitting a river's banks, and several gauges of one storm."""

import numpy as np
import pytest
from builders import centre, terrain_of, valley
from known_floods import observe, storm, unfitted, values_of

import hydrodem as hd

FACTOR, BANKS = "routing.roughness_factor", "routing.bank_depth_coefficient"
LOSSES = hd.CurveNumber(90)
TRUTH = hd.RiverRouting(roughness_factor=1.6, bank_depth_coefficient=0.7, floodplain_width_m=400)


def flood_to_fit(**more):
    flow = observe(storm(), {"losses": LOSSES, "routing": TRUTH}, noise=0.01)
    routing = hd.RiverRouting(floodplain_width_m=400)
    return unfitted(storm(), flow, losses=LOSSES, routing=routing, **more)


def test_roughness_and_banks_come_back():
    calibration = hd.calibrate(flood_to_fit(), parameters=[FACTOR, BANKS], trials=300)
    assert values_of(calibration) == pytest.approx({FACTOR: 1.6, BANKS: 0.7}, rel=0.05)


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({}, [FACTOR, BANKS]),
        ({"parameters": ["channel_n"]}, ["routing.channel_n"]),
        (
            {"bounds": {"channel_n": [0.02, 0.1]}},
            ["routing.channel_n", "routing.hillslope_n", BANKS],
        ),
    ],
)
def test_what_is_fitted(options, keys):
    fitted = values_of(hd.calibrate(flood_to_fit(), trials=50, **options))
    assert [key for key in fitted if key.startswith("routing")] == keys


@pytest.mark.validation
def test_gauges_are_scored_with_what_the_others_gave():
    terrain, rain = terrain_of(valley(24, 7), 800.0), hd.UniformRain(storm())
    basins = [terrain.basin(*centre(r, 3, 800.0), snap_m=0, name=f"g{r}") for r in (5, 11, 17, 23)]
    flows = hd.simulate(basins, rain, losses=hd.CurveNumber(70, moisture=0.6)).hydrographs
    flows["g5"] *= 1.5  # as under a wrong rating
    flood = hd.simulate(basins, rain, losses=hd.CurveNumber(70), observed=dict(flows.items()))

    options = {"parameters": ["moisture"], "trials": 50}
    table = hd.calibrate(flood, **options).validation
    assert table.point.tolist() == ["g5", "g11", "g17", "g23"]
    assert set(table.left_out) == {"gauge"}
    assert table.volume_error[0] == pytest.approx(1 / 1.5 - 1, abs=1e-3)
    assert (table.volume_error[1:] > 0.01).all()

    table = hd.calibrate(flood, points=["g11"], **options).validation.set_index("point")
    np.testing.assert_allclose(table.nse[["g17", "g23"]], 1, atol=1e-4)
    assert hd.calibrate(flood, validation=False, **options).validation.empty
