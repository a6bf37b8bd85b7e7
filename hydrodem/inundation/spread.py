"""Running the solver through a flood, and keeping what is wanted of it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrodem.engine.solution import BALANCE_TOLERANCE
from hydrodem.inundation.bed import Bed
from hydrodem.inundation.forcing import Forcing
from hydrodem.inundation.gauges import Gauges, mean_flows_m3s
from hydrodem.inundation.period import PeakWatch, Period
from hydrodem.inundation.rim import walls_besides
from hydrodem.inundation.solver.solver import FaceList, Solver, SourceList
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError
from hydrodem.support.progress import report_progress
from hydrodem.support.stopwatch import off_the_clock, stopwatch

SAMPLES, LEAST_STEPS = 600, 6
INTERVALS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
MOST_FRAMES, FRAME_PIXELS = 60, 700


class Spread(NamedTuple):
    max_depth_m: Floats
    max_speed_m_s: Floats
    max_product_m2_s: Floats
    arrival_s: Floats
    final_depth_m: Floats
    times_s: Floats
    left_m3: Floats  # over the rim, by each of those times
    frames: dict[float, Floats]  # the highest depth in blocks of cells, by time
    balance: dict[str, float]
    steps: int
    seconds: float


def new_solver(
    bed: Bed,
    manning_n: Floats | float,
    depth_m: Floats | None,
    open_faces: FaceList,
    forcings: Sequence[Forcing],
    gauges: Gauges,
) -> Solver:
    """Its faces are the open ones, then each forcing's, and last the gauges'."""
    firsts = np.cumsum([0, *(own.count for own in forcings)])
    numbered = list(zip(forcings, firsts, strict=False))
    levels = [own.faces._replace(kind=own.faces.kind + first) for own, first in numbered]
    sources = [own.sources._replace(series=own.sources.series + first) for own, first in numbered]
    passing = FaceList.joined([open_faces, *levels])
    return Solver(
        bed.elevation_m,
        manning_n,
        0.0 if depth_m is None else depth_m,
        bed.cell_m,
        FaceList.joined([passing, gauges.faces, walls_besides(bed, passing)]),
        SourceList.joined(sources),
        int(firsts[-1]),
    )


def sampling_s(duration_s: float, step_s: float) -> float:
    """Between the gauges' readings. Each shortens a step, so they are some steps apart."""
    least_s = max(duration_s / SAMPLES, LEAST_STEPS * step_s)
    return next((own for own in INTERVALS_S if own >= least_s), INTERVALS_S[-1])


