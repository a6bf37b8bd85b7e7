"""Sharing sub-basins between dask workers.

The hydrographs that join them pass through this machine, so a worker holds nothing that another
needs. If it dies, dask gives its tasks to the rest.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future
from threading import Event
from typing import NamedTuple

import numpy as np

from hydrodem.engine.cutting import cut_out
from hydrodem.engine.kernel import CellResults, Totals, run_subbasin
from hydrodem.engine.model import Model
from hydrodem.engine.schedule import link_subbasins
from hydrodem.engine.sending import Cluster, array_ids
from hydrodem.support.arrays import Bools, Floats, Ints
from hydrodem.support.workers import WORKERS_S, result_of


class _Task(NamedTuple):
    model: Model
    inflows_m3s: Floats  # a row for each tributary
    wanted: CellResults  # with one row where it is wanted, and else none


def run_on_workers(
    cluster: Cluster, model: Model, chosen: Bools, outflows_m3s: Floats, results: CellResults
) -> Iterator[tuple[int, Totals]]:
    """Yield the `chosen` sub-basins as they finish, with their cells' `results` filled in.

    The caller puts each one's outflow in `outflows_m3s` before it asks for the next.
    """
    outlets, (receivers, cells_below) = model.tree.outlets, link_subbasins(model.tree)
    subbasins, tributaries = np.flatnonzero(chosen).tolist(), defaultdict(list)
    for subbasin in subbasins:
        tributaries[receivers[subbasin]].append(subbasin)
    waiting = {subbasin: len(tributaries[subbasin]) for subbasin in subbasins}
    ready = sorted((-cells_below[own], own) for own in subbasins if not waiting[own])
    running: dict[Future[tuple[Totals, CellResults]], tuple[int, Ints, Bools]] = {}
    wanted, whole, any_done = CellResults._make(r[:1] for r in results), array_ids(model), Event()

    while ready or running:
        while ready and len(running) < cluster.ahead:
            subbasin = heapq.heappop(ready)[1]
            entering = outlets[tributaries[subbasin]]
            part, cells = cut_out(model, int(outlets[subbasin]), entering)
            task = _Task(part, outflows_m3s[tributaries[subbasin]], wanted)
            future = cluster.submit(_run, task, alone=array_ids(task) - whole)
            future.add_done_callback(lambda _: any_done.set())
            running[future] = subbasin, cells, np.isin(cells, entering, invert=True)
        any_done.clear()
        if not any(own.done() for own in running) and any_done.wait(WORKERS_S):
            continue
        future = next((own for own in running if own.done()), next(iter(running)))
        totals, found = result_of(cluster.client, future)
        subbasin, cells, is_own = running.pop(future)
        for values, own in zip(results, found, strict=True):
            if values.size:
                values[cells[is_own]] = own[is_own]
        yield subbasin, totals
        if (receiver := receivers[subbasin]) in waiting:
            waiting[receiver] -= 1
            if not waiting[receiver]:
                heapq.heappush(ready, (-cells_below[receiver], receiver))


def _run(task: _Task) -> tuple[Totals, CellResults]:
    cells = task.model.tree.downstream.size
    results = CellResults._make(
        np.zeros((cells * len(own), *own.shape[1:]), own.dtype) for own in task.wanted
    )
    return run_subbasin(task.model, 0, task.inflows_m3s, results), results
