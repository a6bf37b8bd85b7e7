"""Floods made with known parameters, to be fitted."""

from functools import cache

import numpy as np
from builders import START, series, valley_basin

import hydrodem as hd

ALPHAS, Q0S = [8e-6, 1.5e-4], [5e-8, 5e-8]
FIRST_M3S = 1.0


@cache
def basin():
    return valley_basin(12, 7, 800.0, name="gauge")


def storm(first_mm=80, second_mm=50, lag=50, steps=160):
    """Two bursts, at half-hour steps."""
    step = np.arange(steps)
    bursts = [np.exp(-0.5 * ((step - at) / 2.5) ** 2) for at in (16, 16 + lag)]
    depth_mm = first_mm * bursts[0] / bursts[0].sum() + second_mm * bursts[1] / bursts[1].sum()
    return series(depth_mm.round(2), "30min")


def truth(moisture=0.7):
    return {
        "losses": hd.CurveNumber(
            70, moisture=moisture, initial_abstraction_ratio=0.1, recovery="24h"
        ),
        "reservoirs": hd.LinearReservoirs(ALPHAS, Q0S, initial_flow_m3s=FIRST_M3S),
        "routing": hd.ManningRouting(channel_n=0.06, hillslope_n=0.1),
    }


def observe(rain, parameters, noise=0.02, seed=0):
    flow = hd.simulate(basin(), hd.UniformRain(rain), **parameters).hydrographs["gauge"]
    flow *= 1 + noise * np.random.default_rng(seed).standard_normal(len(flow))
    flow[START] = FIRST_M3S if "reservoirs" in parameters else 0
    flow = flow.sort_index()
    flow.attrs["kind"] = "mean"
    return flow


def unfitted(rain, flow, **parameters):
    parameters.setdefault("losses", hd.CurveNumber(70))
    parameters.setdefault("routing", hd.ManningRouting())
    return hd.simulate(basin(), hd.UniformRain(rain), observed=flow, **parameters)


def values_of(calibration):
    table = calibration.parameters
    return dict(zip((table.key + " " + table.event).str.strip(), table.value, strict=True))
