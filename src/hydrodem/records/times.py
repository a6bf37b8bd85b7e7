"""The time of each row of a table."""

import re
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydrodem.errors import warn
from hydrodem.records.clock import epoch_seconds, in_zone, tidy_stamps, usual_step_s
from hydrodem.records.layouts import Layout
from hydrodem.records.options import ReadOptions
from hydrodem.records.stamps import looks_like_serial, looks_like_stamp, parse_stamps
from hydrodem.records.tables import Key, Table, bare_heading

DAY_S = 86400
_HEADINGS = (
    "fecha grupo",
    "time",
    "datetime",
    "timestamp",
    "fecha",
    "fecha hora",
    "fecha y hora",
    "date",
)


class Times(NamedTuple):
    index: pd.DatetimeIndex  # as written
    has_hours: bool
    columns: tuple[int, ...]


def time_keys(options: ReadOptions) -> tuple[Key, Key]:
    """Rows are told by their dates; failing that, by day numbers under a heading for time."""
    headings = (bare_heading(options.time_column),) if options.time_column else _HEADINGS
    return Key(looks_like_stamp, "dates", headings), Key(looks_like_serial, "dates", headings)


def read_times(table: Table, options: ReadOptions) -> Times:
    column = table.require(options.time_column) if options.time_column else table.key
    text, hour_column = table.text(column), _hour_column(table, column)
    if hour_column is not None:
        text = text.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
        text = (text + " " + table.text(hour_column)).str.strip()
    index, has_hours = parse_stamps(text, table.name, options.day_first)
    if index.tz is None and re.search(
        r"(?i)\b(utc|gmt)\b(?!\s*[-+])", table.headings[column].replace("_", " ")
    ):
        index = index.tz_localize("UTC")
    if table.sheet.form == "workbook" and (index == index.normalize()).all():
        has_hours = False  # a workbook keeps a bare date as its midnight
    columns = (column,) if hour_column is None else (column, hour_column)
    return Times(tidy_stamps(index), has_hours, columns)


def _hour_column(table: Table, date_column: int) -> int | None:
    """The column that holds the hour, where that is apart from the date."""
    if re.search(
        r"[ T]\d+:\d\d",
        "".join(table.text(date_column).head(50).str.replace(r"0?0:00(:00)?$", "", regex=True)),
    ):
        return None
    named = table.find("hora", "hour", "time")
    if named is not None and named != date_column:
        return named
    after = date_column + 1
    is_clock = after in table.cells and table.text(after).head(50).str.match(r"\d{1,2}:\d\d").all()
    return after if is_clock else None


def period_ends(
    index: pd.DatetimeIndex,
    has_hours: bool,
    layout: Layout,
    zone: tzinfo | None,
    options: ReadOptions,
    name: str,
) -> pd.DatetimeIndex:
    """The end of the period that each of a signal's stamps stands for."""
    step_s = usual_step_s(epoch_seconds(index)) or DAY_S
    is_daily = not has_hours or (step_s >= DAY_S and (index == index.normalize()).all())
    opens = options.stamps == "start"
    if options.stamps is None and is_daily:
        opens = layout.day_starts_h is not None or not has_hours
        if opens and layout.day_starts_h is None:
            warn(
                f"{name} has dates with no hour, so each row is taken to cover that day, to 24:00. "
                'Set stamps to "start" to confirm it, or to "end" if the dates close their periods.'
            )
    if opens and is_daily:  # on the clock: a day ends at the same hour even when that changes
        index = index + np.timedelta64(DAY_S + 3600 * (layout.day_starts_h or 0), "s")
    if layout.is_utc and index.tz is None and (zone is not None or not is_daily):
        index = index.tz_localize("UTC")
    if zone is not None:
        index = in_zone(index, zone, name)
    return index + np.timedelta64(int(step_s), "s") if opens and not is_daily else index
