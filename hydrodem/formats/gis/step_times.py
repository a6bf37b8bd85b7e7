"""When each step of a grid is: from CF coordinates, GRIB's sections, tags or file names."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrodem.formats.gis.netcdf import words_for
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import DAY_S
from hydrodem.support.errors import InputError, warn
from hydrodem.support.given import DataArray, Dataset, DatasetReader

# IMERG calls its calendar Julian, and writes ordinary dates in it.
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_GRIB_UNIT_S = {0: 60, 1: 3600, 2: DAY_S, 10: 10800, 11: 21600, 12: 43200, 13: 1}  # table 4.4
_TIME_TAGS = ("valid_time", "time", "datetime", "timestamp", "date")
_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<mark>[-_./]?)(?P<month>0[1-9]|1[0-2])(?P=mark)"
    r"(?P<day>[0-3]\d)"
    r"(?:(?:[-_./ ]?[ST]|[-_./ ])?(?P<hour>[01]\d|2[0-4])"
    r"(?:(?P<gap>[-_.:h](?!\d\dh)|)(?P<minute>[0-5]\d)(?:(?P=gap)(?P<second>[0-5]\d))?)?"
    r"(?=$|[\W_]|z|utc|h\b|h_))?"
    r"(?:-E(?P<last>\d{6}))?(?!\d)",
    re.IGNORECASE,
)


class StepTimes(NamedTuple):
    """In seconds since 1970, and NaN where they are not known."""

    stamps_s: Floats  # with a start, the period's end
    starts_s: Floats
    forecasts_s: Floats  # when the forecast that it comes from began
    zone: tzinfo | None = None
    written_s: float = np.nan  # a TIFF's own date, which may be only when it was saved


def stamped(stamps_s: ArrayLike, starts_s: ArrayLike = np.nan) -> StepTimes:
    stamps_s, starts_s = np.broadcast_arrays(np.ravel(stamps_s).astype(float), starts_s)
    return StepTimes(stamps_s, starts_s, np.full(stamps_s.size, np.nan))


def cf_times(array: DataArray, data: Dataset, name: str) -> tuple[StepTimes, list[str]]:
    """Also the dimensions that they run along: none, one, or a forecast's start and its hour."""
    dated = {str(k): own for k, own in array.coords.items() if own.ndim <= 2 and _is_dated(own)}
    begun = [k for k, own in dated.items() if "forecast_reference_time" in words_for(own)]
    if not (keys := [key for key in dated if key not in begun] or begun):
        start_s, end_s = (_in_text(data.attrs.get(f"time_coverage_{k}")) for k in ("start", "end"))
        return stamped(end_s, start_s), []
    key = max(keys, key=lambda k: (dated[k].size, k == "valid_time", k in array.dims, k == "time"))
    time = dated[key]

    def seconds(other: DataArray) -> Floats:
        spread = other.variable.set_dims(dict(time.sizes)).transpose(*time.dims)
        return _seconds(spread.to_numpy().ravel(), name)

    zone = getattr(time.dtype, "tz", None)
    times = stamped(_seconds(pd.Series(time.data) if zone and time.ndim else time.values, name))
    bounds = time.encoding.get("bounds") or time.attrs.get("bounds")
    if bounds in getattr(data, "variables", ()) and _is_dated(data[bounds]):
        pairs = _seconds(data[bounds].transpose(*time.dims, ...).to_numpy(), name)
        pairs = pairs.reshape(time.size, -1)
        times = stamped(pairs.max(axis=1), pairs.min(axis=1))
    elif "start_time" in dated and key == "valid_time":  # as some radar products have it
        times = stamped(times.stamps_s, seconds(dated["start_time"]))
    elif bounds:
        warn("The time bounds of the grid did not come with it. Pass its file, or its Dataset.")
    if begun and key not in begun and {*dated[begun[0]].dims} <= {*time.dims}:
        times = times._replace(forecasts_s=seconds(dated[begun[0]]))
    return times._replace(zone=zone), [str(dim) for dim in time.dims]


def _is_dated(variable: DataArray) -> bool:
    if variable.dtype.kind != "O" or not variable.size:
        return variable.dtype.kind == "M"
    is_text = "dtype" in variable.encoding and np.dtype(variable.encoding["dtype"]).kind in "OSU"
    return not is_text and hasattr(variable.to_numpy().flat[0], "timetuple")


def _seconds(moments: np.ndarray | pd.Series, name: str) -> Floats:
    listed = moments if isinstance(moments, pd.Series) else moments.ravel()
    if calendar := getattr(next(iter(listed), None), "calendar", None):
        if calendar not in _REAL_CALENDARS:
            raise InputError(
                f"{name} keeps the '{calendar}' calendar, whose days are not those of real years. "
                "Give it real dates, as xarray's convert_calendar does."
            )
        listed = np.array([moment.isoformat() for moment in listed], "datetime64[ms]")
    since = pd.DatetimeIndex(pd.to_datetime(listed, utc=True)) - pd.Timestamp(0, tz="UTC")
    return since.total_seconds().to_numpy().round()


