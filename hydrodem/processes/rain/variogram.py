"""One variogram for a whole record: γ(h) = nugget + (1 - nugget)·(1 - exp(-3h/range))."""

import numpy as np

from hydrodem.formats.records.faults import is_rain_fault
from hydrodem.support.arrays import Floats

LEAST_GAUGES = 10  # with fewer, a fit would be noise
BINS, MOST_NUGGET = 12, 0.9


def without_faults(depth_mm: Floats) -> Floats:
    return np.where(is_rain_fault(depth_mm), np.nan, depth_mm)


def fit_variogram(depth_mm: Floats, apart_m: Floats) -> tuple[float, float]:
    """The range in metres, and the nugget as a share of the sill."""
    from scipy.optimize import nnls

    widest_m = float(apart_m.max()) or 1.0
    known = (~np.isnan(depth_mm)).astype(float)
    values = np.nan_to_num(depth_mm)
    squares = (values**2).T @ known
    pairs = np.triu(np.ones(apart_m.shape, bool), 1) & (apart_m <= widest_m / 2)
    differences = (squares + squares.T - 2 * values.T @ values)[pairs]
    counts = (known.T @ known)[pairs]
    if len(apart_m) < LEAST_GAUGES or pairs.sum() < BINS or not differences.max() > 1e-9:
        return widest_m, 0.0

    bins = [part for part in np.array_split(np.argsort(apart_m[pairs]), BINS) if counts[part].sum()]
    lag_m = np.array([apart_m[pairs][part].mean() for part in bins])
    gamma = np.array([differences[part].sum() / counts[part].sum() / 2 for part in bins])
    weight, fits = 1 / np.sqrt(lag_m + lag_m.mean() / 10), []  # short lags matter most
    for range_m in widest_m * np.geomspace(0.02, 3, 40):
        shapes = np.column_stack([np.ones(lag_m.size), -np.expm1(-3 * lag_m / range_m)])
        (nugget, rest), misfit = nnls(shapes * weight[:, None], gamma * weight)
        fits.append((misfit, float(range_m), min(nugget / (nugget + rest or 1), MOST_NUGGET)))
    return min(fits)[1:]
