from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def bergantes_file():
    return Path(__file__).parents[3] / "data_samples/bergantes_annual_peaks.csv"


@pytest.fixture(scope="session")
def peaks(bergantes_file):
    return pd.read_csv(bergantes_file).peak_m3s.to_numpy(float)
