"""What a soil that remembers asks of a run: evaporation, unbroken rain, and the time before."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hydrodem.processes.rain.field import RainField
from hydrodem.processes.runoff.losses.law import Demand
from hydrodem.processes.runoff.losses.soil_moisture import LONGEST_SUBSTEP_S
from hydrodem.support.durations import parse_duration
from hydrodem.support.errors import InputError
from hydrodem.support.given import Duration
from hydrodem.support.limits import MAX_STEPS
from hydrodem.support.time_axis import TimeAxis, spans_of

LONGEST_GAP = "2d"
MOST_UNRECORDED = 0.25  # of a warm-up, at its beginning


def warm_up_axis(axis: TimeAxis, warm_up: Duration) -> TimeAxis:
    """The steps before a run. The soil needs none shorter than an hour."""
    step_s = max(axis.step_s, float(LONGEST_SUBSTEP_S))
    steps = math.ceil(parse_duration(warm_up, "warm_up").total_seconds() / step_s)
    if steps > MAX_STEPS:
        raise InputError(f"The warm_up has {steps:,} steps, past the limit of {MAX_STEPS:,}.")
    return TimeAxis(axis.at(-steps * step_s), step_s, steps, is_warm_up=True)


@contextmanager
def blaming_warm_up(axis: TimeAxis) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"In the warm-up, from {axis.start:%Y-%m-%d %H:%M} to {axis.end:%Y-%m-%d %H:%M}: "
            f"{error} The records must cover all of warm_up; daily ones will do."
        ) from None


def check_gaps(rain: RainField, axis: TimeAxis, longest_gap: Duration | None) -> None:
    """Refuse a gap that would dry the soil out. An event may go on after its record, to drain."""
    longest_s = parse_duration(longest_gap or LONGEST_GAP, "longest_gap").total_seconds()
    refused = np.zeros(axis.steps, bool)
    for first, end in spans_of(rain.unrecorded[: axis.steps]):
        is_draining = end == axis.steps and not (axis.is_long or axis.is_warm_up)
        is_late = (
            axis.is_warm_up and not (first or longest_gap) and end > MOST_UNRECORDED * axis.steps
        )
        refused[first:end] = is_late or (
            (end - first) * axis.step_s > longest_s and not is_draining
        )
    if refused.any():
        days = math.ceil(np.diff(spans_of(refused)).max() * axis.step_s / 86400)
        raise InputError(
            f"The rain has a gap too long for the soil to be right after it: "
            f"{axis.describe(refused)}. Fill it in, or accept it as dry with "
            f'longest_gap = "{days}d" '
            "under [time]."
        )


def no_demand(rain: RainField) -> Demand:
    return Demand(np.zeros((len(rain.series), 1)))
