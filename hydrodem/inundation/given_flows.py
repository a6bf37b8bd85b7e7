"""The inflows and the levels at the edges that a user gives."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hydrodem.formats.gis.crs import move_points, parse_crs
from hydrodem.formats.records.hydrographs import Hydrograph, read_hydrograph
from hydrodem.inundation.bed import Bed
from hydrodem.inundation.forcing import (
    Known,
    Mouth,
    cells_around,
    channel_around,
    evenly,
    lowest_of,
)
from hydrodem.inundation.period import Period
from hydrodem.inundation.settings import Entry, Settings
from hydrodem.inundation.solver.solver import FaceList
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, check_range, collect_warnings, figure, quietly, warn
from hydrodem.support.parameters import LEVELS_M
from hydrodem.support.time_axis import TimeAxis, parse_moment


class Records(NamedTuple):
    """Each is a hydrograph, or a steady value."""

    flows: list[tuple[Entry, Hydrograph | float]]
    levels: dict[str, Hydrograph | float]

    @property
    def series(self) -> list[Hydrograph]:
        every = [*(own for _, own in self.flows), *self.levels.values()]
        return [own for own in every if isinstance(own, Hydrograph)]

    def start(self) -> pd.Timestamp | None:
        """That of the first dated flow; or with none, of the first dated level."""
        for listed in ([own for _, own in self.flows], self.levels.values()):
            if dated := [
                own.start for own in listed if isinstance(own, Hydrograph) and own.is_dated
            ]:
                return min(dated, key=lambda start: start.timestamp())
        return None


def read_records(settings: Settings, zone: str | tzinfo | None) -> Records:
    flows: list[tuple[Entry, Hydrograph | float]] = []
    for entry in settings.entries:
        if entry.flow_m3s is not None:
            flows.append((entry, float(entry.flow_m3s)))
            continue
        own = _read(entry.label, entry.file, entry.column, entry.kind, zone, False)
        if entry.start is not None:
            own = replace(own, start=parse_moment(entry.start, "start"), is_dated=True)
        flows.append((entry, own))
    return Records(flows, {s: _level(s, own, zone) for s, own in settings.edge_level_m.items()})


def _level(side: str, given: Any, zone: str | tzinfo | None) -> Hydrograph | float:
    label, column = f"edge_level_m.{side}", None
    if isinstance(given, Mapping):
        given, column = given.get("level_m", given.get("file")), given.get("column")
    if isinstance(given, numbers.Real | None):
        check_range(label, given, *LEVELS_M)
        return float(given or 0)
    record = _read(label, given, column, "instant", zone, True)
    for extreme in (record.instants_m3s.min(), record.instants_m3s.max()):
        check_range(f"{label}, in {record.name},", extreme, *LEVELS_M)
    return record


def _read(
    label: str,
    source: Any,
    column: str | None,
    kind: str | None,
    zone: str | tzinfo | None,
    is_level: bool,
) -> Hydrograph:
    try:
        with quietly(), collect_warnings() as warnings:
            record = read_hydrograph(source, column, kind, zone, is_level=is_level)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if record.gap:
        raise InputError(f"{label} has a gap: {record.gap} Fill it in.")
    for text in warnings:
        warn(text)
    return record


def seconds_of(record: Hydrograph, start: pd.Timestamp | None) -> Floats:
    if not record.is_dated or start is None:
        return record.edges_s
    return TimeAxis(start, 1.0, 1).seconds(record.stamps, record.name)


def _spans(given: Hydrograph | float, period: Period) -> dict[str, Any]:
    if not isinstance(given, Hydrograph):
        steady = np.full((1, 1), given)
        return {
            "edges_s": np.array([-period.lead_s, period.duration_s]),
            "first": steady,
            "last": steady,
        }
    edges_s = seconds_of(given, period.start)
    return {
        "edges_s": edges_s,
        "first": given.first_m3s[np.newaxis],
        "last": given.last_m3s[np.newaxis],
    }


def inflow_of(entry: Entry, given: Hydrograph | float, bed: Bed, period: Period) -> Known:
    x, y = map(float, move_points(entry.x, entry.y, parse_crs(entry.crs), bed.grid.crs))
    if (cell := int(bed.grid.cells_at(x, y))) < 0:
        raise InputError(f"{entry.label} is outside the DEM or the area: {bed.grid.extent()}.")
    if np.isnan(bed.elevation_m.flat[cell]):
        raise InputError(f"{entry.label} is on nodata, in a building, or outside the area.")
    spans = _spans(given, period)
    first_s, last_s = spans["edges_s"][[0, -1]]
    if first_s >= period.duration_s or last_s <= 0:
        raise InputError(f"{entry.label} has no values while the flood is mapped. Check its dates.")
    peak_m3s = float(max(spans["first"].max(), spans["last"].max()))
    for is_cut, flow_m3s, when in (
        (first_s > 0, spans["first"][0, 0], f"before {figure(first_s / 3600)} h"),
        (last_s < period.duration_s, spans["last"][0, -1], f"after {figure(last_s / 3600)} h"),
    ):
        if is_cut and flow_m3s > 0.01 * peak_m3s:
            warn(f"{entry.label} has no values {when}, and adds no water then.")
    if entry.radius_m is None:
        cells = channel_around(bed, x, y, peak_m3s)
    else:
        cells = cells_around(bed, x, y, entry.radius_m)
    return Known(
        count=1, sources=evenly(cells), mouths=[Mouth(lowest_of(bed, cells), peak_m3s)], **spans
    )


def level_of(
    side: str,
    given: Hydrograph | float,
    faces: FaceList,
    period: Period,
) -> Known:
    spans = _spans(given, period)
    first_s, last_s = spans["edges_s"][[0, -1]]
    if first_s > -period.lead_s or last_s < period.duration_s:
        raise InputError(
            f"edge_level_m.{side} has values from {figure(first_s / 3600)} to "
            f"{figure(last_s / 3600)} h, and must cover all {figure(period.duration_s / 3600)} h."
        )
    return Known(count=1, faces=faces._replace(kind=0 * faces.kind), **spans)
