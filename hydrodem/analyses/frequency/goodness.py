"""How well a law fits its sample."""

import numpy as np
from scipy.special import chdtrc, smirnov

from hydrodem.analyses.frequency.law import Law
from hydrodem.analyses.frequency.sample import Sample

SIGNIFICANCE = 0.05


def goodness_of_fit(law: Law, sample: Sample) -> dict[str, float]:
    """Least squares on every flood; the two tests on the gauged ones, a fair draw of years."""
    errors = law.quantile(sample.plotting_positions()) - sample.values
    return {
        "rmse": np.sqrt(np.mean(errors**2)),
        **_chi_square(law, sample),
        **_kolmogorov_smirnov(law, sample),
        "log_likelihood": np.nan if law.log_likelihood is None else law.log_likelihood,
    }


def _chi_square(law: Law, sample: Sample) -> dict[str, float]:
    """On equally likely classes: as many as Sturges gives, if each expects four values."""
    years = sample.gauged.size
    classes = max(min(round(1 + np.log2(years)), years // 4), 2)
    edges = np.unique(law.quantile(np.arange(1, classes) / classes))  # zeros may fill several
    expected = -years * np.diff([1, *law.exceedance(edges), 0])
    observed = np.bincount(np.searchsorted(edges, sample.gauged), minlength=edges.size + 1)
    statistic = ((observed - expected) ** 2 / expected).sum()
    freedom = max(edges.size - law.parameter_count, 0)
    return {
        "chi_square": statistic,
        "chi_square_freedom": freedom,
        "chi_square_p": chdtrc(freedom, statistic) if freedom else np.nan,
    }


def _kolmogorov_smirnov(law: Law, sample: Sample) -> dict[str, float]:
    gauged = sample.gauged
    apart = np.abs(law.exceedance(gauged) - Sample(gauged).plotting_positions())
    distance = apart[gauged > 0].max()  # zeros share one probability, and have no order
    return {"ks": distance, "ks_p": min(2 * smirnov(gauged.size, distance), 1.0)}