def spread(
    bed: Bed,
    solver: Solver,
    forcings: Sequence[Forcing],
    gauges: Gauges,
    period: Period,
    interval_s: float,
    threads: int,
    task: str,
) -> Spread:
    counts = [own.faces.cell.size for own in forcings] + [gauges.faces.cell.size]
    starts = solver.passed_m3.size - np.cumsum(counts[::-1])[::-1]
    is_flow = np.concatenate([[], *(np.isin(range(f.count), f.sources.series) for f in forcings)])
    first_m3, inflows_m3, peak = solver.stored_m3, [], PeakWatch()
    times_s, left_m3, frames, every = list[float](), list[float](), dict[float, Floats](), 1
    whole_s = period.lead_s + (period.likely_s or period.duration_s)

    def run_to(end_s: float) -> None:
        while (time_s := solver.time_s) < end_s:
            until_s = min([end_s, *(own.next_stop_s(time_s) for own in forcings)])
            passed = zip(forcings, np.split(solver.passed_m3, starts)[1:], strict=False)
            lines = [own.between(time_s, until_s, solver.state[0], m3) for own, m3 in passed]
            first, last = np.hstack([np.zeros((2, 0)), *lines])
            inflows_m3.append((first + last) @ is_flow * (until_s - time_s) / 2)
            for _ in solver.steps_to(until_s, first, last):
                report_progress(task, min((solver.time_s + period.lead_s) / whole_s, 0.99))

    with stopwatch() as watch, solver.on_threads(threads):
        if period.lead_s:
            solver.set_clock(-period.lead_s)
            run_to(0.0)
            solver.set_clock(0.0)
        for sample in range(math.ceil(period.duration_s / interval_s - 1e-9) + 1):
            run_to(min(sample * interval_s, period.duration_s))
            with off_the_clock():
                passed_m3 = solver.passed_m3
                gauges.record(solver.state, passed_m3[starts[-1] :])
                times_s.append(round(solver.time_s, 6))
                left_m3.append(float(passed_m3[: starts[0]].sum()))
                for own, faces_m3 in zip(forcings, np.split(passed_m3, starts)[1:], strict=False):
                    left_m3[-1] += float(faces_m3.sum()) * own.is_at_rim
                if sample % every == 0:
                    frames[times_s[-1]] = in_blocks(bed.over_ground(solver.state[0]))
                if len(frames) > MOST_FRAMES:
                    frames, every = dict(list(frames.items())[::2]), 2 * every
                if period.least_s is not None and sample % 5 == 0:
                    deepest_m = solver.water.maxima.depth_m if solver.steps else solver.state[0]
                    highest_m3s = mean_flows_m3s(np.array(times_s), np.array(left_m3)).max()
                    has_passed = peak.has_passed(solver.time_s, deepest_m, highest_m3s)
                    is_over = solver.time_s >= period.least_s and all(f.is_spent for f in forcings)
                    if has_passed and is_over:
                        break
        steps, passed_m3, maxima = solver.steps, solver.passed_m3[: starts[-1]], solver.maxima()
    report_progress(task, 1)
    frames[times_s[-1]] = in_blocks(bed.over_ground(solver.state[0]))
    balance = _balance(first_m3, math.fsum(inflows_m3), passed_m3, solver.stored_m3)
    final_m = bed.over_ground(solver.state[0].astype(np.float32).clip(0))
    series = np.array(times_s), np.array(left_m3)
    return Spread(
        *_over_ground(bed, *maxima), final_m, *series, frames, balance, steps, watch.seconds
    )


def _over_ground(
    bed: Bed, depth_m: Floats, speed: Floats, product: Floats, arrival_s: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    depth_m, cells = bed.over_ground(depth_m), bed.notches[0]
    dry = cells[depth_m.flat[cells] == 0]
    speed.flat[dry], arrival_s.flat[dry] = 0, np.inf
    product.flat[cells] = np.minimum(product.flat[cells], depth_m.flat[cells] * speed.flat[cells])
    return depth_m, speed, product, arrival_s


def block_side(shape: tuple[int, ...]) -> int:
    return math.ceil(max(shape) / FRAME_PIXELS)


def in_blocks(values: Floats) -> Floats:
    """The highest of each, so that no stream falls between pixels."""
    side = block_side(values.shape)
    highest = values[::side, ::side].astype(np.float16)
    for row, column in list(np.ndindex(side, side))[1:]:
        own = values[row::side, column::side]
        part = highest[: own.shape[0], : own.shape[1]]
        np.maximum(part, own, out=part, casting="same_kind")
    return highest


def _balance(
    first_m3: float, inflow_m3: float, passed_m3: Floats, last_m3: float
) -> dict[str, float]:
    """What came in by a face counts as inflow, less what left by that same face."""
    terms = {
        "initial_storage_m3": first_m3,
        "inflow_m3": inflow_m3 - float(passed_m3[passed_m3 < 0].sum()),
        "outflow_m3": float(passed_m3[passed_m3 > 0].sum()),
        "final_storage_m3": last_m3,
    }
    supply_m3 = first_m3 + terms["inflow_m3"]
    terms["relative_error"] = abs(supply_m3 - terms["outflow_m3"] - last_m3) / max(supply_m3, 1e-6)
    if not terms["relative_error"] <= BALANCE_TOLERANCE:
        raise InputError(
            f"The flood map's water balance does not close: {terms}. Look for an inflow or a "
            "depth of absurd size; if there is none, this is a fault in hydrodem."
        )
    return terms
