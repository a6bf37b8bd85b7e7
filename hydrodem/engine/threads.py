"""Sharing sub-basins between threads."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from queue import PriorityQueue, SimpleQueue
from threading import Event, Lock

from hydrodem.engine.schedule import Tree, link_subbasins


def run_upstream_first(tree: Tree, run: Callable[[int], None], threads: int) -> Iterator[int]:
    """Run each sub-basin after those that enter it, yielding how many are done.

    Of those that are ready, the one with most work below it goes first.
    """
    receivers, cells_below = link_subbasins(tree)
    waiting, lock, stopped = Counter(receivers), Lock(), Event()
    ready: PriorityQueue[tuple[int, int]] = PriorityQueue()
    finished: SimpleQueue[BaseException | None] = SimpleQueue()
    for subbasin, cells in enumerate(cells_below):
        if not waiting[subbasin]:
            ready.put((-cells, subbasin))

    def work() -> None:
        while (subbasin := ready.get()[1]) >= 0 and not stopped.is_set():
            try:
                run(subbasin)
            except BaseException as error:
                return finished.put(error)
            with lock:
                receiver = receivers[subbasin]
                waiting[receiver] -= 1
                if receiver >= 0 and not waiting[receiver]:
                    ready.put((-cells_below[receiver], receiver))
            finished.put(None)
        return None

    threads = min(threads, ready.qsize())
    with ThreadPoolExecutor(threads) as pool:
        try:
            for _ in range(threads):
                pool.submit(work)
            for done in range(1, len(receivers) + 1):
                if (error := finished.get()) is not None:
                    raise error
                yield done
        finally:
            stopped.set()
            for _ in range(threads):
                ready.put((0, -1))
