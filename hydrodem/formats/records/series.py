"""Time series from users' tables."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from hydrodem.formats.records.faults import check_is_rain
from hydrodem.formats.records.joining import join_signals
from hydrodem.formats.records.repeats import without_repeats
from hydrodem.formats.records.signals import Signal, read_signals
from hydrodem.formats.tables.date_text import looks_like_stamp, parse_stamps
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.text import plain
from hydrodem.formats.tables.units import station_in
from hydrodem.support.durations import in_zone, parse_duration, parse_zone, tidy_stamps
from hydrodem.support.errors import InputError, from_keywords, some, suggest, warn
from hydrodem.support.files import find_files
from hydrodem.support.given import Duration, PathLike, SeriesLike
from hydrodem.support.progress import report_progress


def read_series(
    files: PathLike | Sequence[PathLike],
    *,
    zone: str | tzinfo | None = None,
    step: Duration | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read gauge records as they are downloaded: CSV, text, workbooks, JSON or ZIP, wide or long.

    Parameters
    ----------
    files : path, pattern, or list of these
    zone : str, optional
        The clock of stamps that carry no offset, such as "Europe/Madrid".
    step : duration, optional
        Put every signal on this step: rain keeps its total, and the rest are averaged.
    **options
        What would otherwise be guessed: `encoding`, `separator`, `decimal`, `sheet`,
        `header_line`, `time_column`, `name_column`, `value_columns`, `missing`, `day_first`,
        `stamps`, `quantity`, `unit`, `counter` and `rating`. docs/records.md explains each.

    Returns
    -------
    DataFrame
        A column per signal, in mm, m³/s or m, with NaN where a value is missing. It is indexed by
        the end of each period. `attrs["quantities"]` says what the files gave each column to be.
    """
    return read_record(files, zone, step, from_keywords(ReadOptions, options, "A reader option"))[0]


def read_record(
    files: PathLike | Sequence[PathLike],
    zone: str | tzinfo | None,
    step: Duration | None,
    options: ReadOptions,
    columns: Sequence[str | None] = (None,),
) -> tuple[pd.DataFrame, list[Signal]]:
    """The table, and how each of its parts was read.

    Only the faults of `columns` stop the read; None among them stands for all.
    """
    step_s = None if step is None else parse_duration(step, "step").total_seconds()
    paths, clock, signals = find_files(files), parse_zone(zone), []
    for done, path in enumerate(paths):
        report_progress("Reading records", done / len(paths))
        signals += read_signals(path, clock, options)
    source = some(paths, 3)
    if options.rating is not None:
        signals = [s for s in signals if "rating" in s.taken_as or s.quantity == "stage"]
        if not signals:
            raise InputError(f"{source} has no stage for the rating to turn into flow.")
    if options.quantity is not None:
        wanted = [s for s in signals if s.quantity == options.quantity or options.rating]
        if not wanted:
            raise _lacks(source, options.quantity, {s.name: s.quantity for s in signals})
        signals = wanted
    if options.quantity == "rain" and len({s.step_s for s in signals}) > 1:
        # A heading that is asked for is one gauge's, whichever files have it.
        signals = [replace(s, is_anonymous=False) if s.name in columns else s for s in signals]
    frame, signals = join_signals(_readable(signals, columns), step_s)
    frame.attrs = {
        "source": source,
        "quantities": {s.name: s.quantity for s in signals if s.quantity},
    }
    return frame, signals


def _readable(signals: list[Signal], columns: Sequence[str | None]) -> list[Signal]:
    """Less the empty and the faulty ones that nobody asked for."""
    names = list(dict.fromkeys(s.name for s in signals))
    asked = [_alike(names, column) if column else None for column in columns]
    faulty = {s.name for s in signals if s.fault}
    for signal in signals:
        if signal.fault and (None in asked or signal.name in asked):
            raise signal.fault
    filled = {s.name for s in signals if not s.is_blank}
    empty = [name for name in names if filled and name not in filled and name not in asked]
    if empty and None in asked:
        warn(f"{signals[0].file} has no values for {some(empty)}, left out as empty.", minor=True)
    return [s for s in signals if s.name not in faulty and s.name not in empty]


