"""What the benchmarks share: test terrain, and measuring a job in a process of its own."""

import json
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine

CRS = "EPSG:25830"


def mirrored_terrain(side: int) -> np.ndarray:
    """The demo's real DEM, mirrored until it fills a square. Heights are whole metres."""
    with rasterio.open(str(files("hydrodem") / "samples/jacksboro/dem.tif")) as dataset:
        tile = dataset.read(1).astype(np.float32)
    padding = [(0, max(side - size, 0)) for size in tile.shape]
    return np.pad(tile, padding, mode="symmetric")[:side, :side]


def transform(cell_m: float) -> Affine:
    return Affine(cell_m, 0, 400_000, 0, -cell_m, 4_700_000)


def write_raster(path: Path, values: np.ndarray, cell_m: float, nodata: float) -> None:
    with rasterio.open(
        path, "w", "GTiff", *values.shape[::-1], 1, CRS, transform(cell_m), values.dtype, nodata,
        tiled=True,
    ) as dataset:  # fmt: skip
        dataset.write(values, 1)


def memory_bytes(field: str = "VmHWM") -> int:
    """This process's peak resident memory; or with "VmRSS", its present one. Linux only."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", status)[0])


def in_own_process(script: str, *arguments: object) -> dict[str, Any]:
    """Run a script's job, which ends by printing its measures as one line of JSON."""
    command = [sys.executable, script, *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def best_seconds(job: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def machine() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = names[0] if names else platform.machine()
    return f"{len(names)} × {processor}, Python {platform.python_version()}"
