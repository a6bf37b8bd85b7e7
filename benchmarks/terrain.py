"""Depressions, directions and accumulation beside four peers; `prepare`; and a very large grid.

Run `make benchmark` on a quiet machine with 8 GB of memory and 8 GB of free temporary space.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
from common import in_own_process, machine, memory_bytes, mirrored_terrain, write_raster

CELL_M, SIDE, LARGE_SIDE = 20.0, 4000, 15_034

# Each reads a DEM, and returns the job to be timed.
Job = Callable[[], object]


def read(path: str) -> np.ndarray:
    with rasterio.Env(GDAL_CACHEMAX=8), rasterio.open(path) as dataset:
        return dataset.read(1)


def with_hydrodem(path: str) -> Job:
    from hydrodem.formats.gis.elevation import open_elevation, read_elevation
    from hydrodem.terrain.drainage import derive_drainage

    dem = read_elevation(*open_elevation(path))
    return lambda: derive_drainage(dem, None, 1.0, None)


def with_richdem2(path: str) -> Job:
    import richdem

    dem = richdem.rdarray(read(path), no_data=-9999, geotransform=[0, CELL_M, 0, 0, 0, -CELL_M])

    def job() -> object:
        richdem.FillDepressions(dem, epsilon=True, in_place=True)
        return richdem.FlowAccumulation(dem, method="D8")

    return job


def with_topotoolbox(path: str) -> Job:
    import topotoolbox

    dem = topotoolbox.read_tif(path)
    return lambda: topotoolbox.FlowObject(dem).flow_accumulation()


def with_whitebox(path: str) -> Job:
    import whitebox_workflows

    tools = whitebox_workflows.WbEnvironment()
    dem, hydrology = tools.read_raster(path), tools.hydrology
    return lambda: hydrology.d8_flow_accum(input=hydrology.fill_depressions_wang_and_liu(dem=dem))


def with_pyflwdir(path: str) -> Job:
    import pyflwdir

    dem = read(path)
    return lambda: pyflwdir.from_dem(dem, nodata=-9999).upstream_area()


PROGRAMS = {
    "hydrodem": with_hydrodem,
    "richdem2": with_richdem2,
    "topotoolbox": with_topotoolbox,
    "whitebox-workflows": with_whitebox,
    "pyflwdir": with_pyflwdir,
}


def measure(program: str, small: str, path: str) -> dict[str, float]:
    """Time without reading or compiling. Memory is the rise in the peak, with the DEM in it."""
    PROGRAMS[program](small)()
    before = memory_bytes("VmRSS")
    job = PROGRAMS[program](path)
    started = time.perf_counter()
    job()
    return {"seconds": time.perf_counter() - started, "bytes": memory_bytes() - before}


def prepare(path: str, store: str) -> dict[str, float]:
    from hydrodem.cli.app import app

    app(["prepare", path, "--out", store], standalone_mode=False)
    return {"bytes": memory_bytes()}


def whole_process(run: Job, repeats: int) -> tuple[float, object]:
    """The least time that a process takes, from its start to its end."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = run()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def main(folder: Path) -> None:
    print(machine())
    small, dem, large = (str(folder / f"{side}.tif") for side in (200, SIDE, LARGE_SIDE))
    for path, side in ((small, 200), (dem, SIDE), (large, LARGE_SIDE)):
        write_raster(Path(path), mirrored_terrain(side), CELL_M, -9999)

    per_cell_ns = {}
    for program in PROGRAMS:
        runs = [in_own_process(__file__, "measure", program, small, dem) for _ in range(2)]
        best = min(runs, key=lambda run: run["seconds"])
        per_cell_ns[program] = best["seconds"] / SIDE**2 * 1e9
        print(
            f"{program:19}{per_cell_ns[program]:5.0f} ns, "
            f"{best['bytes'] / SIDE**2:3.0f} bytes per cell",
            flush=True,
        )
    ours_ns = per_cell_ns.pop("hydrodem")
    print(
        "Faster than the fastest peer: "
        f"{min(per_cell_ns.values()) / ours_ns:.1f} times (target 3, aim 6)\n"
    )

    script = (
        "import sys, topotoolbox as t; t.FlowObject(t.read_tif(sys.argv[1])).flow_accumulation()"
    )
    peer_s, _ = whole_process(
        lambda: subprocess.run([sys.executable, "-c", script, dem], check=True), 2
    )
    ours_s, _ = whole_process(lambda: in_own_process(__file__, "prepare", dem, folder / "store"), 3)
    print(
        f"hydrodem prepare {ours_s:.1f} s; a topotoolbox script that writes nothing {peer_s:.1f} s"
    )
    print(f"Faster than that script: {peer_s / ours_s:.1f} times (target 2)\n", flush=True)

    large_s, result = whole_process(
        lambda: in_own_process(__file__, "prepare", large, folder / "large"), 1
    )
    large_ns = (
        in_own_process(__file__, "measure", "hydrodem", small, large)["seconds"]
        / LARGE_SIDE**2
        * 1e9
    )
    growth = large_s / LARGE_SIDE**2 / (ours_s / SIDE**2)
    print(
        f"Preparing {LARGE_SIDE**2:,} cells: "
        f"{large_s:.0f} s, {result['bytes'] / 1e9:.1f} GB (at most 8)"
    )
    print(f"Cost per cell over that of {SIDE**2:,} (at most 1.5):")
    print(
        f"  {growth:.2f} times for the whole process, "
        f"{large_ns / ours_ns:.2f} for the network alone"
    )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
    else:
        warnings.simplefilter("ignore")
        print(
            "\n" + json.dumps({"measure": measure, "prepare": prepare}[sys.argv[1]](*sys.argv[2:]))
        )
