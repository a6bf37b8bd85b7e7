import numpy as np
import pandas as pd
import pytest
import reference_engine as reference
from builders import NORTH, START, WEST, centre, rough_basin, series
from hypothesis import given, settings
from hypothesis import strategies as st

import hydrodem as hd
from hydrodem.engine import schedule

SOTON = [1.37e-6, 4.54e-5, 1.23e-4], [4.07e-9, 1.33e-7, 3.62e-7]


def random_storm(seed, span_m, gauges, steps, step_s):
    random = np.random.default_rng(seed)
    xy = np.array([WEST, NORTH]) + random.uniform(-0.2, 1.2, (gauges, 2)) * [span_m, -span_m]
    depths = random.gamma(0.7, 12, (steps + 4, gauges)) * (random.random((steps + 4, 1)) < 0.6)
    depths[:, 1:][random.random((steps + 4, gauges - 1)) < 0.15] = np.nan
    names = [f"g{i}" for i in range(gauges)]
    table = pd.DataFrame({"id": names, "x": xy[:, 0], "y": xy[:, 1]})
    return series(depths, f"{step_s}s", names), table


def compare(seed, side, cell_m, step_s, gauges, method, losses, reservoirs, tolerance, river):
    steps, initial_m_s = 16, 2e-8 * (seed % 2) if reservoirs else 0.0
    terrain, basin = rough_basin(seed, side, cell_m)
    depths, table = random_storm(seed, side * cell_m, gauges, steps, step_s)
    number, moisture, ratio, recovery_s = losses
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "SUBBASIN_CELLS", 8 + seed % 150)  # so that there are several
        flood = hd.simulate(
            basin,
            hd.GaugeRain(depths, table, interpolation=method),
            losses=hd.CurveNumber(
                number,
                moisture=moisture,
                initial_abstraction_ratio=ratio,
                recovery=f"{recovery_s}s",
            ),
            reservoirs=reservoirs
            and hd.LinearReservoirs(
                *reservoirs, initial_flow_m3s=initial_m_s * basin.area_km2 * 1e6
            ),
            routing=hd.RiverRouting() if river else hd.ManningRouting(),
            end=START + pd.Timedelta(seconds=steps * step_s),
        )

    def rain_at(x, y):
        neighbours = 6 if method == "idw" else 1
        return reference.inverse_distance(x, y, table[["x", "y"]].values, depths.values, neighbours)

    expected = reference.simulate(
        terrain, (side - 1, 0), rain_at, step_s, losses, reservoirs, initial_m_s, river
    )
    assert len(expected) == side**2
    peaks = flood.peak_flow.values
    for number, (cell, flow) in enumerate(expected.items()):
        slack = tolerance * flow.max() + 1e-12
        assert abs(peaks[cell] - flow.max()) <= slack
        if number % 7 == 0 or cell == (side - 1, 0):
            np.testing.assert_allclose(flood.hydrograph(*centre(*cell, cell_m)), flow, 0, slack)
    assert flood.balance["relative_error"] < 1e-12


LOSSES = st.tuples(
    st.floats(40, 100), st.floats(0.3, 3), st.floats(0, 0.3), st.sampled_from([3600, 10**9])
)


@given(
    seed=st.integers(0, 10**6),
    side=st.integers(4, 18),
    cell_m=st.sampled_from([5.0, 30.0, 250.0, 1000.0]),
    step_s=st.sampled_from([60, 900, 3600]),
    gauges=st.integers(1, 25),
    method=st.sampled_from(["idw", "thiessen"]),
    losses=LOSSES,
    river=st.booleans(),
)
def test_random_networks(seed, side, cell_m, step_s, gauges, method, losses, river):
    compare(seed, side, cell_m, step_s, gauges, method, losses, None, 1e-6, river)


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), step_s=st.sampled_from([900, 3600]), losses=LOSSES)
def test_random_networks_with_reservoirs(seed, step_s, losses):
    compare(seed, 6, 300.0, step_s, 4, "idw", losses, SOTON, 1e-3, seed % 4 < 2)


@pytest.mark.parametrize(("cell_m", "step_s"), [(100.0, 60), (250.0, 900), (1000.0, 3600)])
def test_rivers_that_spill(cell_m, step_s):
    compare(3, 18, cell_m, step_s, 3, "idw", (95, 1, 0.2, 10**9), None, 1e-6, True)


@pytest.mark.validation
def test_a_real_flood(shared):
    case = shared / "cases/arno_2023"
    terrain = hd.Terrain.from_dem(
        case / "dem_500m.tif", flow_directions=case / "flow_directions_esri.tif"
    )
    depths = pd.read_csv(case / "rain_mm_15min.csv", index_col=0).loc[
        "2023-11-02 00:15":"2023-11-04 13:00"
    ]
    gauges = pd.read_csv(case / "rain_gauges.csv", index_col=0).loc[depths.columns, ["x", "y"]]

    def rain_at(x, y):
        return reference.inverse_distance(x, y, gauges.values, depths.values, 6)

    carza = (4885155 - 4869905) // 500, (1686297 - 1629047) // 500
    expected = reference.simulate(terrain, carza, rain_at, 900, [70])[carza]
    flood = hd.run_study(case / "study.toml")
    np.testing.assert_allclose(flood.hydrographs["carza"], expected, atol=1e-4)
