"""From the settings of a flood map, and perhaps a run, to its result."""

import math
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from hydrodem.engine.flood import Flood
from hydrodem.inundation import cautions, cover
from hydrodem.inundation.bed import Bed, open_dem, read_bed, shape_of, with_notches, with_works
from hydrodem.inundation.forcing import Forcing, lowest_of
from hydrodem.inundation.gauges import Gauges
from hydrodem.inundation.given_flows import Records, inflow_of, level_of, read_records, seconds_of
from hydrodem.inundation.marks import read_marks, score_marks
from hydrodem.inundation.period import Period
from hydrodem.inundation.result import Inundation
from hydrodem.inundation.rim import behind_mouths, faces_towards, on_side, open_among
from hydrodem.inundation.run_flows import flows_of_run, streams_of
from hydrodem.inundation.settings import Settings
from hydrodem.inundation.size import estimate
from hydrodem.inundation.spread import new_solver, sampling_s, spread
from hydrodem.inundation.valley_floors import valley_floors
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, collect_warnings, figure, warn


def flood_map(
    settings: Settings, flood: Flood | None, zone: str | tzinfo | None, threads: int
) -> Inundation:
    """A run must be on the terrain's own cells."""
    records = read_records(settings, zone)
    period = _period(settings, records, flood)
    tiles, whole = open_dem(settings, flood.run.network.drainage if flood else None)
    shape = None if settings.area is None else shape_of(settings.area, whole)
    if flood is not None and shape is None:
        streams = streams_of(flood, whole)
        bed = valley_floors(
            read_bed(tiles, whole, streams.bounds_on(whole), settings.cell_size_m), streams
        )
    else:
        bed = read_bed(tiles, whole, shape, settings.cell_size_m)
    bed = with_works(bed, settings)
    if flood is None:
        return spread_over(bed, settings, records, [], period, threads)
    flows = flows_of_run(flood, bed, threads)
    bed = with_notches(bed, flood.run.network.drainage)
    return spread_over(bed, settings, records, [flows], period, threads)


def _period(settings: Settings, records: Records, flood: Flood | None) -> Period:
    if flood is not None:
        axis = flood.run.axis
        duration_s = settings.duration_s or axis.edges_s[-1]
        flow_m3s = flood.upstream[flood.run.point(None).name].flow_m3s
        peak_s = (flow_m3s.argmax() + 1) * axis.step_s
        if duration_s < peak_s:
            warn(
                f"The duration ends before the run's peak, at {figure(peak_s / 3600)} h from its "
                "start."
            )
        if duration_s > axis.edges_s[-1] and flow_m3s[-1] > 0.05 * flow_m3s.max():
            warn(
                f"The run ends after {figure(axis.days * 24)} h, still in flood. No water enters "
                "after that."
            )
        return Period(float(duration_s), axis.start)
    start = records.start()
    ends_s = [seconds_of(own, start)[-1] for own in records.series]
    if settings.duration_s is None and not ends_s:
        raise InputError(
            'A flood map with no run and no hydrograph needs its duration, such as "2h".'
        )
    return Period(settings.duration_s or float(max(ends_s)), start)


def spread_over(
    bed: Bed,
    settings: Settings,
    records: Records,
    others: Sequence[Forcing],
    period: Period,
    threads: int,
    task: str = "Spreading the flood",
) -> Inundation:
    with collect_warnings() as warnings:
        forcings = [*others, *(inflow_of(*own, bed, period) for own in records.flows)]
        rim, depth_m = faces_towards(bed, bed.is_outside), cover.initial_depth_m(settings, bed)
        is_free, starts_dry = np.ones(rim.cell.size, bool), depth_m is None
        for side, given in records.levels.items():
            is_free &= ~(is_side := on_side(bed, rim, side))
            forcings.append(sea := level_of(side, given, rim.where(is_side), period))
            if starts_dry:
                level_m = sea.between(0, 0, np.empty(0), np.empty(0))[0][0]
                depth_m = cover.with_sea(depth_m, bed, sea.faces.cell, level_m)
        is_free &= ~behind_mouths(bed, rim, [mouth for own in forcings for mouth in own.mouths])
        is_open = is_free & open_among(bed, rim, settings.open_edges)
        if not forcings and (depth_m is None or not depth_m.any()):
            raise InputError(
                "The flood map has no water. Give inflows, an initial depth, or a run."
            )
        gauges = Gauges.of(settings.gauges, bed)
        marks = None if settings.marks is None else read_marks(settings.marks, bed.grid)

        likely_s = period.likely_s or period.duration_s
        interval_s = sampling_s(likely_s, _estimate(bed, depth_m, forcings, likely_s, threads))
        solver = new_solver(
            bed, cover.roughness(settings, bed), depth_m, rim.where(is_open), forcings, gauges
        )
        first_m = np.float32(0) if depth_m is None else depth_m.astype(np.float32)
        del depth_m
        found = spread(bed, solver, forcings, gauges, period, interval_s, threads, task)
        del solver

        bed, rise_m = bed.without_notches(), found.max_depth_m - first_m
        cautions.warn_of_walls(bed, rim.cell[is_free & ~is_open], rise_m)
        cautions.warn_of_lost_crests(bed, found.max_depth_m)
        exits = np.concatenate([rim.cell[is_open], *(own.faces.cell for own in forcings)])
        exits = exits if exits.size else np.array([lowest_of(bed, rim.cell)])
        cautions.warn_of_ponds(bed, rise_m, exits, found.balance["inflow_m3"])
        result = Inundation(bed, found, gauges.table(found.times_s), period.start, warnings)
        if marks is not None:
            result.scored_marks = score_marks(marks, result.max_level.values, bed.grid)
    return result


def _estimate(
    bed: Bed, depth_m: Floats | None, forcings: Sequence[Forcing], duration_s: float, threads: int
) -> float:
    """The water is taken to spread a metre deep, over at most a third of the dry ground."""
    cells, peak_m3s = int((~np.isnan(bed.elevation_m)).sum()), sum(own.peak_m3s for own in forcings)
    depth_m = np.zeros(1) if depth_m is None else depth_m
    wet = float((depth_m > 0).sum())
    spread_m3 = min(sum(own.volume_m3 for own in forcings), peak_m3s * duration_s)
    wet += min(spread_m3 / math.prod(bed.cell_m) + depth_m.sum(), (cells - wet) / 3)
    return estimate(bed.grid, wet, float(depth_m.max()), peak_m3s, duration_s, threads)
