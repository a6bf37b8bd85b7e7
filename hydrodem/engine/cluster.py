"""The workers of a dask.distributed cluster, or failing an address, this machine's cores."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from hydrodem.engine.jobs import Job, Outcome, outcome_of
from hydrodem.engine.pool import Pool, Threads
from hydrodem.engine.sending import Cluster
from hydrodem.support.workers import connected, count_threads, result_of


class _Workers(Pool):
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster

    def submit(self, job: Job) -> Future[Outcome]:
        return self._cluster.submit(outcome_of, job)

    @property
    def ahead(self) -> int:
        return self._cluster.ahead

    def result(self, future: Future[Outcome]) -> Outcome:
        return result_of(self._cluster.client, future)


@contextmanager
def open_cluster(scheduler: str | None) -> Iterator[Cluster | None]:
    """For the sub-basins of one run at a time."""
    if scheduler is None:
        yield None
        return
    with connected(scheduler) as client:
        yield Cluster(client)


@contextmanager
def open_pool(threads: int | None, scheduler: str | None = None) -> Iterator[Pool]:
    """For many runs side by side."""
    if scheduler is not None:
        with connected(scheduler) as client:
            yield _Workers(Cluster(client))
        return
    executor = ThreadPoolExecutor(threads := count_threads(threads))
    try:
        yield Threads(executor, threads)
    finally:
        executor.shutdown(cancel_futures=True)