def _in_text(text: object) -> float:
    """An ISO date, or a TIFF's."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", str(text).strip()))
        return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    return np.nan


def grib_statistic(tags: Mapping[str, str]) -> int | None:
    """Of a GRIB 2 message that covers a period: 0 for its mean, and 1 for its sum."""
    return period[0] if (period := _grib_period(tags)) else None


def _grib_period(tags: Mapping[str, str]) -> list[int]:
    """The statistic, the kind of increment, and the period's unit and length."""
    if tags.get("GRIB_PDS_PDTN") not in ("8", "11", "12"):
        return []
    return [int(n) for n in tags.get("GRIB_PDS_TEMPLATE_ASSEMBLED_VALUES", "").split()[-6:-2]]


def band_times(dataset: DatasetReader, bands: Sequence[int], name: str) -> StepTimes:
    shared = {key.lower(): value for key, value in dataset.tags().items()}
    rows = []
    for band in bands:
        tags = dataset.tags(band)
        said = (shared if len(bands) == 1 else {}) | {k.lower(): v for k, v in tags.items()}
        if "GRIB_VALID_TIME" in tags:
            rows.append(_in_grib(tags))
        elif "netcdf_dim_time" in said and "time#units" in shared:
            rows.append((_since(said["netcdf_dim_time"], shared, name), np.nan, np.nan))
        else:
            found_s = [_in_text(said[key]) for key in _TIME_TAGS if key in said]
            found_s += [_in_text(description := dataset.descriptions[band - 1] or "")]
            found_s += [_moment_s(match) for match in _IN_NAME.finditer(description)]
            rows.append((next((s for s in found_s if not np.isnan(s)), np.nan), np.nan, np.nan))
    stamps_s, starts_s, forecasts_s = np.array(rows, float).T
    return StepTimes(
        stamps_s, starts_s, forecasts_s, None, _in_text(shared.get("tifftag_datetime"))
    )


def _since(value: str, tags: Mapping[str, str], name: str) -> float:
    import netCDF4

    try:
        dates = netCDF4.num2date(
            [float(value)], tags["time#units"], tags.get("time#calendar", "standard")
        )
    except ValueError:
        return np.nan
    return float(_seconds(np.asarray(dates), name)[0])


def _in_grib(tags: Mapping[str, str]) -> tuple[float, float, float]:
    valid_s, begun_s = (
        float(tags.get(f"GRIB_{k}_TIME", "nan").split()[0]) for k in ("VALID", "REF")
    )
    length_s = np.nan
    if period := _grib_period(tags):
        length_s = period[3] * _GRIB_UNIT_S.get(period[2], np.nan)
    elif named := re.search(r"QPE\w*?_(\d+)([HM])", tags.get("GRIB_ELEMENT", "")):  # MRMS
        length_s = int(named[1]) * (3600 if named[2] == "H" else 60)
    return valid_s, valid_s - length_s, begun_s


def times_in_names(paths: Sequence[str]) -> tuple[StepTimes, bool]:
    """A time for each file, or a period; and whether they are dates with no hour."""
    for texts in ([Path(path).name for path in paths], [Path(path).as_posix() for path in paths]):
        matches = [list(_IN_NAME.finditer(text)) for text in texts]
        if not (count := min(map(len, matches))):
            continue
        found_s = np.array([[_moment_s(match) for match in own[-count:]] for own in matches]).T
        # A date that all share, or some do, is a forecast's start or the day they were made.
        own = [i for i, times_s in enumerate(found_s) if np.unique(times_s).size == len(paths)]
        if len(own) == 2 and (found_s[own[0]] < found_s[own[1]]).all():
            starts_s, ends_s = found_s[own][:, np.argsort(found_s[own[0]])]
            apart_s = starts_s[1:] - ends_s[:-1]
            if (not apart_s.size or 0 <= apart_s.min() <= 1) and matches[0][-1]["hour"]:
                return stamped(found_s[own[1]], found_s[own[0]]), False
        if len(own) != 1:
            continue
        chosen, stamps_s = [each[own[0] - count] for each in matches], found_s[own[0]]
        if all(match["last"] for match in chosen):  # IMERG's -S003000-E005959
            last_s = np.array([_in_text(f"1970-01-01T{match['last']}") for match in chosen])
            return stamped(stamps_s + (last_s - stamps_s) % DAY_S + 1, stamps_s), False
        return stamped(stamps_s), not any(match["hour"] for match in chosen)
    return stamped(np.full(len(paths), np.nan)), False


def _moment_s(match: re.Match[str]) -> float:
    year, month, day, hours, minutes, seconds = (
        int(match[part] or 0) for part in ("year", "month", "day", "hour", "minute", "second")
    )
    with suppress(ValueError):
        clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return (datetime(year, month, day, tzinfo=UTC) + clock).timestamp()
    return np.nan
