import io

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from hydrodem.processes.rain.sqrt_etmax import LEAST_CV, MOST_CV, growth_factor
from hydrodem.support.errors import InputError

# Ministerio de Fomento (1999), Máximas lluvias diarias en la España peninsular
PUBLISHED = """\
cv,T2,T5,T10,T25,T50,T100,T200,T500
0.3,0.935,1.194,1.377,1.625,1.823,2.022,2.251,2.541
0.31,0.932,1.198,1.385,1.64,1.854,2.068,2.296,2.602
0.32,0.929,1.202,1.4,1.671,1.884,2.098,2.342,2.663
0.33,0.927,1.209,1.415,1.686,1.915,2.144,2.388,2.724
0.34,0.924,1.213,1.423,1.717,1.93,2.174,2.434,2.785
0.35,0.921,1.217,1.438,1.732,1.961,2.22,2.48,2.831
0.36,0.919,1.225,1.446,1.747,1.991,2.251,2.525,2.892
0.37,0.917,1.232,1.461,1.778,2.022,2.281,2.571,2.953
0.38,0.914,1.24,1.469,1.793,2.052,2.327,2.617,3.014
0.39,0.912,1.243,1.484,1.808,2.083,2.357,2.663,3.067
0.4,0.909,1.247,1.492,1.839,2.113,2.403,2.708,3.128
0.41,0.906,1.255,1.507,1.854,2.144,2.434,2.754,3.189
0.42,0.904,1.259,1.514,1.884,2.174,2.48,2.8,3.25
0.43,0.901,1.263,1.534,1.9,2.205,2.51,2.846,3.311
0.44,0.898,1.27,1.541,1.915,2.22,2.556,2.892,3.372
0.45,0.896,1.274,1.549,1.945,2.251,2.586,2.937,3.433
0.46,0.894,1.278,1.564,1.961,2.281,2.632,2.983,3.494
0.47,0.892,1.286,1.579,1.991,2.312,2.663,3.044,3.555
0.48,0.89,1.289,1.595,2.007,2.342,2.708,3.098,3.616
0.49,0.887,1.293,1.603,2.022,2.373,2.739,3.128,3.677
0.5,0.885,1.297,1.61,2.052,2.403,2.785,3.189,3.738
0.51,0.883,1.301,1.625,2.068,2.434,2.815,3.22,3.799
0.52,0.881,1.308,1.64,2.098,2.464,2.861,3.281,3.86
"""


def test_the_published_table():
    table = pd.read_csv(io.StringIO(PUBLISHED), index_col="cv")
    for name, published in table.items():
        factors = growth_factor(table.index.to_numpy(), int(name[1:]))
        np.testing.assert_allclose(factors, published, rtol=0.005)


@pytest.mark.parametrize("k", [2.5, 6, 100, 1e4, 1e7])
@pytest.mark.parametrize("return_period", [1.2, 2, 100, 1e6])
def test_against_quadrature(k, return_period):
    def exceedance(x):
        return -np.expm1(-k * (1 + np.sqrt(x)) * np.exp(-np.sqrt(x)))

    mean = quad(exceedance, 0, 4000, limit=200)[0]
    square = quad(lambda x: 2 * x * exceedance(x), 0, 4000, limit=200)[0]
    quantile = brentq(lambda x: exceedance(x) - 1 / return_period, 0, 4000)
    cv = np.sqrt(square / mean**2 - 1)
    assert growth_factor(cv, return_period) == pytest.approx(quantile / mean, rel=2e-4)


def test_arrays_keep_their_shape_and_gaps():
    factors = growth_factor(np.array([[0.3, np.nan], [LEAST_CV, MOST_CV]], np.float32), 100)
    assert np.isnan(factors).tolist() == [[False, True], [False, False]]
    assert isinstance(growth_factor(0.3, 1.0001), float)


@pytest.mark.parametrize(("cv", "period"), [(0.01, 10), (np.array([0.4, 45]), 10), (0.4, 1)])
def test_outside_its_range(cv, period):
    with pytest.raises(InputError, match="must be"):
        growth_factor(cv, period)
