"""Radial basis functions: a surface through the gauges that recorded each step.

A step's coefficients are one per gauge, then those of a plane: 1, x and y from the first gauge.
"""

import numpy as np

from hydrodem.arrays import Floats
from hydrodem.compiled import inlined, kernel
from hydrodem.rain.blend import blend

BASES = ("multiquadric", "thin_plate", "polyharmonic", "gaussian")
MULTIQUADRIC, THIN_PLATE, POLYHARMONIC, GAUSSIAN = range(4)
HARDY_FACTOR = 0.815  # Hardy's length scale is this times the mean distance to the next gauge


@inlined
def _basis_value(basis: int, squared: float) -> float:
    """The function at a squared distance, in units of the length scale."""
    if basis == MULTIQUADRIC:
        return np.sqrt(1.0 + squared)
    if basis == THIN_PLATE:
        return 0.5 * squared * np.log(max(squared, 1e-300))
    if basis == POLYHARMONIC:
        return squared * np.sqrt(squared)
    return np.exp(-squared)


@kernel
def _terms(
    gauge_x_m: Floats, gauge_y_m: Floats, basis: int, scale_m: float, x_m: Floats, y_m: Floats
) -> Floats:
    """What each coefficient (a row) multiplies at each point (a column)."""
    gauges = gauge_x_m.size
    terms = np.ones((gauges + 3, x_m.size))
    for gauge in range(gauges):
        for i in range(x_m.size):
            squared_m2 = (x_m[i] - gauge_x_m[gauge]) ** 2 + (y_m[i] - gauge_y_m[gauge]) ** 2
            terms[gauge, i] = _basis_value(basis, squared_m2 * (1 / scale_m**2))
    for i in range(x_m.size):
        terms[gauges + 1, i] = (x_m[i] - gauge_x_m[0]) / scale_m
        terms[gauges + 2, i] = (y_m[i] - gauge_y_m[0]) / scale_m
    return terms


def length_scale_m(x_m: Floats, y_m: Floats) -> float:
    if x_m.size == 1:
        return 1.0
    distance_m = np.hypot(x_m[:, None] - x_m, y_m[:, None] - y_m)
    np.fill_diagonal(distance_m, np.inf)
    return float(HARDY_FACTOR * distance_m.min(axis=1).mean())


def fit_surfaces(depth_mm: Floats, x_m: Floats, y_m: Floats, basis: int, scale_m: float) -> Floats:
    """Each step's coefficients. A gauge that is missing (NaN) has none in that step."""
    gauges = x_m.size
    terms = _terms(x_m, y_m, basis, scale_m, x_m, y_m)
    coefficients = np.zeros((len(depth_mm), gauges + 3))
    wet = np.flatnonzero((depth_mm > 0).any(axis=1))
    sets, set_of_step = np.unique(~np.isnan(depth_mm[wet]), axis=0, return_inverse=True)
    for number, present in enumerate(map(np.flatnonzero, sets)):
        steps = wet[set_of_step == number]
        trend = np.arange(gauges, gauges + 3)
        needs_plane = basis in (THIN_PLATE, POLYHARMONIC)
        if not needs_plane or np.linalg.matrix_rank(terms[np.ix_(trend, present)], tol=1e-3) < 3:
            trend = trend[:1]
        unknowns = np.concatenate([present, trend])
        system = np.zeros((unknowns.size, unknowns.size))
        system[:, : present.size] = terms[np.ix_(unknowns, present)]
        system[: present.size, present.size :] = system[present.size :, : present.size].T
        known = np.zeros((unknowns.size, steps.size))
        known[: present.size] = depth_mm[np.ix_(steps, present)].T
        try:
            solved = np.linalg.solve(system, known)
        except np.linalg.LinAlgError:  # two thin-plate gauges, one length scale apart
            solved = np.linalg.lstsq(system, known)[0]
        coefficients[np.ix_(steps, unknowns)] = solved.T
    return coefficients


@kernel
def fill_radial(
    coefficients: Floats,
    gauge_x_m: Floats,
    gauge_y_m: Floats,
    basis: int,
    scale_m: float,
    x_m: Floats,
    y_m: Floats,
    rain_mm: Floats,
) -> None:
    terms = _terms(gauge_x_m, gauge_y_m, basis, scale_m, x_m, y_m)
    columns = np.arange(len(terms)).astype(np.uint32)
    blend(coefficients, np.arange(len(rain_mm)).astype(np.uint32), columns, terms, rain_mm)
    for step in range(rain_mm.shape[0]):
        for lane in range(rain_mm.shape[1]):
            rain_mm[step, lane] = max(rain_mm[step, lane], 0.0)
