"""The period and step of a run, where the user leaves them out."""

from collections.abc import Sequence
from datetime import tzinfo

import pandas as pd

from hydrodem.basins.basin import Basin
from hydrodem.processes.rain.source import Rain
from hydrodem.processes.rain.synthetic import SyntheticRain
from hydrodem.support.durations import parse_duration
from hydrodem.support.given import Duration, Moment
from hydrodem.support.time_axis import UNDATED_START, TimeAxis, parse_moment
from hydrodem.terrain.concentration import Surface
from hydrodem.terrain.network import Network

STEPS_MIN = (1, 2, 5, 10, 15, 30, 60)
DRAINING_TIMES = 4  # of concentration, after a synthetic storm


def time_axis(
    rain: Rain,
    basins: Sequence[Basin],
    network: Network,
    start: Moment | None,
    end: Moment | None,
    step: Duration | None,
    zone: str | tzinfo | None,
) -> TimeAxis:
    reuse = network.reuse
    if start is not None and end is not None and step is not None:
        return reuse(_between, start, end, step, zone, False)
    if isinstance(rain, SyntheticRain):
        first = parse_moment(UNDATED_START if start is None else start, "start")
        own_step = reuse(_fine_step, basins) if step is None else parse_duration(step, "step")
        draining_s = DRAINING_TIMES * max(
            reuse(concentration_s, basin, "temez") for basin in basins
        )
        lasts_s = rain.lasts_s(network, own_step.total_seconds()) + draining_s
        last = first + pd.Timedelta(seconds=lasts_s).ceil("h")
    else:
        first, last, own_step = reuse(type(rain).span, rain, zone is not None)
    return reuse(
        _between,
        first if start is None else start,
        last if end is None else end,
        own_step if step is None else step,
        zone,
        end is None,
    )


def concentration_s(basin: Basin, formula: str) -> float:
    return 3600 * basin.measures.concentration_hours(formula, Surface())


def longest_step_s(basin: Basin) -> float:
    """That still shows the basin's peak."""
    return concentration_s(basin, "kirpich") / 5


def _fine_step(basins: Sequence[Basin]) -> pd.Timedelta:
    """A tenth of the shortest concentration time, or less."""
    longest_s = min(concentration_s(basin, "kirpich") for basin in basins) / 10
    return pd.Timedelta(minutes=max(m for m in STEPS_MIN if m == 1 or 60 * m <= longest_s))


def _between(
    start: Moment, end: Moment, step: Duration, zone: str | tzinfo | None, round_up: bool
) -> TimeAxis:
    return TimeAxis.between(start, end, step, zone, round_up=round_up)
