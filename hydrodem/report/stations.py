"""The stream cells whose hydrographs the page holds, and the stretch that each stands for."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hydrodem.engine.inputs import Run
from hydrodem.engine.jobs import solve_job
from hydrodem.engine.points import cell_of
from hydrodem.engine.schedule import cut_subbasins
from hydrodem.engine.solution import Upstream, solve
from hydrodem.support.arrays import Bools, Floats, Ints
from hydrodem.support.progress import report_progress
from hydrodem.support.workers import count_threads
from hydrodem.terrain.drainage import CHANNEL_AREA_KM2
from hydrodem.terrain.grouped_units import Units
from hydrodem.terrain.tree import sum_to_outlet

MOST_VALUES = 900_000  # stations × steps, which keeps the page under 10 MB
MOST_STATIONS = 4000
MOST_CELL_STEPS = 3e9  # where each station needs a run of its own


class Stations(NamedTuple):
    """Places are those of the fine network. A stretch runs upstream from its station."""

    places: Ints
    stretches: list[Ints]
    least_km2: float  # at which a stream begins
    flow_m3s: Floats  # a row for each
    rain_mm: Floats


def find_stations(run: Run, steps: int) -> Stations:
    """Every stream cell, if the page can hold them all with so many steps each."""
    fine, has_own_rain = run.network.ungrouped, run.model.rain is not run.storm
    area_km2 = fine.pick(fine.drainage.upstream_km2)
    basins = [point.basin for point in run.points] + [site.basin for site in run.sites]
    named = [cell_of(fine, basin) for basin in basins]
    depth = sum_to_outlet(fine.downstream, np.ones(area_km2.size)).astype(int)
    most = max(min(MOST_VALUES // steps, MOST_STATIONS), 4 * len(named))
    least_km2, spacing = min(CHANNEL_AREA_KM2, area_km2.max() / 400), 1
    least_km2 = max(least_km2, min(4 * area_km2.min(), area_km2.max()))
    while True:
        is_stream = area_km2 >= least_km2
        for place in named:  # a point on a small stream is joined to the rivers
            is_stream[[place, *fine.downstream_of(place)]] = True
        is_end = _ends(fine.downstream, is_stream)
        is_end[named] = True
        places = np.flatnonzero(is_end | (is_stream & (depth % spacing == 0)))
        work = area_km2[places].sum() / area_km2[0] * run.network.upstream_cells[0] * run.axis.steps
        is_enough = places.size <= most and (work <= MOST_CELL_STEPS or not has_own_rain)
        if is_enough or (least_km2 > area_km2.max() and places.size == is_end.sum()):
            break
        if is_end.sum() > places.size / 2 and least_km2 <= area_km2.max():
            least_km2 *= 1.4
        else:
            spacing += max(spacing // 2, 1)
    stream = np.flatnonzero(is_stream)
    stretches: list[Ints] = np.split(stream, np.searchsorted(stream, places[1:]))
    return Stations(places, stretches, float(least_km2), *_series(run, places, area_km2[places]))


def _ends(downstream: Ints, is_stream: Bools) -> Bools:
    """The last cell of each stream before a confluence or an outlet."""
    entering = np.bincount(downstream[is_stream & (downstream >= 0)], minlength=downstream.size)
    return is_stream & ((downstream < 0) | (entering[downstream] > 1))


def _series(run: Run, places: Ints, area_km2: Floats) -> tuple[Floats, Floats]:
    """The flow that `Flood.hydrograph` gives at each, and its basin's mean rain."""
    network, own_km2 = run.network, area_km2
    if isinstance(network, Units):
        places = network.unit_of[places]
        own_km2 = network.upstream_km2[places]
    cells, row = np.unique(places, return_inverse=True)
    found = _reaching(run, cells.tolist())
    flow_m3s = np.array([above.flow_m3s for above in found])[row] * (area_km2 / own_km2)[:, None]
    return flow_m3s, np.array([above.rain_m3 for above in found])[row] / (1000 * own_km2[:, None])


def _reaching(run: Run, cells: list[int]) -> list[Upstream]:
    threads, tree = count_threads(None), run.model.tree
    if run.model.rain is run.storm:  # then one run, cut at every station, gives them all
        cut = cut_subbasins(tree.downstream, tree.upstream_cells, np.union1d(cells, tree.outlets))
        return list(map(solve(run.model._replace(tree=cut), threads).upstream_of, cells))
    found = []
    with ThreadPoolExecutor(threads) as pool:
        for above in pool.map(lambda cell: next(solve_job(run.job([cell]))), cells):
            found.append(above)
            report_progress("Running each stream's storm", len(found) / len(cells))
    return found
