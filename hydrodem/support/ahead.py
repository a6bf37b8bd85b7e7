"""Compiling, in a second process, kernels that will be needed in a while.

numba compiles one function at a time in a process. The helper only fills the cache on disk, and
nothing waits for it: whatever it has not finished is compiled here, as it would be without it.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from numba.core import event

from hydrodem.support.kernel_cache import cache_root

# Its input closes when this process ends, in whatever way.
_PROGRAM = """
import os, threading
from {module} import {name} as rehearse
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
rehearse()
os._exit(0)
"""


class _Helper(event.Listener):
    """Starts once something has to be compiled here, which shows that the cache is cold."""

    def __init__(self, rehearse: Callable[[], None]) -> None:
        self.program = _PROGRAM.format(module=rehearse.__module__, name=rehearse.__name__)
        self.process: subprocess.Popen[bytes] | None = None
        self.may_start = Path(sys.executable or "").name.lower().startswith("python")  # not QGIS

    def on_start(self, started: event.Event) -> None:
        may_start, self.may_start = self.may_start, False
        if may_start and cache_root():
            with suppress(OSError):
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", self.program],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )

    def on_end(self, ended: event.Event) -> None:
        pass

    def stop(self) -> None:
        if self.process is not None:
            with self.process:
                self.process.kill()


@contextmanager
def compiling_ahead(rehearse: Callable[[], None], threads: int) -> Iterator[None]:
    """While the block compiles, a helper runs `rehearse`, which calls kernels on a tiny case."""
    helper = _Helper(rehearse)
    helper.may_start &= threads > 1
    try:
        with event.install_listener("numba:compile", helper):
            yield
    finally:
        helper.stop()
