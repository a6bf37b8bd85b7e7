"""How long a basin takes to answer its rain."""

from typing import NamedTuple

import numpy as np

from hydrodem.engine.model import Model
from hydrodem.engine.solution import Upstream
from hydrodem.support.durations import DAY_S
from hydrodem.support.time_axis import LONG_RUN_DAYS


class Lags(NamedTuple):
    """From the centroid of the net rain; None with none, or no flow from it, or in a long run."""

    lag_hours: float | None  # to the peak
    centroid_lag_hours: float | None  # to the centroid of the runoff, as far as the run goes


def lags_hours(above: Upstream, model: Model, cell: int) -> Lags:
    """The runoff is the flow above its lowest so far, which leaves out the baseflow."""
    flow_m3s, first_m3s = above.flow_m3s, model.initial_flow_m3s
    base_m3s = np.minimum(np.minimum.accumulate(flow_m3s), first_m3s[min(cell, first_m3s.size - 1)])
    runoff_m3s = flow_m3s - base_m3s
    is_long = flow_m3s.size * model.step_s >= LONG_RUN_DAYS * DAY_S
    if is_long or np.isnan(above.net_rain_step) or runoff_m3s.max() <= 1e-9 * flow_m3s.max():
        return Lags(None, None)
    steps = runoff_m3s.argmax(), np.average(np.arange(flow_m3s.size), weights=runoff_m3s)
    return Lags(*(float(step - above.net_rain_step) * model.step_s / 3600 for step in steps))
