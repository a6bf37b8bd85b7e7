"""Running many models side by side."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from hydrodem.engine.jobs import Job, Outcome, outcome_of
from hydrodem.engine.threads import count_threads
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError


class ClusterError(InputError):
    """The pool has failed, and not the job."""


class Pool(ABC):
    @abstractmethod
    def submit(self, job: Job) -> Any:
        """A future of the job's `outcome_of`."""

    @property
    @abstractmethod
    def ahead(self) -> int:
        """How many jobs keep it busy."""

    def result(self, future: Any) -> Outcome:
        return future.result()

    def flows(self, jobs: Iterable[Job]) -> Iterator[Floats]:
        return (self.result(future)[0] for future in self.futures(jobs))

    def futures(self, jobs: Iterable[Job]) -> Iterator[Any]:
        """In order. Jobs are drawn only a little ahead of their results, so memory stays flat."""
        running: deque[Any] = deque()
        for job in jobs:
            running.append(self.submit(job))
            while running and (len(running) > self.ahead or running[0].done()):
                yield running.popleft()
        while running:
            yield running.popleft()


class _Threads(Pool):
    def __init__(self, executor: ThreadPoolExecutor, threads: int) -> None:
        self._executor, self._threads = executor, threads

    def submit(self, job: Job) -> Any:
        return self._executor.submit(outcome_of, job)

    @property
    def ahead(self) -> int:
        return 2 * self._threads


@contextmanager
def open_pool(threads: int | None, scheduler: str | None = None) -> Iterator[Pool]:
    """This machine's cores, or the workers of a dask scheduler."""
    if scheduler is not None:
        from hydrodem.engine.cluster import open_cluster

        with open_cluster(scheduler) as cluster:
            yield cluster
        return
    executor = ThreadPoolExecutor(threads := count_threads(threads))
    try:
        yield _Threads(executor, threads)
    finally:
        executor.shutdown(cancel_futures=True)
