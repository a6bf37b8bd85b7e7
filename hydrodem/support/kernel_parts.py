"""Making each function's machine code once.

numba optimises a function, and turns it into machine code, anew for every level of calls above it.
Here a function that compiled code calls is only translated, and its outermost caller does the rest.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, registry, types

from hydrodem.support.given import Json
from hydrodem.support.kernel_cache import KernelCache


class _PartLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # it has no address to set

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # it would take a tenth of the time
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _PartCompiler(_Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state: Any = self.state
        state.library = _PartLibrary(state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class Kernel(registry.CPUDispatcher):
    """A function as Python calls it."""

    def __init__(self, function: Callable[..., Any], options: Json) -> None:
        super().__init__(function, {}, options, _Compiler)
        self._cache = KernelCache(self)

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # pickled by its name, as a function is

    @cached_property
    def part(self) -> Any:
        """As compiled code calls it."""
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return registry.CPUDispatcher(self.py_func, {}, options, _PartCompiler)

    @cached_property
    def alone(self) -> "Kernel":
        """As compiled code calls it by its address."""
        return Kernel(self.py_func, self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.part)
