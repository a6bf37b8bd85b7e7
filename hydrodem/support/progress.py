"""Long work says how far it has come; whoever called it may choose to show that."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(task: str, share_done: float) -> None:
    if listener := _listener.get():
        listener(task, share_done)


def announce(text: str) -> None:
    """Say at once what is about to be done."""
    if listener := _listener.get():
        listener(text, None)


@contextmanager
def listen_to_progress(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
