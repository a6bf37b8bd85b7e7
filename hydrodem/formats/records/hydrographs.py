"""A known flow that is to be routed: from a gauge, from a run, or against elapsed time."""

import json
import os
import re
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from hydrodem.formats.records.observed import KINDS
from hydrodem.formats.records.series import as_series, pick_column, read_record
from hydrodem.formats.tables.curves import flow_factor, level_factor, numeric_columns
from hydrodem.formats.tables.date_text import looks_like_stamp
from hydrodem.formats.tables.numbers import parse_numbers
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.reading import read_table, read_tables
from hydrodem.formats.tables.table import Key, Table
from hydrodem.formats.tables.text import plain
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import DAY_S, duration_text, epoch_seconds, parse_zone, usual_step_s
from hydrodem.support.errors import InputError, check_choice, from_keywords, quietly, some, warn
from hydrodem.support.given import Json, Moment, SeriesLike
from hydrodem.support.period_means import GAP_STEPS, period_starts_s
from hydrodem.support.time_axis import UNDATED_START, TimeAxis

_SECONDS_IN = {
    r"s|sec|seg|seconds?|segundos?": 1,
    r"min|mins|minutes?|minutos?": 60,
    r"h|hr|hrs|hours?|horas?": 3600,
    r"d|days?|dias?": DAY_S,
}
_TIME_WORDS = r"time|tiempo|t|elapsed|en|in"
_CLOCK = re.compile(r"^(\d+):([0-5]\d)(?::([0-5]\d))?$")
_CLOCKS = Key(lambda cell: bool(_CLOCK.match(cell)), "times")


@dataclass(frozen=True, eq=False)
class Hydrograph:
    """Flow in m³/s over a chain of spans: straight between instants, or level over a mean."""

    name: str
    start: pd.Timestamp
    edges_s: Floats  # from `start`
    first_m3s: Floats  # at the beginning of each span
    last_m3s: Floats
    are_means: bool
    is_dated: bool
    gap: str = ""  # the longest, if it has any

    @property
    def stamps(self) -> pd.DatetimeIndex:
        return (self.start + pd.to_timedelta(self.edges_s, unit="s")).rename("time")

    @property
    def instants_m3s(self) -> Floats:
        """At each edge. Between two means, it is halfway."""
        inner = (self.last_m3s[:-1] + self.first_m3s[1:]) / 2
        return np.concatenate([self.first_m3s[:1], inner, self.last_m3s[-1:]])

    def on(
        self, axis: TimeAxis, extra_steps: int, start: Moment | None, must_cover: bool
    ) -> tuple[float, Floats]:
        """The flow at a run's start, and its mean over each step. `start` moves its beginning."""
        if start is not None:
            own_s = self.edges_s + axis.seconds_to(start, "start")
        else:
            own_s = axis.seconds(self.stamps, self.name) if self.is_dated else self.edges_s
        if own_s[0] >= axis.edges_s[-1] or own_s[-1] <= 0:
            raise InputError(
                f"{self.name} runs from {axis.at(own_s[0])} to {axis.at(own_s[-1])}, and misses "
                "the run. To move it, give the inflow a `start`."
            )
        if must_cover and (own_s[0] > axis.step_s or own_s[-1] < axis.edges_s[-1]):
            raise InputError(
                f"{self.name} runs only from {axis.at(own_s[0])} to {axis.at(own_s[-1])}. With "
                "replaces_upstream it must cover the run, or the river would be dry for the rest."
            )
        least_m3s = 0.01 * self.instants_m3s.max()
        for is_cut, side, at_s in (
            (own_s[0] > 0 and self.first_m3s[0] > least_m3s, "before", own_s[0]),
            (own_s[-1] < axis.edges_s[-1] and self.last_m3s[-1] > least_m3s, "after", own_s[-1]),
        ):
            if is_cut:
                warn(f"{self.name} has no values {side} {axis.at(at_s)}, and adds no water then.")
        edges_s = np.arange(axis.steps + extra_steps + 1) * axis.step_s
        span = np.clip(np.searchsorted(own_s, edges_s, "right") - 1, 0, own_s.size - 2)
        into_s, lengths_s = np.clip(edges_s, own_s[0], own_s[-1]) - own_s[span], np.diff(own_s)
        flow_m3s = (
            self.first_m3s[span] + (self.last_m3s - self.first_m3s)[span] * into_s / lengths_s[span]
        )
        whole_m3 = np.append(0, (lengths_s * (self.first_m3s + self.last_m3s) / 2).cumsum())
        volume_m3 = whole_m3[span] + into_s * (self.first_m3s[span] + flow_m3s) / 2
        return flow_m3s[0] * (own_s[0] <= 0), np.maximum(np.diff(volume_m3), 0) / axis.step_s


