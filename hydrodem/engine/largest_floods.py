"""The largest floods of a long run: when they came, how wet the soil was, and their scores."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydrodem.engine.default_period import concentration_s
from hydrodem.engine.points import Point
from hydrodem.engine.scores import scores
from hydrodem.engine.solution import Upstream
from hydrodem.formats.records.observed import Pairing
from hydrodem.support.arrays import Floats
from hydrodem.support.given import Json
from hydrodem.support.time_axis import TimeAxis

LARGEST = 10  # the floods that are drawn, and whose medians are given
PER_YEAR = 3  # that are listed
WINDOW_HOURS = 56, 64  # before and after the peak; more, where concentration takes over a day
BEGUN = 0.1  # a storm has begun once this share of the rain before its peak has fallen
COLUMNS = ["point", "rank", "start", "end", "peak_time", "peak_m3s", "volume_m3", "rain_mm"]


class Window(NamedTuple):
    first: int
    peak: int
    end: int

    @property
    def steps(self) -> slice:
        return slice(self.first, self.end)


def largest_windows(flow_m3s: Floats, point: Point, axis: TimeAxis, count: int) -> list[Window]:
    """Floods that do not overlap, the highest first. A flow of NaN holds none."""
    hour_s = 3600 * max(concentration_s(point.basin, "temez") / 86400, 1)
    before, after = (math.ceil(hours * hour_s / axis.step_s) for hours in WINDOW_HOURS)
    padded = pd.Series(np.pad(np.nan_to_num(flow_m3s), (0, after)))
    highest = padded.rolling(before + after, min_periods=1).max().to_numpy()[after - 1 : -1]
    peaks, found = np.flatnonzero((flow_m3s == highest) & (flow_m3s > 0)), list[Window]()
    for peak in peaks[np.argsort(-flow_m3s[peaks], kind="stable")].tolist():
        if all(abs(peak - other.peak) >= before + after for other in found):
            found.append(Window(max(peak - before, 0), peak, min(peak + after, axis.steps)))
        if len(found) == count:
            break
    return found


def scores_in(window: Window, pairing: Pairing, flow_m3s: Floats, axis: TimeAxis) -> Json:
    own = pairing.where(
        (pairing.starts_s >= window.first * axis.step_s)
        & (pairing.ends_s <= window.end * axis.step_s)
    )
    if own.flow_m3s.size < 2:
        return {}
    found = scores(own.ends_s, own.flow_m3s, own.weights @ flow_m3s)
    return {"observed_peak_m3s": float(own.flow_m3s.max()), **found}


def flood_rows(point: Point, above: Upstream, axis: TimeAxis) -> Iterator[Json]:
    """Floods are ranked by the observed flow where there is one, and else by the simulated."""
    flow_m3s, rain_mm, stamps = above.flow_m3s, point.in_mm(above.rain_m3), axis.stamps
    ranked_m3s, observed = flow_m3s, point.observed.trusted if point.observed else None
    if observed is not None:
        means_m3s = observed.step_means_m3s()
        ranked_m3s = np.where(np.isnan(means_m3s), flow_m3s, means_m3s)
    count = max(LARGEST, round(PER_YEAR * axis.days / 365))
    for rank, window in enumerate(largest_windows(ranked_m3s, point, axis, count), start=1):
        own_m3s = flow_m3s[window.steps]
        values = (
            point.name,
            rank,
            axis.at(window.first * axis.step_s),
            stamps[window.end - 1],
            stamps[window.first + own_m3s.argmax()],
            float(own_m3s.max()),
            float(own_m3s.sum()) * axis.step_s,
            float(rain_mm[window.steps].sum()),
        )
        row: Json = dict(zip(COLUMNS, values, strict=True))
        if above.wet_m2.size:
            fallen_mm = rain_mm[window.first : window.peak + 1].cumsum()
            begun = window.first + int(np.argmax(fallen_mm >= BEGUN * fallen_mm[-1]))
            row["wetness"] = float(point.mean_of(above.wet_m2[max(begun - 1, 0)]))
        yield row | (scores_in(window, observed.pairing, flow_m3s, axis) if observed else {})


def medians(rows: list[Json]) -> Json:
    """Over the largest floods: the NSE, the size of the peak's error, and the wetness."""
    table, found = pd.DataFrame(rows[:LARGEST], columns=["nse", "peak_error", "wetness"]), {}
    for name, values in table.astype(float).items():
        if values.notna().any():
            own = values.abs() if name == "peak_error" else values
            found[f"flood_{name}"] = float(own.median())
    return found
