"""Scoring events and gauges that were left out of the fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hydrodem.analyses.calibration.chain import run_chains
from hydrodem.analyses.calibration.events import Event, Gauge
from hydrodem.analyses.calibration.options import Options
from hydrodem.analyses.calibration.search import search
from hydrodem.analyses.calibration.space import Space
from hydrodem.analyses.calibration.trials import Trials
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import quietly

MOST_FOLDS = 4  # more gauges than this are left out in groups

Rows = Iterator[dict[str, object]]


def validate(whole: Trials, best: Floats, options: Options) -> list[dict[str, object]]:
    """Each event is left out in turn; or of one event each gauge, unless the user left some out."""
    rows: list[dict[str, object]] = []
    if whole.events[1:]:
        rows += _without_events(whole, options)
    elif not whole.events[0].spare:
        rows += _without_gauges(whole, options)
    for event in whole.events:
        rows += _at_gauges(whole, event, event.spare, best)
    return rows


def _without_events(whole: Trials, options: Options) -> Rows:
    """An event's own parameters are first the others' mean, as in a forecast; then fitted."""
    for event in whole.events:
        others = [other for other in whole.events if other is not event]
        space = whole.space.only([None, *(other.name for other in others)])
        best = _fit(whole, others, space, options, event.name)

        alone = Trials([event], whole.space.only([None, event.name]), whole.score, whole.pool)
        keys = np.array([free.key for free in space.free])
        blind = np.array([best[keys == free.key].mean() for free in alone.space.free])
        yield from _scores(alone, blind, "others", "event")
        if (own := whole.space.only([event.name])).free:
            values = alone.space.values(blind, event.name)
            held = replace(event, inputs=alone.inputs(blind, event))
            refit = Trials([held], replace(own, fixed=values), whole.score, whole.pool)
            start = blind[[free.event is not None for free in alone.space.free]]
            search(refit, [start], 150 * len(own.free), options.seed, f"Validating on {event.name}")
            yield from _scores(refit, refit.best, "fitted", "event")


def _without_gauges(whole: Trials, options: Options) -> Rows:
    """The gauges are dealt by area, so that each group has small basins and large ones."""
    (event,) = whole.events
    gauges = sorted(event.gauges, key=lambda gauge: gauge.area_km2)
    for fold in range(min(len(gauges), MOST_FOLDS) if gauges[1:] else 0):
        left_out = gauges[fold::MOST_FOLDS]
        others = replace(event, gauges=[gauge for gauge in event.gauges if gauge not in left_out])
        names = ", ".join(gauge.name for gauge in left_out)
        yield from _at_gauges(
            whole, event, left_out, _fit(whole, [others], whole.space, options, names)
        )


def _fit(
    whole: Trials, events: Sequence[Event], space: Space, options: Options, without: str
) -> Floats:
    """From a start of its own, which knows nothing of what was left out."""
    trials = Trials(events, space, whole.score, whole.pool)
    with quietly():
        start = space.shares_of({n: chain.inputs for n, chain in run_chains(events, space).items()})
    search(trials, [start], options.trials, options.seed, f"Fitting without {without}")
    return trials.best


def _at_gauges(whole: Trials, event: Event, gauges: list[Gauge], shares: Floats) -> Rows:
    if gauges:
        trials = Trials([replace(event, gauges=gauges)], whole.space, whole.score, whole.pool)
        yield from _scores(trials, shares, "others", "gauge")


def _scores(trials: Trials, shares: Floats, own: str, left_out: str) -> Rows:
    (event,) = trials.events
    for gauge, flow_m3s in zip(event.gauges, next(trials.flows_m3s([shares])), strict=True):
        names = {"event": event.name, "point": gauge.name, "own_parameters": own}
        yield {**names, **gauge.scores(flow_m3s), "left_out": left_out}
