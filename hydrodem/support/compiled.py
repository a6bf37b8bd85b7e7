"""How functions are compiled."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core import event

from hydrodem.support.given import Json
from hydrodem.support.kernel_cache import cache_root
from hydrodem.support.kernel_parts import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: Json = {
    "nopython": True,
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-add is the only liberty: sums keep their order
}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result on disk."""
    return cast(Function, Kernel(function, _OPTIONS | {"_nrt": True, "forceinline": False}))


def in_place(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so counts no references."""
    return cast(Function, Kernel(function, _OPTIONS | {"_nrt": False, "forceinline": False}))


def inlined(function: Function) -> Function:
    """One of those that is compiled into its callers' loops, so that they still vectorise."""
    return cast(Function, Kernel(function, _OPTIONS | {"_nrt": False, "forceinline": True}))


class _CompilingNotice(event.Listener):
    """Says, once, why the program has paused."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if self.said or not started.data["dispatcher"].__module__.startswith("hydrodem."):
            return
        self.said = True
        outlook = (
            "Later runs reuse them."
            if cache_root()
            else "No cache folder is writable: set NUMBA_CACHE_DIR to keep the result."
        )
        print(
            f"hydrodem is compiling the kernels it needs (under a minute). {outlook}",
            file=sys.stderr,
        )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
