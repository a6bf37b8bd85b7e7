"""`prepare` by tiles beside `prepare` in memory; `maps` on its store; and one against two workers.

Run it on a quiet machine with 8 GB of memory and 16 GB of free temporary space.
"""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import in_own_process, machine, memory_bytes, mirrored_terrain, write_raster

CELL_M, SIDES, CAP_GB = 20.0, (7746, 15_034), 2


def timed(*command: object) -> tuple[float, float]:
    """The seconds and the peak GB of a whole process."""
    started = time.perf_counter()
    peak = in_own_process(__file__, *command)["bytes"]
    return time.perf_counter() - started, peak / 1e9


def agreement(one: Path, other: Path) -> str:
    def differs(name: str) -> float:
        ours, theirs = (np.load(store / f"{name}.npy", mmap_mode="r") for store in (one, other))
        return max(np.abs(a / b - 1).max() for a, b in zip(ours, theirs, strict=True))

    same = np.array_equal(*(np.load(store / "direction.npy") for store in (one, other)))
    return f"the same directions: {same}; areas within {differs('upstream_km2'):.0e}"


def main(folder: Path) -> None:
    from distributed import LocalCluster

    print(machine())
    dem, whole, tiled = folder / "dem.tif", folder / "whole", folder / "tiled"
    by_tiles = "prepare", dem, "--out", tiled, "--memory-gb", CAP_GB
    write_raster(dem, mirrored_terrain(500), CELL_M, -9999)
    timed(*by_tiles)  # compiles
    for side in SIDES:
        write_raster(dem, mirrored_terrain(side), CELL_M, -9999)
        whole_s, whole_gb = timed("prepare", dem, "--out", whole)
        tiled_s, tiled_gb = timed(*by_tiles)
        print(f"{side**2:,} cells in memory: {whole_s:.0f} s, {whole_gb:.2f} GB")
        print(f"  by tiles: {tiled_s:.0f} s, {tiled_gb:.2f} GB (at most {CAP_GB})")
        print(f"  {tiled_s / whole_s:.2f} times as long (at most 3); {agreement(tiled, whole)}")
        shutil.rmtree(whole)
        print("  maps: {:.0f} s, {:.2f} GB".format(*timed("maps", tiled, "--out", folder / "maps")))
        for workers in (1, 2) if side == SIDES[0] else ():
            with LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            ) as cluster:
                seconds, _ = timed(*by_tiles, "--scheduler", cluster.scheduler_address)
            print(f"  on {workers} dask worker(s): {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
    else:
        from hydrodem.cli.app import app

        app(sys.argv[1:], standalone_mode=False)
        print("\n" + json.dumps({"bytes": memory_bytes()}))
