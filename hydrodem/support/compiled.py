"""How functions are compiled."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from hydrodem.support.given import Json
from hydrodem.support.kernel_cache import KernelCache, cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with arithmetic: sums keep their order.
_OPTIONS: Json = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    vars(compiled)["_cache"] = KernelCache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, so that their loops still vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


class _CompilingNotice(event.Listener):
    """Says, once, why the program has paused."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if self.said or not started.data["dispatcher"].__module__.startswith("hydrodem."):
            return
        self.said = True
        outlook = (
            "Later runs start at once."
            if cache_root()
            else "No cache folder is writable: set NUMBA_CACHE_DIR to keep the result."
        )
        print(f"hydrodem is compiling its kernels (under a minute). {outlook}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
