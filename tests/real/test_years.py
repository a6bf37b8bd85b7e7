"""Years of floods: fitted on the first half of a record, and scored on the second."""

import numpy as np
import pytest
from builders import centre, terrain_of, valley

import hydrodem as hd

pytestmark = pytest.mark.validation


def unseen_of(calibration):
    unseen = calibration.validation.iloc[0]
    print(f"NSE {calibration.scores.nse[0]:.2f} fitted, {unseen.nse:.2f} unseen;", end=" ")
    print(f"volume {unseen.volume_error:+.0%}; ten floods {unseen.flood_nse:.2f},", end=" ")
    print(f"peaks {unseen.flood_peak_error:.0%}\n", calibration.parameters.set_index("key").value)
    return unseen


def test_the_sieve_on_its_unseen_years(shared):
    unseen = unseen_of(hd.calibrate_study(shared / "cases/sieve_1992/study.toml"))
    assert unseen.nse > 0.77 and unseen.flood_nse > 0.78 and unseen.flood_peak_error < 0.19


def test_the_niccone_on_its_unseen_years(shared):
    """It has no DEM, so it runs on a made-up valley of its 137 km², whose bed falls by 2 %."""
    cell_m = np.sqrt(137e6 / valley().size)
    record = shared / "cases/sieve_1992/niccone_record.csv"
    flood = hd.simulate(
        terrain_of(valley() * cell_m / 100, cell_m).basin(*centre(19, 5, cell_m), snap_m=0),
        hd.UniformRain(record, column="rain_mm"),
        losses=hd.SoilMoisture(),
        evaporation=hd.Evaporation(record, column="pet_mm"),
        observed=hd.read_series(record)["flow_m3s"],
    )
    unseen = unseen_of(hd.calibrate(flood, start="2002-04-01", end="2004-02-15"))
    assert unseen.nse > 0.77 and unseen.flood_nse > 0.75