def read_hydrograph(
    source: SeriesLike,
    column: str | None = None,
    kind: str | None = None,
    zone: str | tzinfo | None = None,
    *,
    is_level: bool = False,
    **options: Any,
) -> Hydrograph:
    """Values are instants; unless `kind` says "mean", or they are daily, or a run wrote them."""
    record, is_dated = _record(source, column, zone, options, None if is_level else "flow")
    name, flow = record.attrs["source"], pick_column(record, column).iloc[:, 0]
    if (flow < 0).any() and not is_level:
        raise InputError(f"{name} has a negative flow at {flow.index[(flow < 0).argmax()]}.")
    if len(known := flow.dropna()) < 2:
        raise InputError(f"{name} has under two values" + " of flow" * (not is_level) + ".")
    times_s, flow_m3s = epoch_seconds(known.index).astype(float), known.to_numpy(copy=True)
    step_s = usual_step_s(times_s) or 1.0
    is_mean = (is_dated and step_s >= DAY_S) or _is_from_a_run(source)
    kind = kind or getattr(source, "attrs", {}).get("kind") or KINDS[is_mean]
    check_choice("The kind of flow", kind, KINDS)
    if np.isnan(flow.iloc[[0, -1]]).any():
        warn(f"{name} has values only from {known.index[0]} to {known.index[-1]}.")
    lost, gap = flow[known.index[0] : known.index[-1]].isna(), ""
    apart_s = np.diff(times_s)  # elapsed time may be uneven on purpose, but not in one place alone
    is_lone = (apart_s[1:-1] > 2.5 * apart_s[:-2]) & (apart_s[:-2] == apart_s[2:])
    if (
        lost.any()
        or (apart_s > GAP_STEPS * step_s if is_dated else is_lone & (apart_s[2:] >= 60)).any()
    ):
        longest = np.diff(times_s).argmax()
        elapsed = f"{times_s[longest] - pd.Timestamp(UNDATED_START).timestamp():.0f} s"
        gap = f"{name} has no value for {duration_text(apart_s[longest])} after "
        gap += f"{known.index[longest] if is_dated else elapsed}."
        warn(f"{gap} Gaps are bridged by straight lines, which may miss a peak.")
    if kind == "instant":
        first_m3s, last_m3s = flow_m3s[:-1], flow_m3s[1:]
    else:
        edges_s = np.union1d(period_starts_s(times_s, step_s), times_s)
        first_m3s = last_m3s = np.interp(edges_s[1:], times_s, flow_m3s)
        times_s = edges_s
    start = known.index[0] + pd.Timedelta(seconds=times_s[0] - epoch_seconds(known.index)[0])
    if not is_dated:  # elapsed time keeps its own zero
        start = pd.Timestamp(UNDATED_START)
    edges_s = times_s - start.timestamp()
    return Hydrograph(name, start, edges_s, first_m3s, last_m3s, kind == "mean", is_dated, gap)


