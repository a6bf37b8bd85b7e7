"""Timing the engine, without the time spent compiling or reading files."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from numba.core import event


@dataclass
class Stopwatch:
    seconds: float = 0.0

    def deduct(self, seconds: float) -> None:
        self.seconds -= seconds


_running: ContextVar[Stopwatch | None] = ContextVar("running", default=None)


@contextmanager
def stopwatch() -> Iterator[Stopwatch]:
    watch = Stopwatch(-time.perf_counter())
    token = _running.set(watch)
    try:
        with event.install_timer("numba:compiler_lock", watch.deduct):  # loading from disk too
            yield watch
    finally:
        _running.reset(token)
        watch.seconds = max(watch.seconds + time.perf_counter(), 0.0)


@contextmanager
def off_the_clock() -> Iterator[None]:
    started = time.perf_counter()
    yield
    if watch := _running.get():
        watch.deduct(time.perf_counter() - started)
