import lmoments3
import numpy as np
import pandas as pd
import pytest
from lmoments3 import distr
from scipy import stats

from hydrodem.analyses.frequency.fit import fit_frequency
from hydrodem.analyses.frequency.regional import index_flood
from hydrodem.support.errors import InputError


def test_history_weights_the_moments_and_positions():
    # 20 years, of which 2 reached 100: each of the other 6 floods stands for 3 years.
    small = [10, 20, 30, 40, 50, 60]
    found = fit_frequency(
        [*small, 120], historical=[200], historical_years=13, threshold=100, resamples=0
    )
    whole = np.array([*small * 3, 120, 200])
    expected = [whole.mean(), whole.std(ddof=1), stats.skew(whole, bias=False)]
    assert list(found.parameters["pearson3"].values()) == pytest.approx(expected)
    positions = [0.1 + 0.9 * rank / 7 for rank in range(6, 0, -1)] + [0.2 / 3, 0.1 / 3]
    assert found.sample.exceedance.tolist() == pytest.approx(positions)


def test_gev_with_history_against_scipys_censored_fit(peaks):
    data = stats.CensoredData([*peaks, 1700, 2100], left=[1500] * 98)
    expected = stats.genextreme(*stats.genextreme.fit(data, -0.5, loc=70, scale=60))
    found = fit_frequency(
        peaks,
        laws="gev",
        historical=[1700, 2100],
        historical_years=100,
        threshold=1500,
        resamples=0,
    )
    assert found.quantiles.gev[100] == pytest.approx(expected.isf(0.01), rel=1e-3)


def test_a_quiet_history_lowers_every_law(peaks):
    alone = fit_frequency([*peaks, 5000], resamples=0)
    quiet = fit_frequency([*peaks, 5000], historical_years=300, threshold=4000, resamples=0)
    assert (quiet.quantiles.loc[100] < alone.quantiles.loc[100]).all()


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"historical": [2000]}, "Set `historical_years`"),
        ({"historical_years": 50}, "or a `threshold`"),
        ({"historical": [900], "historical_years": 50, "threshold": 1000}, "under the threshold"),
        ({"historical": [2.0], "historical_years": 50}, "Check its unit"),
        ({"historical": {1967: 2000}, "historical_years": 50}, "fall in gauged years"),
        ({"historical": {1700: 2000, 1900: 1800}, "historical_years": 50}, "span 201"),
    ],
)
def test_history_that_cannot_be(bergantes_file, history, message):
    with pytest.raises(InputError, match=message):
        fit_frequency(bergantes_file, **history)


def site(mean, years, spread=0.3):
    return mean * stats.genextreme.rvs(-0.15, 1, spread, years, random_state=years)


def test_the_growth_curve_against_lmoments3():
    sites = {f"s{years}": site(mean, years) for mean, years in [(5, 20), (80, 35), (900, 50)]}
    ratios = np.array([lmoments3.lmom_ratios(values, 4) for values in sites.values()])
    ratios[:, 1] /= ratios[:, 0]
    _, l_cv, l_skew, _ = np.average(ratios, axis=0, weights=[20, 35, 50])
    expected = distr.gev(**distr.gev.lmom_fit(lmom_ratios=[1, l_cv, l_skew])).ppf(0.99)
    region = index_flood(sites)
    np.testing.assert_allclose(region.sites.iloc[:, 1:], ratios)
    assert region.quantiles.s35[100] == pytest.approx(expected * sites["s35"].mean(), rel=1e-5)
    assert region.growth.lower[100] < expected < region.growth.upper[100]
    assert region.heterogeneity < 2


def test_sites_that_share_no_curve():
    table = pd.DataFrame({"a": site(9, 40, 0.05), "b": site(9, 40, 0.1), "c": site(9, 40, 0.45)})
    region = index_flood(table)
    assert region.heterogeneity > 2
    assert any("is heterogeneous" in warning for warning in region.warnings)


def test_one_site_is_no_region(bergantes_file):
    with pytest.raises(InputError, match="two sites or more"):
        index_flood(bergantes_file)
