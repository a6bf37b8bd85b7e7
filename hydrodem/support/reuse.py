"""Doing once the work that many runs share."""

import numbers
import os
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class Reuse:
    """Calls a function, unless it has the result for those arguments. Callers must not change it.

    Whoever makes many runs holds one. A single run has NO_REUSE, and so reads its files anew.
    """

    def __init__(self, most: int = 12) -> None:
        self._most = most  # results of each function, the most recently used
        self._calls: dict[object, list[tuple[object, Any]]] = {}

    def __call__(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        calls = self._calls.setdefault(function, [])
        found = next((i for i, call in enumerate(calls) if _same(call[0], arguments)), None)
        call = (arguments, function(*arguments)) if found is None else calls.pop(found)
        calls[:] = [call, *calls][: self._most]
        return call[1]


NO_REUSE = Reuse(0)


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
    if isinstance(one, np.ndarray):
        return one.size == other.size == 1 and bool(one == other)
    is_plain = isinstance(one, numbers.Number | str | os.PathLike | date | timedelta)
    return (is_plain or hasattr(one, "model_dump")) and bool(one == other)
