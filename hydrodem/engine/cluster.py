"""A pool on a dask.distributed cluster, or failing an address, on this machine.

Only the kernel's arrays travel, so workers need no files. Each large array goes once, as a task of
its own: the scheduler keeps it, and a worker that dies takes nothing with it.
"""

import uuid
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from hydrodem.engine.jobs import Job, Outcome, outcome_of
from hydrodem.engine.pool import Pool, Threads
from hydrodem.support.workers import connected, count_threads, result_of

if TYPE_CHECKING:
    from distributed import Client


SHARED_BYTES = 4096  # a smaller array travels with its job


class _Shared(NamedTuple):
    number: int  # among the job's large arrays


class _Packed:
    """A job with stand-ins for its large arrays. Being no tuple, dask leaves it alone."""

    def __init__(self, job: Job) -> None:
        self.arrays: list[np.ndarray] = []
        self.job = _replace(job, np.ndarray, self._stand_in, {})

    def _stand_in(self, array: np.ndarray) -> Any:
        if array.nbytes < SHARED_BYTES:
            return array
        self.arrays.append(array)
        return _Shared(len(self.arrays) - 1)


def _replace(value: Any, kinds: Any, change: Any, done: dict[int, Any]) -> Any:
    """Nested tuples and lists, with some leaves changed. What was one object stays one."""
    if id(value) not in done:
        if isinstance(value, kinds):
            done[id(value)] = change(value)
        elif isinstance(value, tuple | list):
            parts = [_replace(part, kinds, change, done) for part in value]
            done[id(value)] = getattr(value, "_make", type(value))(parts)
        else:
            return value
    return done[id(value)]


def _writable(array: np.ndarray) -> np.ndarray:
    """An array may arrive read-only, for which the kernels would be compiled again."""
    return np.require(array, requirements=["C", "A", "W"])


def _solve(packed: _Packed, *arrays: np.ndarray) -> Outcome:
    def restore(leaf: Any) -> np.ndarray:
        return _writable(arrays[leaf.number] if isinstance(leaf, _Shared) else leaf)

    return outcome_of(_replace(packed.job, (_Shared, np.ndarray), restore, {}))


class _Cluster(Pool):
    def __init__(self, client: "Client") -> None:
        self._client, self._sent = client, dict[int, Any]()
        self._threads, self._submitted = 0, 0

    def submit(self, job: Job) -> Future[Outcome]:
        if self._submitted % 20 == 0:  # workers come and go
            self._threads = sum(self._client.nthreads().values())
        self._submitted += 1
        packed = _Packed(job)
        arrays, packed.arrays = map(self._send, packed.arrays), []
        key = f"hydrodem-run-{uuid.uuid4().hex}"
        return cast(Future[Outcome], self._client.submit(_solve, packed, *arrays, key=key))

    @property
    def ahead(self) -> int:
        return 4 * max(self._threads, 1)

    def result(self, future: Future[Outcome]) -> Outcome:
        return result_of(self._client, future)

    def _send(self, array: np.ndarray) -> Any:
        if id(array) not in self._sent:
            key = f"hydrodem-array-{uuid.uuid4().hex}"
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[id(array)] = self._client.submit(_writable, array, key=key)
            weakref.finalize(array, self._sent.pop, id(array), None)
        return self._sent[id(array)]


@contextmanager
def open_pool(threads: int | None, scheduler: str | None = None) -> Iterator[Pool]:
    """This machine's cores, or the workers of a dask scheduler."""
    if scheduler is not None:
        with connected(scheduler) as client:
            yield _Cluster(client)
        return
    executor = ThreadPoolExecutor(threads := count_threads(threads))
    try:
        yield Threads(executor, threads)
    finally:
        executor.shutdown(cancel_futures=True)
