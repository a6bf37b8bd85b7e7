"""Years of floods: fitted on the first half of a record, and scored on the second."""

import numpy as np
import pytest
from builders import valley_basin

import hydrodem as hd

pytestmark = pytest.mark.validation


def unseen_of(calibration):
    unseen = calibration.validation.iloc[0]
    print(calibration.summary()["scores"], calibration.parameters.iloc[:, :2], unseen, sep="\n")
    return unseen


def test_the_sieve_on_its_unseen_years(shared):
    unseen = unseen_of(hd.calibrate_study(shared / "cases/sieve_1992/study.toml"))
    assert unseen.nse > 0.77 and unseen.flood_nse > 0.78 and unseen.flood_peak_error < 0.19


def test_the_niccone_on_its_unseen_years(shared):
    """It has no DEM, so it runs on a made-up valley of its 137 km²."""
    record = shared / "cases/sieve_1992/niccone_record.csv"
    flood = hd.simulate(
        valley_basin(20, 11, np.sqrt(137e6 / 220)),
        hd.UniformRain(record, column="rain_mm"),
        losses=hd.SoilMoisture(),
        evaporation=hd.Evaporation(record, column="pet_mm"),
        observed=hd.read_series(record)["flow_m3s"],
    )
    unseen = unseen_of(hd.calibrate(flood, start="2002-04-01", end="2004-02-15"))
    assert unseen.nse > 0.77 and unseen.flood_nse > 0.75
