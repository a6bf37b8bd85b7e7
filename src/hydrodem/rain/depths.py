"""Recorded rain depths, put on the steps of a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrodem.arrays import Floats
from hydrodem.errors import InputError, some, warn
from hydrodem.records.clock import duration_text, usual_step_s
from hydrodem.records.timeaxis import TimeAxis, overlap_s, period_starts_s


def depths_on_steps(
    record: pd.DataFrame, axis: TimeAxis, extra_steps: int, *, columns_are_gauges: bool = True
) -> Floats:
    """Depths in mm by step and column, for the run and `extra_steps` more.

    A value is NaN where its column missed some of the step and another did not. Where all missed
    some, they give what they have; a step that none recorded is dry.
    """
    name = record.attrs["source"]
    ends_s = axis.seconds(record.index, name)
    edges_s = replace(axis, steps=axis.steps + extra_steps).edges_s
    table_step_s = usual_step_s(ends_s) or axis.step_s
    values = record.to_numpy()
    own_step_s = np.full(values.shape[1], table_step_s)
    if columns_are_gauges:
        own_step_s = _own_steps_s(values, ends_s, table_step_s)

    depth_mm, covered = np.empty((2, edges_s.size - 1, values.shape[1]))
    for step_s in np.unique(own_step_s):
        columns = np.flatnonzero(own_step_s == step_s)
        rows = np.flatnonzero((ends_s > -2 * step_s) & (ends_s < edges_s[-1] + 2 * step_s))
        if step_s > table_step_s:
            rows = rows[~np.isnan(values[np.ix_(rows, columns)]).all(axis=1)]
        part = values[np.ix_(rows, columns)].astype(float, copy=False)
        starts_s = period_starts_s(ends_s[rows], step_s)
        shared_s = overlap_s(edges_s, starts_s, ends_s[rows])
        _drop_negative(part, record.index[rows], record.columns[columns], name)
        known = ~np.isnan(part)
        covered[:, columns] = shared_s @ known / axis.step_s
        shared_s.data /= (ends_s[rows] - starts_s)[shared_s.indices]
        depth_mm[:, columns] = shared_s @ np.where(known, part, 0)

    best = covered.max(axis=1)
    _report_coverage(best[: axis.steps], ends_s, axis, name)
    if own_step_s.max() > axis.step_s:
        coarse = own_step_s > axis.step_s
        which = "" if coarse.all() else f" at {some(record.columns[coarse])}"
        warn(
            f"The rain in {name}{which} comes every {duration_text(own_step_s.max())} and was "
            f"spread evenly over steps of {duration_text(axis.step_s)}. Peaks may be too low."
        )
    depth_mm[covered < best[:, None] * (1 - 1e-9)] = np.nan
    return depth_mm


def _own_steps_s(values: Floats, ends_s: Floats, table_step_s: float) -> Floats:
    """Each column's step: an hourly gauge may sit in a 15-minute table, blank between its hours."""
    steps_s = np.full(values.shape[1], table_step_s)
    known = ~np.isnan(values)
    counts = known.sum(axis=0)
    for column in np.flatnonzero((counts >= 3) & (counts < 0.9 * len(values))):
        intervals_s = np.diff(ends_s[known[:, column]])
        if np.mean(intervals_s == intervals_s.min()) > 0.5:
            steps_s[column] = intervals_s.min()
    return steps_s


def _drop_negative(values: Floats, stamps: pd.Index, columns: Sequence[object], name: str) -> None:
    negative = values < 0
    if negative.any():
        row, column = np.argwhere(negative)[0]
        warn(
            f"{name} has {negative.sum():,} negative rain value(s), which were taken as missing. "
            f"The first is {values[row, column]:g} at {columns[column]}, {stamps[row]}."
        )
        values[negative] = np.nan


def _report_coverage(covered: Floats, ends_s: Floats, axis: TimeAxis, name: str) -> None:
    if not covered.any():
        raise InputError(
            f"The rain in {name} misses the period: it has no values from {axis.start} to "
            f"{axis.end}. Its stamps run from {axis.at(ends_s[0])} to {axis.at(ends_s[-1])}."
        )
    short = covered < 1 - 1e-9
    after = short & (axis.edges_s[1:] > ends_s[-1])
    if after.any():
        warn(
            f"The run outlasts the rain record in {name}, which ends at {axis.at(ends_s[-1])}. "
            "No more rain falls after that."
        )
    if (gaps := short & ~after).any():
        warn(
            f"No rain was recorded in {name} for all or part of {gaps.sum():,} step(s), and that "
            f"time counts as dry: {axis.describe(gaps)}."
        )
