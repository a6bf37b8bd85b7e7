"""From basins, rain and parameters to a flood."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo

import numpy as np

from hydrodem.arrays import Floats
from hydrodem.basins.basin import Basin
from hydrodem.engine.flood import Flood
from hydrodem.engine.initial import even_baseflow, observed_baseflow
from hydrodem.engine.kernel import Model
from hydrodem.engine.points import Point, join_basins, observed_at, place_points
from hydrodem.engine.schedule import MOST_SUBBASINS, SUBBASIN_CELLS, cut_subbasins
from hydrodem.engine.solution import solve
from hydrodem.engine.threads import default_threads
from hydrodem.errors import InputError, check_range, collect_warnings, warn
from hydrodem.limits import check_memory
from hydrodem.rain.source import Rain
from hydrodem.records.clock import Duration, duration_text
from hydrodem.records.series import SeriesLike
from hydrodem.records.timeaxis import Moment, TimeAxis
from hydrodem.routing.grouping import group_cells
from hydrodem.routing.manning import ManningRouting
from hydrodem.routing.muskingum_cunge import LOOK_AHEAD_STEPS
from hydrodem.routing.travel_time import TravelTimeRouting
from hydrodem.runoff.curve_number import CurveNumber
from hydrodem.runoff.recession import NO_RESERVOIRS, Recession
from hydrodem.runoff.reservoirs import LinearReservoirs
from hydrodem.stopwatch import stopwatch
from hydrodem.terrain.concentration import Surface
from hydrodem.terrain.network import Network
from hydrodem.terrain.tree import add_downstream

BALANCE_TOLERANCE = 1e-9
BYTES_PER_CELL = 130


def simulate(
    basin: Basin | Sequence[Basin],
    rain: Rain,
    *,
    losses: CurveNumber,
    reservoirs: LinearReservoirs | None = None,
    routing: ManningRouting | TravelTimeRouting | None = None,
    cell_size_m: float | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    step: Duration | None = None,
    zone: str | tzinfo | None = None,
    observed: SeriesLike | Mapping[str, SeriesLike] | None = None,
    threads: int | None = None,
) -> Flood:
    """Run a storm over every cell of one or more basins.

    Parameters
    ----------
    basin : Basin, or a list of them
        They may be nested or apart.
    rain : GaugeRain, UniformRain or GridRain
    losses : CurveNumber
    reservoirs : LinearReservoirs, optional
        Without them, net rain goes straight to routing.
    routing : ManningRouting or TravelTimeRouting, optional
    cell_size_m : float, optional
        Simulate on units of about this size, grouped from the terrain's cells.
    start, end, step : optional
        Such as "2023-11-02 06:00" and "15min". By default, those of the rain's record.
    zone : str, optional
        The clock of times that carry no offset, and of the results.
    observed : Series or path, or a dict of them by basin name, optional
        Flow in m³/s. It is scored, and gives the reservoirs their initial flow. Values are
        instants, unless they are daily or the Series has `attrs["kind"] = "mean"`.
    threads : int, optional
        By default, one per core. Results do not depend on it.
    """
    for name, value, kinds, example in (
        ("rain", rain, Rain, "GaugeRain(series, gauges)"),
        ("losses", losses, CurveNumber, "CurveNumber(70)"),
        ("reservoirs", reservoirs, LinearReservoirs | None, "LinearReservoirs(alphas, q0s)"),
        ("routing", routing, ManningRouting | TravelTimeRouting | None, "ManningRouting()"),
    ):
        if not isinstance(value, kinds):
            raise InputError(
                f"{name} must be such as hydrodem.{example}, not {type(value).__name__}."
            )
    threads = default_threads() if threads is None else threads
    check_range("threads", threads, 1, 1024, low_allowed=True)
    basins = list(basin) if isinstance(basin, Iterable) else [basin]

    with collect_warnings() as warnings:
        axis = _time_axis(rain, start, end, step, zone)
        network = join_basins(basins)
        _check_size(network, axis, threads)
        records = observed_at(basins, observed, axis)
        with stopwatch() as engine:
            reaches = (routing or ManningRouting())._reaches(network)
            if cell_size_m is not None:
                fine_points = np.array([network.holding(basin._outlet) for basin in basins])
                network, reaches = group_cells(network, reaches, cell_size_m, fine_points)
            points = place_points(basins, records, network)
            recession, initial_flow_m3s = _initial_state(reservoirs, network, points, axis)
            point_cells = np.array([point.cell for point in points])
            model = Model(
                cut_subbasins(network.downstream, network.upstream_cells, point_cells),
                network.area_m2,
                rain._field(network, axis, LOOK_AHEAD_STEPS),
                losses._soil(network, axis.step_s),
                recession,
                reaches,
                initial_flow_m3s,
                axis.step_s,
                axis.steps,
            )
            solution = solve(model, int(threads))
        flood = Flood(network, points, axis, solution, engine.seconds)
        if not flood.balance["relative_error"] <= BALANCE_TOLERANCE:
            raise InputError(
                f"The water balance does not close: {flood.balance}. Look for a rain value or a "
                "parameter of absurd size; if there is none, this is a fault in hydrodem."
            )
        rain._check_totals(solution.cells.rain_mm, axis)
        for point in points:
            _warn_about_peak(point, solution.upstream_of(point.cell).flow_m3s, axis)
    earlier = [*(text for basin in basins for text in basin.warnings), *rain._warnings]
    flood.warnings = list(dict.fromkeys([*earlier, *warnings]))
    return flood


def _time_axis(
    rain: Rain,
    start: Moment | None,
    end: Moment | None,
    step: Duration | None,
    zone: str | tzinfo | None,
) -> TimeAxis:
    if start is not None and end is not None and step is not None:
        return TimeAxis.between(start, end, step, zone)
    first, last, own_step = rain._span(zone is not None)
    return TimeAxis.between(
        first if start is None else start,
        last if end is None else end,
        own_step if step is None else step,
        zone,
        round_up=end is None,
    )


def _check_size(network: Network, axis: TimeAxis, threads: int) -> None:
    cells = network.cells.size
    kept = 2 * min(cells / SUBBASIN_CELLS + 1, MOST_SUBBASINS)
    pending = threads * (
        200 + 6 * math.sqrt(max(min(cells, SUBBASIN_CELLS), cells / MOST_SUBBASINS))
    )
    check_memory(
        BYTES_PER_CELL * cells + 8 * (kept + pending) * axis.steps,
        f"A run of {cells:,} cells and {axis.steps:,} steps",
        "Use a coarser DEM, a longer step or fewer threads.",
    )


def _initial_state(
    reservoirs: LinearReservoirs | None, network: Network, points: list[Point], axis: TimeAxis
) -> tuple[Recession, Floats]:
    """The reservoirs, and the steady flow with which each cell starts."""
    if reservoirs is None:
        return NO_RESERVOIRS, np.zeros(1)
    if reservoirs.initial_flow_m3s is None:
        flow_m_s, of_cell = observed_baseflow(network, points)
    else:
        flow_m_s, of_cell = even_baseflow(reservoirs.initial_flow_m3s, points)
    recession = reservoirs._recession(axis.step_s, reservoirs._storage_mm(flow_m_s)[of_cell])
    return recession, add_downstream(network.downstream, flow_m_s[of_cell] * network.area_m2)


def _warn_about_peak(point: Point, flow_m3s: Floats, axis: TimeAxis) -> None:
    concentration_s = 3600 * point.basin._measures.concentration_hours("kirpich", Surface())
    if axis.step_s > concentration_s / 5:
        warn(
            f"The step of {duration_text(axis.step_s)} is over a fifth of the concentration time "
            f"of {point.name} ({concentration_s / 3600:.2g} h, Kirpich), so its peak may be "
            "understated. Use a shorter step."
        )
    if flow_m3s.size > 1 and flow_m3s[-1] > flow_m3s[:-1].max() * (1 + 1e-6):
        warn(f"The flow at {point.name} is still rising at the end, so the run misses its peak.")
    if point.observed is None:
        return
    if len(point.observed.paired_with(flow_m3s)) < 2:
        warn(f"The observed flow at {point.name} misses the period, so it has no scores.")
    elif np.isnan(point.observed.step_means_m3s()[flow_m3s.argmax()]):
        warn(f"The record at {point.name} has a gap at the simulated peak, so no score covers it.")
