"""Where machine code is kept, and when it is stale.

numba notices a change only in a function's own file. A kernel also holds the functions and
constants that it takes from other files, and the order of the fields in its arguments.
"""

import hashlib
import linecache
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import FunctionCache, NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic


@cache
def cache_root() -> Path | None:
    """A writable folder, or None if there is none."""
    roots = (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir(),
        Path(__file__).parents[1] / "__pycache__",
    )
    for root in map(str, filter(None, roots)):
        folder = Path(root) / "hydrodem"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelCache(NullCache):
    """numba's cache, in a folder named after all that goes into one kernel's machine code."""

    def __init__(self, kernel: object) -> None:
        self.kernel = kernel

    def load_overload(self, sig: object, target_context: object) -> object:
        if folder := self._folder(sig):
            try:
                return self._in(folder).load_overload(sig, target_context)
            except Exception:  # a damaged pickle can raise anything
                shutil.rmtree(folder, ignore_errors=True)
        return None

    def save_overload(self, sig: object, cres: object) -> None:
        if folder := self._folder(sig):
            with suppress(OSError):  # a full disk need not stop a run
                self._in(folder).save_overload(sig, cres)

    def _folder(self, signature: object) -> Path | None:
        parts = _describe((numba.__version__, self.kernel, signature), (), set())
        root = cache_root()
        return root and root / hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]

    def _in(self, folder: Path) -> FunctionCache:
        config = vars(numba.config)  # numba holds its compiler's lock, so no other thread is here
        previous, config["CACHE_DIR"] = config["CACHE_DIR"], str(folder)
        try:
            return FunctionCache(vars(self.kernel)["py_func"])
        finally:
            config["CACHE_DIR"] = previous


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Text that changes when a value would compile differently. Of a module, only `names` count."""
    parts: list[object] = []
    if isinstance(value, Dispatcher | ModuleType) and (value, names) in seen:
        yield vars(value)["__name__"]
    elif isinstance(value, Dispatcher):
        seen.add((value, names))
        function = value.py_func
        names = _names_in(function.__code__)
        parts = [function.__qualname__, function.__code__, function.__defaults__]
        parts += sorted(value.targetoptions.items())
        parts += [cell.cell_contents for cell in function.__closure__ or ()]
        parts += [function.__globals__.get(name) for name in names]
    elif isinstance(value, ModuleType):
        seen.add((value, names))
        parts = [vars(value).get(name) for name in names]
    elif isinstance(value, _Intrinsic):  # it writes its code with anything in its file
        yield _digest_of(vars(value)["_defn"].__code__.co_filename)
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_names, value.co_consts]
    elif isinstance(value, numba.types.BaseTuple):
        parts = [getattr(value, "instance_class", None), *getattr(value, "types", ())]
    elif isinstance(value, tuple):
        parts = [type(value), len(value), *value]
    elif isinstance(value, np.ndarray):
        parts = [value.dtype, value.shape, value.tobytes()]
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif hasattr(value, "__qualname__"):  # a class, or a library's function
        fields = getattr(value, "_fields", ""), getattr(value, "_field_defaults", "")
        yield f"{getattr(value, '__module__', '')}.{value.__qualname__}{fields}"
    else:
        yield repr(value)
    for part in parts:
        yield from _describe(part, names, seen)


@cache
def _digest_of(path: str) -> str:
    return hashlib.sha256("".join(linecache.getlines(path)).encode()).hexdigest()


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for own in code.co_consts if isinstance(own, CodeType) for name in _names_in(own))
    return (*code.co_names, *inner)
