from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hydrodem as hd
from hydrodem.engine.simulate import flood_of


def test_the_arno_flood_unfitted_between_walls(shared):
    inputs = hd.run_study(shared / "cases/arno_2023/study.toml").run.inputs
    summary = flood_of(replace(inputs, routing=hd.ManningRouting()), None).summary()
    assert summary["points"]["carza"]["nse"] >= 0.70
    assert summary["points"]["bisenzio"]["nse"] >= 0.70
    assert summary["balance"]["relative_error"] < 1e-9


def test_seven_large_arno_floods_unfitted(shared):
    summary = hd.run_study(shared / "cases/arno_2023/twelve_gauges.toml").summary()
    points = pd.DataFrame(list(summary["points"].values())[:7])
    assert points.nse.median() >= 0.65 and points.nse.min() >= 0.3
    assert np.exp(np.log1p(points.peak_error).abs().median()) <= 1.4
    assert points.nse[[0, 2]].min() >= 0.75  # the Carza and the Bisenzio
    assert not any("implausible" in text for text in summary["warnings"])


def test_the_bergantes_design_peak_and_lag(shared):
    """The published model has 3,694 m³/s; the flood of 1,030 m³/s had a lag of 8 h."""
    flood = hd.run_study(shared / "cases/bergantes_2000/design_500.toml")
    assert 2600 <= flood.hydrographs.zorita.max() <= 5000
    rain = hd.ConstantRain(intensity_mm_h=11.1, duration="3h", net=True)
    point = hd.simulate(flood.run.inputs.basins, rain, step="15min").summary()["points"]["zorita"]
    assert point["peak_m3s"] == pytest.approx(1030, rel=0.02)
    assert 6 <= point["lag_hours"] <= 10


def test_the_bergantes_has_its_published_area_and_rain(shared):
    summary = hd.run_study(shared / "cases/bergantes_2000/study.toml").summary()
    assert summary["points"]["zorita"]["area_km2"] == pytest.approx(1052.17, rel=0.05)
    assert summary["points"]["zorita"]["rain_mm"] == pytest.approx(465, rel=0.03)
    assert any("outlasts the rain record" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("x", "y", "column", "least"),
    [
        (1686297, 4869905, "TOS01004623", 0.90),
        (1670297, 4859405, "TOS01004779", 0.95),
        (1717297, 4853905, "TOS01004379", 0.85),
    ],
)
@pytest.mark.validation
def test_each_arno_gauge_fitted_alone(shared, x, y, column, least):
    case = shared / "cases/arno_2023"
    terrain = hd.Terrain.from_dem(
        case / "dem_500m.tif", flow_directions=case / "flow_directions_esri.tif"
    )
    flood = hd.simulate(
        terrain.basin(x, y),
        hd.GaugeRain(case / "rain_mm_15min.csv", case / "rain_gauges.csv"),
        losses=hd.CurveNumber(70),
        observed=hd.read_series(case / "discharge_m3s_15min.csv")[column],
        start="2023-11-02",
        end="2023-11-04 12:00",
    )
    assert hd.calibrate(flood).flood.summary()["points"]["outlet"]["nse"] >= least
