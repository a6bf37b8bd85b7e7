"""Signals from many files and with different steps, as one table."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrodem.errors import InputError, some, warn
from hydrodem.limits import check_memory
from hydrodem.records.clock import duration_text, epoch_seconds, usual_step_s
from hydrodem.records.periods import mean_over_steps, overlap_s, period_starts_s
from hydrodem.records.signals import Signal
from hydrodem.records.times import DAY_S


def join_signals(signals: list[Signal], step_s: float | None) -> tuple[pd.DataFrame, list[Signal]]:
    """The table, and the signals under the names that they have in it."""
    zones = [signal.values.index.tz for signal in signals]
    if None in zones and any(zones):
        files = some(dict.fromkeys(s.file for s in signals if s.values.index.tz is None), 3)
        raise InputError(f"Some files give UTC offsets, and {files} none. Name its `zone`.")
    if zones[0] is not None:
        signals = [replace(s, values=s.values.tz_convert(zones[0])) for s in signals]
    signals = [replace(s, values=without_repeats(s.values, s.file, s.name)) for s in signals]
    signals = _named_apart(_on_one_step(signals, step_s))

    parts = defaultdict(list)
    for signal in signals:
        parts[signal.name].append(signal)
    columns = {
        name: without_repeats(
            pd.concat([s.values for s in own]), some({s.file: 0 for s in own}, 3), name
        )
        if own[1:]
        else own[0].values
        for name, own in parts.items()
    }
    index = signals[0].values.index
    for values in columns.values():
        index = index if index.equals(values.index) else index.union(values.index)
    check_memory(
        24.0 * len(index) * len(columns), "The joined table", "Read fewer files at a time."
    )
    return pd.DataFrame(columns, index, copy=len(columns) > 99).rename_axis("time"), signals


def without_repeats(values: pd.Series, source: str, name: str) -> pd.Series:
    """One value per stamp, in order. Rows that share a stamp must agree."""
    if not values.index.has_duplicates:
        return values if values.index.is_monotonic_increasing else values.sort_index()
    low, high = (values.groupby(level=0).agg(bound) for bound in ("min", "max"))
    if (differ := high - low > 1e-9).any():
        when = differ.idxmax()
        raise InputError(
            f"{source} gives {name} two values at {when}: {low[when]:g} and {high[when]:g}. "
            "Remove one; or, if the clock went back then, read it with its `zone`."
        )
    return low


def _named_apart(signals: list[Signal]) -> list[Signal]:
    """Signals that share a name are parts of one, unless they differ in quantity or in place.

    Files whose only name for a signal is such as "Caudal" are of different stations if they
    overlap by more than their ends. They then take their files' names.
    """
    groups = defaultdict(list)
    for signal in signals:
        groups[signal.name].append(signal)
    named = []
    for name, group in groups.items():
        if len({s.quantity for s in group} - {None}) > 1:
            group = [replace(s, name=f"{name} {s.quantity or ''}".strip()) for s in group]
        elif group[0].is_anonymous and len({s.stem for s in group}) > 1:
            stamps = pd.concat([s.values for s in group])
            spread = stamps.groupby(level=0).agg(["min", "max"])
            if (spread["min"] < spread["max"]).any() or len(spread) <= 0.6 * len(stamps):
                suffix = f" {name}" if len(groups) > 1 else ""
                group = [replace(s, name=s.stem + suffix) for s in group]
        named += group
    return named


def _on_one_step(signals: list[Signal], step_s: float | None) -> list[Signal]:
    """With a step, all are put on it. Without, rain is spread over the steps of the finest."""
    known: dict[int, float | None] = {}  # the columns of a wide table share their index
    for signal in signals:
        if id(signal.values.index) not in known:
            known[id(signal.values.index)] = usual_step_s(epoch_seconds(signal.values.index))
    steps_s = [known[id(signal.values.index)] for signal in signals]
    distinct = {
        int(step) for step, s in zip(steps_s, signals, strict=True) if step and s.values.size > 2
    }
    if step_s is None and len(distinct) < 2:
        return signals
    target_s = step_s or max(math.gcd(*distinct), min(60, *distinct))

    moved, spread, unknown = [], [], []
    for signal, own_s in zip(signals, steps_s, strict=True):
        if signal.quantity is None and own_s != target_s:
            unknown.append(signal.name)
        if (step_s and (signal.quantity or own_s == target_s)) or (
            signal.quantity == "rain" and own_s not in (None, target_s)
        ):
            spread += [signal.name] * (signal.quantity == "rain" and (own_s or 0) > target_s)
            signal = replace(signal, values=_resampled(signal, own_s or target_s, target_s))
        moved.append(signal)
    remedy = "Set quantity, to say whether to sum or to average."
    if unknown and step_s:
        raise InputError(f"Nothing says what {some(unknown)} measure(s). {remedy}")
    if unknown:
        warn(f"{some(unknown)} keep(s) a coarser step than the others. {remedy}")
    if spread:
        warn(
            f"The rain at {some(dict.fromkeys(spread))} was spread evenly "
            f"over steps of {duration_text(target_s)}."
        )
    return moved


def _resampled(signal: Signal, own_s: float, step_s: float) -> pd.Series:
    """Rain is summed or spread, so that its total stays. Anything else is averaged."""
    index, values = signal.values.index, signal.values.to_numpy()
    offset_s = index[0].utcoffset().total_seconds() if index.tz else 0  # steps fit the local clock
    ends_s = epoch_seconds(index) + offset_s
    starts_s = period_starts_s(ends_s, own_s)
    is_instant = signal.quantity != "rain" and own_s < DAY_S
    first, last = (
        math.floor((ends_s if is_instant else starts_s)[0] / step_s),
        math.ceil(ends_s[-1] / step_s),
    )
    check_memory(
        200.0 * (last - first),
        f"{signal.name}, on steps of {duration_text(step_s)},",
        "Use a longer step.",
    )
    edges_s, known = np.arange(first, max(last, first + 1) + 1) * float(step_s), ~np.isnan(values)
    if signal.quantity == "rain":
        shared_s = overlap_s(edges_s, starts_s[known], ends_s[known])
        covered = shared_s.sum(axis=1) / step_s
        shared_s.data /= (ends_s - starts_s)[known][shared_s.indices]
        result = np.where(covered > 0, shared_s @ values[known], np.nan)
        if (partial := (covered > 0) & (covered < 1 - 1e-9)).any():
            warn(
                f"{signal.name} covers {partial.sum():,} step(s) in part, "
                "and each holds only what was recorded."
            )
    else:
        result = mean_over_steps(
            edges_s, ends_s[known], values[known], own_s, are_means=not is_instant
        )
    stamps = pd.to_datetime((edges_s[1:] - offset_s).astype(np.int64), unit="s").as_unit("s")
    return pd.Series(result, stamps.tz_localize("UTC").tz_convert(index.tz) if index.tz else stamps)
