"""How functions are compiled, and where the machine code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

from hydrodem.support.given import Json

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parents[1]

# Fused multiply-add is the only liberty taken with arithmetic: sums keep their order.
_OPTIONS: Json = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result on disk."""
    folder = _cache_folder()
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(folder or previous)  # numba reads this as it decorates
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, so that their loops still vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@cache
def _cache_folder() -> Path | None:
    """A writable folder named after the compiled sources, or None if there is none.

    numba notices a change only in a function's own file. The engine's kernel holds code from
    many files, so under numba's own rule an edit to a formula would leave the old one running.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if b"hydrodem.support.compiled import" in source:
            digest.update(source)
    roots = (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir(),
        PACKAGE / "__pycache__",
    )
    for root in map(str, filter(None, roots)):
        folder = Path(root) / "hydrodem" / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _CompilingNotice(event.Listener):
    """Says, once, why the program has paused."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if self.said or not started.data["dispatcher"].__module__.startswith("hydrodem."):
            return
        self.said = True
        outlook = (
            "Later runs start at once."
            if _cache_folder()
            else "No cache folder is writable: set NUMBA_CACHE_DIR to keep the result."
        )
        print(f"hydrodem is compiling its kernels (under a minute). {outlook}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
