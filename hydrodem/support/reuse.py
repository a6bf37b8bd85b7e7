"""Doing once the work that many runs share.

Nothing is kept outside a `remembering` block, so a file that changes between two calls from a
user is read again.
"""

import numbers
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, timedelta
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Memory = dict[object, list[tuple[Any, Any]]]

MOST_RESULTS = 12  # of each function, the most recently used

_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


@contextmanager
def remembering(memory: Memory) -> Iterator[None]:
    token = _memory.set(memory)
    try:
        yield
    finally:
        _memory.reset(token)


def remembered(function: Function) -> Function:
    """Reuse the result of a call with the same arguments. Callers must not change it."""

    @wraps(function)
    def recall(*arguments: Any) -> Any:
        if (memory := _memory.get()) is None:
            return function(*arguments)
        calls = memory.setdefault(function, [])
        found = next((i for i, call in enumerate(calls) if _same(call[0], arguments)), None)
        call = (arguments, function(*arguments)) if found is None else calls.pop(found)
        calls[:] = [call, *calls[: MOST_RESULTS - 1]]
        return call[1]

    return cast(Function, recall)


def _same(one: Any, other: Any) -> bool:
    """Plain values and study sections are compared; anything else must be the one object."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if isinstance(one, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, dict):
        return _same(list(one.items()), list(other.items()))
    is_plain = isinstance(one, numbers.Number | str | os.PathLike | date | timedelta)
    return (is_plain or hasattr(one, "model_dump")) and bool(one == other)
