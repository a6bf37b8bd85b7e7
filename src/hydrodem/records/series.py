"""Time series from users' tables."""

import os
from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from hydrodem.errors import InputError, some, suggest, warn
from hydrodem.files import PathLike, find_files
from hydrodem.records.clock import epoch_seconds, in_zone, parse_zone, tidy_stamps, usual_step_s
from hydrodem.records.numbers import holds_numbers, parse_numbers
from hydrodem.records.options import ReadOptions
from hydrodem.records.stamps import looks_like_stamp, parse_stamps
from hydrodem.records.tables import Table, read_table
from hydrodem.records.text import plain

SeriesLike = Any  # paths or patterns, a DataFrame, a Series or a DataArray


def read_series(
    files: PathLike | Sequence[PathLike], *, zone: str | tzinfo | None = None, **options: Any
) -> pd.DataFrame:
    """Read tables of a time column and one column per signal.

    Parameters
    ----------
    files : path, pattern, or list of these
    zone : str, optional
        The clock of stamps that carry no offset, such as "Europe/Madrid".
    **options
        What would otherwise be guessed: `encoding`, `separator`, `decimal`, `day_first`, and
        `stamps` ("end" or "start" of each period).

    Returns
    -------
    DataFrame
        Indexed by the end of each period, in order, with NaN where a value is missing.
    """
    paths = find_files(files)
    frames = [_read_file(path, parse_zone(zone), ReadOptions(**options)) for path in paths]
    if len({frame.index.tz is None for frame in frames}) > 1:
        raise InputError(f"Only some of {some(paths)} give UTC offsets. Name the others' `zone`.")
    if frames[0].index.tz is not None:
        frames = [frame.tz_convert(frames[0].index.tz) for frame in frames]
    joined = _without_repeats(pd.concat(frames), some(paths, 3))
    joined.attrs["source"] = some(paths, 3)
    return joined


def as_series(source: SeriesLike, what: str) -> pd.DataFrame:
    """A clean table from files, or from the user's own DataFrame or Series."""
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if not isinstance(source, pd.DataFrame | pd.Series):
        if not all(
            isinstance(path, str | os.PathLike) for path in np.ravel(np.array(source, object))
        ):
            raise InputError(f"{what} has no times. Pass a pandas Series with a DatetimeIndex.")
        return read_series(source)
    frame = pd.DataFrame(source).rename(columns=str)
    if not isinstance(frame.index, pd.DatetimeIndex):
        stamps = frame.select_dtypes(["datetime", "datetimetz"]).columns
        frame = frame.set_index(stamps[0]) if stamps.size else _with_text_stamps(frame, what)
    if frame.empty or frame.index.hasnans or frame.columns.has_duplicates:
        raise InputError(f"{what} is empty, lacks a stamp, or repeats a column's name.")
    try:
        frame = frame.astype(float).replace([np.inf, -np.inf], np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} holds something that is not a number: {error}.") from None
    name = source.attrs.get("source", what)
    frame = _without_repeats(frame.set_axis(tidy_stamps(frame.index)), name)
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


def pick_column(frame: pd.DataFrame, column: str | None) -> pd.DataFrame:
    """A table of the named column, or of the only one."""
    name = frame.attrs["source"]
    if column is None:
        if frame.shape[1] > 1:
            raise InputError(f"{name} has several columns. Set `column` to one of: {some(frame)}.")
        return frame
    alike = [column] if column in frame else [own for own in frame if plain(own) == plain(column)]
    if len(alike) != 1:
        raise InputError(f"{name} has no column '{column}'. {suggest(column, list(frame))}")
    return frame[alike]


def _read_file(path: str, zone: tzinfo | None, options: ReadOptions) -> pd.DataFrame:
    table = read_table(path, looks_like_stamp, "dates", options)
    stamp_text, hour_column = table.cells[table.key], _hour_column(table)
    if hour_column is not None:
        stamp_text = stamp_text.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
        stamp_text = (stamp_text + " " + table.cells[hour_column]).str.strip()
    index, has_hours = parse_stamps(stamp_text, path, options.day_first)

    columns = [
        column
        for column, heading in enumerate(table.headings)
        if column not in (table.key, hour_column)
        and holds_numbers(table.cells[column])
        and (heading or not any(table.headings))
    ]
    names = [table.headings[column] or f"column {column + 1}" for column in columns]
    if not names:
        raise InputError(f"{path} has dates, but no column of numbers with a heading.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{path} has more than one column called {some(repeated)}.")
    frame = pd.DataFrame(parse_numbers(table, columns, options.decimal), tidy_stamps(index), names)
    if frame.index[0] > frame.index[-1]:
        frame = frame.iloc[::-1]

    if not has_hours and options.stamps is None:
        warn(
            f"{path} has dates with no hour, so each row is taken to cover that day, to 24:00. "
            'Set stamps to "start" to confirm it, or to "end" if the dates close their periods.'
        )
    opens = options.stamps == "start" or (not has_hours and options.stamps is None)
    step_s = usual_step_s(np.unique(epoch_seconds(frame.index))) or 86400
    shift = pd.Timedelta(seconds=(step_s if has_hours else 86400) if opens else 0)
    if step_s >= 86400:  # a day ends at the same hour, even when the clock changes in it
        frame.index, shift = frame.index + shift.as_unit("s"), pd.Timedelta(0)
    if zone is not None:
        frame.index = in_zone(frame.index, zone, path)
    frame.index += shift.as_unit("s")
    return frame


def _hour_column(table: Table) -> int | None:
    """The column that holds the hour, where that is apart from the date."""
    for column in table.cells:
        if table.cells[column].head(50).str.match(r"\d{1,2}:\d\d").all():
            return int(column)
    named = table.find("hora", "hour")
    return None if named == table.key else named


def _without_repeats(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """One row per stamp, in order. Rows that share a stamp must agree."""
    frame = frame.rename_axis("time")
    if not frame.index.has_duplicates:
        return frame.sort_index()
    groups = frame.groupby(level=0)
    low, high = groups.min(), groups.max()
    for row, column in np.argwhere((low < high).to_numpy())[:1]:
        raise InputError(
            f"{name} gives {low.columns[column]} two values at {low.index[row]}: "
            f"{low.iat[row, column]:g} and {high.iat[row, column]:g}. "
            "Remove one; or, if the clock went back then, read it with its `zone`."
        )
    return low
