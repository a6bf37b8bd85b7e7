"""The sizes past which input is refused, before any work is done on it."""

from pathlib import Path

import psutil

from hydrodem.support.errors import InputError

MAX_GRID_CELLS = 2_000_000_000  # cells are indexed with 32 bits
MAX_STEPS = 500_000
MAX_TABLE_BYTES = 500_000_000  # also of a ZIP or a workbook, unpacked
MAX_ZIP_FILES = 5000
MAX_WORKBOOK_CELLS = 20_000_000

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_bytes() -> int:
    """The machine's memory, or the container's share of it."""
    total = int(psutil.virtual_memory().total)
    for path in _CONTAINER_LIMITS:
        try:
            total = min(total, int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return total


def check_memory(needed_bytes: float, what: str, way_out: str) -> None:
    total = memory_bytes()
    if needed_bytes > total:
        raise InputError(
            f"{what} needs about {needed_bytes / 1e9:,.1f} GB of memory, "
            f"and this machine has {total / 1e9:,.1f} GB. {way_out}"
        )