def _record(
    source: SeriesLike,
    column: str | None,
    zone: str | tzinfo | None,
    options: Json,
    quantity: str | None,
) -> tuple[pd.DataFrame, bool]:
    listed = source if isinstance(source, list) else [source]
    is_files = all(isinstance(own, str | os.PathLike) for own in listed)
    try:
        if is_files:
            asked = from_keywords(ReadOptions, options | {"quantity": quantity}, "A reader option")
            return read_record(source, zone, None, asked, [column])[0], True
        if not isinstance(getattr(source, "index", None), pd.TimedeltaIndex):
            return as_series(source, "The inflow", quantity, parse_zone(zone), column), True
        timed = cast(pd.Series, source)
        source = timed.set_axis(pd.Index(timed.index.total_seconds(), name="seconds"))
    except InputError as error:
        try:
            record = _against_elapsed_time(source, quantity)
        except LookupError:
            raise error from None
        return record, False
    return _against_elapsed_time(source, quantity), False


def _against_elapsed_time(source: SeriesLike, quantity: str | None) -> pd.DataFrame:
    """From a table with a column such as `time_min` or `hours`."""
    timed = _in_hours_and_minutes(source)
    try:
        table = timed or read_table(source, "The inflow")
    except InputError:
        raise LookupError from None
    columns = numeric_columns(table)
    if len(columns) < 2 or looks_like_stamp(table.text(0).iloc[0]):
        raise LookupError
    units_s = {column: _seconds_in(table.headings[column]) for column in columns}
    columns.sort(key=lambda column: units_s[column] is None)
    if (unit_s := units_s[columns[0]]) is None:
        raise InputError(
            f"{table.name} needs dates, or a column of elapsed time such as time_min or "
            f"time_hours. It has: {some(table.headings)}."
        )
    values = parse_numbers(table, columns, ReadOptions())
    if not (rises := np.diff(seconds := np.round(values[:, 0] * unit_s)) > 0).all():
        line = table.cells.index[rises.argmin() + 1]
        raise InputError(f"{table.name}, line {line}: the time must rise, by a second or more.")
    record = pd.DataFrame(
        values[:, 1:]
        * [(flow_factor if quantity else level_factor)(table.headings[c]) for c in columns[1:]],
        pd.Timestamp(UNDATED_START) + pd.to_timedelta(seconds, unit="s"),
        [table.headings[column] for column in columns[1:]],
    )
    record.attrs["source"] = table.name
    return record


def _in_hours_and_minutes(source: SeriesLike) -> Table | None:
    """A file with times such as 0:00, 0:30, 25:00. From any other start, they may be of the day."""
    if not isinstance(source, str | os.PathLike):
        return None
    try:
        with quietly():
            table = read_tables(source, _CLOCKS, ReadOptions())[0]
    except InputError:
        return None
    if any(map(looks_like_stamp, table.cells.iloc[0].astype(str))):
        return None
    times = table.text(table.key)
    parts = times.str.extract(_CLOCK).astype(float)
    seconds = (parts.fillna(0) @ [3600, 60, 1]).astype(int)
    if seconds.iloc[0] or parts[0].isna().any():
        raise InputError(
            f"{table.name} has times with no date. Add the dates; or, for elapsed time, give "
            "hours and minutes from 0:00 in every row, or a column such as time_min."
        )
    if parts[2].isna().all():
        warn(f"{table.name}: times such as {times.iloc[-1]} are taken as hours and minutes.")
    cells, headings = table.cells.copy(), list(table.headings)
    cells[table.key], headings[table.key] = seconds.astype(str).astype(object), "seconds"
    return replace(table, headings=headings, cells=cells)


def _seconds_in(heading: str) -> int | None:
    words = re.sub(rf"\b({_TIME_WORDS})\b", "", plain(heading)).strip()
    return next((s for unit, s in _SECONDS_IN.items() if re.fullmatch(unit, words)), None)


def _is_from_a_run(source: SeriesLike) -> bool:
    """Whether it is a run's hydrographs, still beside that run's summary."""
    if not isinstance(source, str | os.PathLike):
        return False
    if Path(source).name not in ("hydrographs.csv", "river_hydrographs.csv", "dams.csv"):
        return False
    try:
        return "engine_seconds" in json.loads(Path(source).with_name("summary.json").read_bytes())
    except (OSError, ValueError, TypeError):
        return False