def _lacks(source: str, quantity: str, found: dict[str, str | None]) -> InputError:
    listed = some(f"{name} ({own})" for name, own in found.items())
    remedy = "Give a `rating` for the stage." if "stage" in found.values() else "Check the file."
    return InputError(f"{source} holds no {quantity}, only {listed}. {remedy}")


def as_series(
    source: SeriesLike,
    what: str,
    quantity: str | None = None,
    zone: tzinfo | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """A clean table from files, or from the user's own, less what is known not to be `quantity`.

    `zone` is the clock of its stamps, if they have none. Given a `column`, others may be absent.
    """
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if not isinstance(source, pd.DataFrame | pd.Series):
        if not all(
            isinstance(path, str | os.PathLike) for path in np.ravel(np.array(source, object))
        ):
            raise InputError(f"{what} has no times. Pass a pandas Series with a DatetimeIndex.")
        return read_record(source, zone, None, ReadOptions(quantity=quantity), [column])[0]
    name, quantities = source.attrs.get("source", what), source.attrs.get("quantities", {})
    frame = pd.DataFrame(source).rename(columns=str)
    frame.attrs = {}
    if not isinstance(frame.index, pd.DatetimeIndex):
        stamps = frame.select_dtypes(["datetime", "datetimetz"]).columns
        frame = frame.set_index(stamps[0]) if stamps.size else _with_text_stamps(frame, what)
    if frame.empty or frame.index.hasnans or frame.columns.has_duplicates:
        raise InputError(f"{what} is empty, lacks a stamp, or repeats a column's name.")
    if quantity is not None:
        frame = frame[[column for column in frame if quantities.get(column, quantity) == quantity]]
        if frame.columns.empty:
            raise _lacks(name, quantity, quantities)
    if column is not None and (own := _alike(list(frame), column)) is not None:
        frame = frame[[own]]
    try:
        frame = frame.astype(float).replace([np.inf, -np.inf], np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} holds something that is not a number: {error}.") from None
    frame = frame.set_axis(tidy_stamps(frame.index).rename("time"))
    if zone is not None and frame.index.tz is None and frame.index.has_duplicates:
        frame = frame.iloc[:: -1 if frame.index[0] > frame.index[-1] else 1]
        frame = frame.set_axis(in_zone(frame.index, zone, name))
    if frame.index.has_duplicates:
        frame = pd.DataFrame({c: without_repeats(frame[c], name, c) for c in frame})
    frame = frame.sort_index()
    for own in frame if quantity == "rain" else ():
        check_is_rain(frame[own], f"{name}, {own},")
    frame.attrs["source"] = name
    return frame


def _with_text_stamps(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """A table whose times are text, in its index or else in its first column."""
    if pd.api.types.is_numeric_dtype(frame.index) and frame.shape[1] > 1:
        frame = frame.set_index(frame.columns[0])
    text = pd.Series(frame.index.astype(str), range(1, len(frame) + 1))
    if text.empty or not looks_like_stamp(text.iloc[0]):
        raise InputError(f"{what} needs a DatetimeIndex, or a column of times.")
    return frame.set_axis(parse_stamps(text, what, None).index)


def _alike(names: list[str], column: str) -> str | None:
    for form in (str, plain, station_in):
        alike = [own for own in names if form(own) == form(column) != ""]
        if len(alike) == 1:
            return str(alike[0])
    return None


def find_column(frame: pd.DataFrame, column: str) -> str:
    """The column of that name; or of that name but for case and accents; or of that station."""
    if (found := _alike(list(frame), column)) is None:
        raise InputError(
            f"{frame.attrs['source']} has no column '{column}'. {suggest(column, list(frame))}"
        )
    return found


def pick_column(frame: pd.DataFrame, column: str | None) -> pd.DataFrame:
    """A table of the named column, or of the only one."""
    if column is not None:
        return frame[[find_column(frame, column)]]
    if frame.shape[1] > 1:
        name = frame.attrs["source"]
        raise InputError(f"{name} has several columns. Set `column` to one of: {some(frame)}.")
    return frame
