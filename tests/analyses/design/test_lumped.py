import numpy as np
import pandas as pd
import pytest
from builders import uniform, valley_basin

import hydrodem as hd

BASIN = valley_basin(40, 9, 300.0)
ESCA = {"torrentiality": 9.6, "p0_mm": 32.18}


def compare(basin=BASIN, return_period=100, **options):
    rain = hd.DesignRain(mean_mm=60, cv=0.35, return_period=return_period, torrentiality=10)
    flood = hd.simulate(basin, rain, losses=hd.CurveNumber(70), step="10min")
    return hd.compare_methods(flood, **options)


@pytest.mark.parametrize(("daily_mm", "peak_m3s"), [(84, 183), (189, 1046), (30, 0)])
def test_the_published_rational_peaks_of_the_esca(daily_mm, peak_m3s):
    assert hd.rational_peak(400.28, 10.12, daily_mm=daily_mm, **ESCA) == pytest.approx(
        peak_m3s, rel=0.005
    )


def test_the_norm_takes_a_gauges_intensity_only_where_it_is_greater():
    plain = hd.rational_peak(10, 1, daily_mm=150, **ESCA)
    for ratio, factor in ((12, 1.13 * 12 / 9.6), (6, 1)):
        curve = pd.DataFrame({"hours": [1, 24], "mm/h": [5 * ratio, 5]})
        found = hd.rational_peak(10, 1, daily_mm=150, intensity_curve=curve, **ESCA)
        assert found == pytest.approx(plain * factor)


@pytest.mark.parametrize(
    ("method", "peak_hours", "peak"),
    [
        ("scs", 6.05, 0.2083 / 6.05),
        ("scs_triangular", 6.05, 0.2083 / 6.05),
        ("temez", 3.79, 1 / 1.8 / 10.1),
    ],
)
def test_unit_hydrographs_hold_a_millimetre(method, peak_hours, peak):
    flow = hd.unit_hydrograph(method, 100, 10, "6min")
    assert flow.sum() * 360 == pytest.approx(100e3)
    assert (flow.idxmax(), flow.max()) == pytest.approx((peak_hours, 100 * peak), rel=0.01)


def test_under_steady_net_rain_every_unit_hydrograph_levels_off():
    flood = hd.simulate(BASIN, hd.ConstantRain(3.6, "5d", net=True), step="10min")
    table = hd.compare_methods(flood).table
    peaks = table.peak_m3s[table.family.isin(["distributed", "unit hydrograph"])]
    assert peaks.tolist() == pytest.approx([BASIN.area_km2] * 7, rel=1e-3)
    assert table.note["temez_rational"] == "needs daily_mm, torrentiality"


def test_snyders_peak_and_clarks_recession():
    flood = hd.simulate(BASIN, uniform([1] + [0] * 400, "5min"), losses=hd.CurveNumber(100))
    flows = hd.compare_methods(flood, tc_hours=2, clark_storage_ratio=1.5).hydrographs
    lag_hours = 0.75 * 2 * (BASIN.summary()["longest_path_km"] * 5.85) ** 0.3
    assert flows.snyder.max() == pytest.approx(0.275 * 0.6 * BASIN.area_km2 / lag_hours, rel=0.02)
    assert flows.clark.iloc[72] / flows.clark.iloc[36] == pytest.approx(np.exp(-1))
    assert np.flatnonzero(flows.time_area)[-1] in (23, 24)


def test_the_table_takes_its_inputs_from_the_run():
    found = compare(beta=1.5, mean_annual_daily_m3s=10, donor_peak_m3s=100, donor_area_km2=64.8)
    peaks, area_km2 = found.table.peak_m3s, 32.4
    given = {"daily_mm": 60 * 2.22, "torrentiality": 10, "p0_mm": 5080 / 70 - 50.8}
    tc_hours = BASIN.summary()["tc_hours"]["temez"]
    expected = {
        "temez_rational": hd.rational_peak(area_km2, tc_hours, **given),
        "norm_2016": hd.rational_peak(
            area_km2, tc_hours, **given | {"p0_mm": 1.5 * given["p0_mm"]}
        ),
        "gomez_quijado": 172.8,
        "zapata": 169.3,
        "fuller": 10 * 2.6 * 1.936,
        "transfer": 59.46,
        "francou_rodier": 2537,
    }
    assert peaks[list(expected)].to_dict() == pytest.approx(expected, rel=0.01)
    assert found.table.francou_rodier_k["francou_rodier"] == pytest.approx(6)
    assert found.warnings == ["At outlet, francou_rodier: out of range: for over 100 km²."]


def test_the_south_east_scales_the_ten_year_flood():
    ten = compare(return_period=10, beta=1.2).table.peak_m3s["norm_2016"]
    rare = compare(return_period=500, beta=1.2, southeast_factor=3, southeast_exponent=1.1)
    assert rare.table.peak_m3s["norm_2016"] == pytest.approx(3 * ten**1.1)


def test_methods_outside_their_range_are_named():
    said = " ".join(compare(valley_basin(40, 21, 2000.0), beta=1).warnings)
    assert all(
        words in said for words in ("rational method is for", "norm_2016", "scs", "gomez_quijado")
    )


def test_a_flood_grows_and_comes_later_down_its_river():
    flood = hd.simulate(BASIN, hd.ConstantRain(36, "12h", net=True))
    river = hd.along_river(flood, stations=5)
    assert len(river.table) == 5 and river.table.distance_km.is_monotonic_increasing
    assert river.table.peak_m3s.tolist() == pytest.approx(
        (10 * river.table.area_km2).tolist(), 1e-3
    )
    np.testing.assert_array_equal(river.hydrographs.station_5, flood.hydrographs.outlet)
