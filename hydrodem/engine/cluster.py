"""A pool on a dask.distributed cluster, or failing an address, on this machine.

Only the kernel's arrays travel, so workers need no files. Each large array goes once, as a task of
its own: the scheduler keeps it, and a worker that dies takes nothing with it.
"""

import importlib.metadata
import logging
import sys
import uuid
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from hydrodem.engine.jobs import Job, Outcome, outcome_of
from hydrodem.engine.pool import ClusterError, Pool, Threads
from hydrodem.engine.threads import count_threads
from hydrodem.support.errors import InputError, some, warn
from hydrodem.support.version import __version__

if TYPE_CHECKING:
    from distributed import Client


SHARED_BYTES = 4096  # a smaller array travels with its job
CONNECT_S, WORKERS_S = 15, 60
_RESUME = "Give the command again; a sweep goes on from its finished members."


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
        from distributed import CancelledError, KilledWorker

        while True:
            try:
                return future.result(WORKERS_S)
            except TimeoutError:
                if not self._client.nthreads():
                    warn("The cluster has lost all its workers. Start one, or interrupt this.")
            except (CancelledError, KilledWorker, OSError) as error:
                raise ClusterError(f"The cluster failed: {error}. {_RESUME}") from None

    def _send(self, array: np.ndarray) -> Any:
        if id(array) not in self._sent:
            key = f"hydrodem-array-{uuid.uuid4().hex}"
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[id(array)] = self._client.submit(_writable, array, key=key)
            weakref.finalize(array, self._sent.pop, id(array), None)
        return self._sent[id(array)]


@contextmanager
def _open_cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs the extra hydrodem[cluster]: pip install distributed."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No dask scheduler answers at '{address}' ({error}). Start one with `dask scheduler`."
        ) from None
    with _without_logs(), client:
        _check_workers(client, address)
        try:
            yield _Cluster(client)
        except ConnectionError as error:
            raise ClusterError(f"The cluster failed: {error}. {_RESUME}") from None


@contextmanager
def _without_logs() -> Iterator[None]:
    """The client logs, with a traceback, the errors that it also raises."""
    log = logging.getLogger("distributed.client")
    log.disabled, was_disabled = True, log.disabled
    try:
        yield
    finally:
        log.disabled = was_disabled


def _check_workers(client: "Client", address: str) -> None:
    if not client.nthreads():
        print(f"hydrodem is waiting for a worker at {address}.", file=sys.stderr)
    try:
        client.wait_for_workers(1, WORKERS_S)
    except TimeoutError:
        raise InputError(f"{address} has no workers. Start some: dask worker {address}") from None
    versions = client.run(importlib.metadata.version, "hydrodem", on_error="return")
    if others := [worker for worker, version in versions.items() if version != __version__]:
        raise InputError(f"Install hydrodem {__version__} on these workers: {some(others)}.")


@contextmanager
def open_pool(threads: int | None, scheduler: str | None = None) -> Iterator[Pool]:
    """This machine's cores, or the workers of a dask scheduler."""
    if scheduler is not None:
        with _open_cluster(scheduler) as cluster:
            yield cluster
        return
    executor = ThreadPoolExecutor(threads := count_threads(threads))
    try:
        yield Threads(executor, threads)
    finally:
        executor.shutdown(cancel_futures=True)
