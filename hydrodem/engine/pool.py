"""Running many models side by side."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from hydrodem.engine.jobs import Job, Outcome, outcome_of
from hydrodem.support.arrays import Floats


class Pool(ABC):
    @abstractmethod
    def submit(self, job: Job) -> Future[Outcome]:
        """A future of the job's `outcome_of`."""

    @property
    @abstractmethod
    def ahead(self) -> int:
        """How many jobs keep it busy."""

    def result(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def flows(self, jobs: Iterable[Job]) -> Iterator[Floats]:
        return (self.result(future)[0] for future in self.futures(jobs))

    def futures(self, jobs: Iterable[Job]) -> Iterator[Future[Outcome]]:
        """In order. Jobs are drawn only a little ahead of their results, so memory stays flat."""
        running: deque[Future[Outcome]] = deque()
        for job in jobs:
            running.append(self.submit(job))
            while running and (len(running) > self.ahead or running[0].done()):
                yield running.popleft()
        while running:
            yield running.popleft()


class Threads(Pool):
    def __init__(self, executor: ThreadPoolExecutor, threads: int) -> None:
        self._executor, self._threads = executor, threads

    def submit(self, job: Job) -> Future[Outcome]:
        return self._executor.submit(outcome_of, job)

    @property
    def ahead(self) -> int:
        return 2 * self._threads
