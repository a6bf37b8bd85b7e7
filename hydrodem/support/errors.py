"""Errors and warnings that speak to the user."""

import difflib
import inspect
import math
import numbers
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Made = TypeVar("Made")


class InputError(ValueError):
    """Bad input. The message names the file, row or key, and the remedy."""


class HydroWarning(UserWarning):
    """Something that may change how far a result can be trusted."""


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


MINOR = "(minor) "  # begins a warning that tells of a small repair, or of a safe assumption
LEAST_GROUP = 3


def warn(message: str, *, minor: bool = False) -> None:
    """Issue a warning once, and add it to every list that is collecting them, minor ones last."""
    collectors, message = _collectors.get(), MINOR * minor + message
    lacking = [collected for collected in collectors if message not in collected]
    for collected in lacking:
        collected.append(message)
        collected.sort(key=is_minor)
    if len(lacking) == len(collectors) and not _is_quiet.get():
        warnings.warn(message, HydroWarning, stacklevel=_users_level())


def _users_level() -> int:
    """Python shows a warning with a line of code. That should be the user's own."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = [frame.f_globals.get("__name__", "").startswith("hydrodem.") for frame in frames]
    return len(ours) - ours[::-1].index(True)


def is_minor(message: str) -> bool:
    return MINOR in message


def gist(message: str) -> str:
    """What is the same in two warnings that differ only in their figures."""
    return "".join(filter(str.isalpha, message))


def grouped(found: Iterable[tuple[str | None, Iterable[str]]]) -> list[str]:
    """From the warnings about each of some places: one for all those of which the same is said."""
    kinds: dict[str, dict[str, str]] = {}
    for name, texts in found:
        for text in texts:
            kind = gist(text.replace(name, "", 1)) if name and name in text else text
            kinds.setdefault(kind, {})[text] = name or ""
    merged = []
    for names_of in kinds.values():
        (first, *others), (_, *names) = names_of, names_of.values()
        is_group = len(names_of) == len({*names_of.values()}) >= LEAST_GROUP
        merged += [f"{first} Likewise: {some(names, 50)}."] if is_group else [first, *others]
    return merged


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the warnings of trial runs, whose parameters are not the user's."""
    outer, loud = _collectors.set(()), _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(loud)
        _collectors.reset(outer)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Give a list that gathers the warnings issued inside the block."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def figure(value: float | None) -> str:
    """A number to about four significant digits, with no exponent for a large one."""
    if value is None:
        return "-"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def suggest(word: str, known: Collection[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Use one of: {some(known, 12)}."


def check_choice(name: str, value: str, known: Collection[str]) -> None:
    if value not in known:
        raise InputError(f"{name} cannot be '{value}'. {suggest(str(value), known)}")


def from_keywords(kind: type[Made], keywords: Mapping[str, Any], what: str) -> Made:
    """Make a dataclass from a user's keywords, naming any that it does not take."""
    known = inspect.signature(kind).parameters
    if not isinstance(keywords, Mapping):
        raise InputError(f"{what} is missing: give a dict of {some(known)}.")
    for name in keywords:
        check_choice(what, name, known)
    if missing := [n for n, own in known.items() if own.default is own.empty and n not in keywords]:
        raise InputError(f"{what} is missing: {some(missing)}.")
    return kind(**keywords)


def check_range(
    name: str, value: object, low: float, high: float = math.inf, *, low_allowed: bool = False
) -> None:
    """Refuse anything but a finite number above `low` and at most `high`."""
    if isinstance(value, numbers.Real) and math.isfinite(number := float(value)):
        if low < number <= high or (low_allowed and number == low):
            return
        value = f"{number:g}"
    if high == math.inf:
        wanted = f"{low:g} or more" if low_allowed else f"above {low:g}"
    else:
        wanted = f"in {'[' if low_allowed else '('}{low:g}, {high:g}]"
    raise InputError(f"{name} must be a number {wanted}, not {value}.")


def check_whole(name: str, value: Any, low: int, high: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not low <= int(value) <= high
    ):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)


def printable(text: str) -> str:
    """A message without the control characters that a user's text could send to a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
