"""The whole engine beside hydro-smash on one network, and how its cost grows.

Run `make benchmark` on a quiet machine. Each figure is the best of several runs.
"""

import json
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import (
    CRS,
    best_seconds,
    in_own_process,
    machine,
    memory_bytes,
    mirrored_terrain,
    transform,
    write_raster,
)

import hydrodem as hd

CELL_M, STEP_S, GAUGES = 90.0, 900, 30
SIDE, STEPS = 316, 150
START = pd.Timestamp("2020-01-01")
ROUTINGS = {"manning": hd.ManningRouting, "river": hd.RiverRouting}


def one_basin(side: int, cell_m: float = CELL_M) -> tuple[hd.Terrain, hd.Basin]:
    """Mirrored terrain, walled so that every cell drains through one gap in the south."""
    elevation_m = mirrored_terrain(side)
    elevation_m[[0, -1]] = elevation_m[:, [0, -1]] = 3000
    elevation_m[-1, side // 2] = 1
    place = transform(cell_m)
    terrain = hd.Terrain.from_dem(elevation_m, crs=CRS, transform=place)
    x, y = place.c + (side // 2 + 0.5) * cell_m, place.f - (side - 0.5) * cell_m
    return terrain, terrain.basin(x, y, snap_m=0)


def storm(side: int, steps: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rain at every gauge in every step, so that no work is skipped, with 1 % missing."""
    random, place = np.random.default_rng(1), transform(CELL_M)
    x, y = random.uniform(0, side * CELL_M, (2, GAUGES))
    gauges = pd.DataFrame(
        {"id": [f"g{i}" for i in range(GAUGES)], "x": place.c + x, "y": place.f - y}
    )
    wave = 0.1 + np.sin(np.pi * np.arange(steps) / STEPS) ** 4
    rain_mm = random.gamma(2, 1.2, (steps, GAUGES)) * wave[:, None]
    rain_mm[random.random(rain_mm.shape) < 0.01] = np.nan
    stamps = START + pd.to_timedelta(np.arange(1, steps + 1) * STEP_S, unit="s")
    return pd.DataFrame(rain_mm, stamps, gauges.id), gauges


def write_study(folder: Path, side: int, steps: int, more: str = "") -> Path:
    """That basin and storm, as files."""
    (terrain, basin), (rain_mm, gauges) = one_basin(side), storm(side, steps)
    terrain.save(folder / "terrain")
    rain_mm.rename_axis("time").to_csv(folder / "rain.csv")
    gauges.to_csv(folder / "gauges.csv", index=False)
    (folder / "study.toml").write_text(
        f"""
        terrain.dem = "terrain"
        points = [{{ name = "outlet", x = {basin.x}, y = {basin.y}, snap_m = 0 }}]
        time = {{ start = "{START}", end = "{rain_mm.index[-1]}", step = "15min" }}
        rain = {{ kind = "gauges", series = "rain.csv", gauges = "gauges.csv" }}
        losses.curve_number = 70
        {more}"""
    )
    return folder / "study.toml"


def time_hydrodem(routing: str, side: int, steps: int, threads: int, repeats: int) -> float:
    """The whole call to `simulate`: geometry, rain weights, losses, reservoirs and routing."""
    _, basin = one_basin(side)
    assert round(basin.area_km2 * 1e6 / CELL_M**2) == side**2
    rain = hd.GaugeRain(*storm(side, steps), interpolation="idw")
    losses = hd.CurveNumber(70, recovery="12h")
    reservoirs = hd.LinearReservoirs(
        [1.53e-6, 8.63e-6, 8.4e-5], [1.72e-8, 5.1e-7, 1], initial_flow_m3s=basin.area_km2 / 100
    )
    parts = {"losses": losses, "reservoirs": reservoirs, "routing": ROUTINGS[routing]()}
    return best_seconds(lambda: hd.simulate(basin, rain, threads=threads, **parts), repeats)


def time_smash(side: int, steps: int, threads: int, repeats: int) -> float:
    """`forward_run` alone, with gr4 and the kinematic wave. Its rain is gridded beforehand."""
    import smash

    terrain, basin = one_basin(side)
    clockwise_from_north = np.zeros(256, np.int32)
    clockwise_from_north[[64, 128, 1, 2, 4, 8, 16, 32, 0]] = [1, 2, 3, 4, 5, 6, 7, 8, 5]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "directions.tif"
        codes = clockwise_from_north[terrain.flow_directions.values]
        # smash does not look at a raster's last row and column
        write_raster(path, np.pad(codes, (0, 2), constant_values=-99), CELL_M, -99)
        mesh = smash.factory.generate_mesh(
            str(path), x=basin.x, y=basin.y, area=basin.area_km2 * 1e6, code="outlet", max_depth=0
        )
    assert mesh["nac"] == side**2
    setup = {
        "hydrological_module": "gr4",
        "routing_module": "kw",
        "dt": STEP_S,
        "start_time": str(START),
        "end_time": str(START + pd.Timedelta(seconds=steps * STEP_S)),
    }
    model = smash.Model(setup, mesh)
    model.atmos_data.prcp[:] = storm(side, steps)[0].mean(axis=1).to_numpy()
    model.atmos_data.pet[:] = 0
    options = {"ncpu": threads, "verbose": False}
    seconds = best_seconds(lambda: model.forward_run(common_options=options), repeats)
    assert model.response.q.max() > 0
    return seconds


def measure(program: str, side: int, steps: int, threads: int, repeats: int) -> dict[str, float]:
    result = in_own_process(__file__, program, side, steps, threads, repeats)
    print(
        f"{program:9}{side**2:>11,} cells × {steps:>4} steps, {threads} thread(s): "
        f"{result['seconds']:7.3f} s, {result['seconds'] / side**2 / steps * 1e9:6.1f} ns per "
        f"cell-step, peak memory {result['bytes'] / 1e9:.2f} GB",
        flush=True,
    )
    return result


def main() -> None:
    print(machine())
    smash = [measure("smash", SIDE, STEPS, threads, 4)["seconds"] for threads in (1, 2)]
    walled = measure("manning", SIDE, STEPS, 1, 12)["seconds"]
    ours = [measure("river", SIDE, STEPS, threads, 12)["seconds"] for threads in (1, 2)]
    wider = measure("river", 999, STEPS, 1, 4)["seconds"]
    longer = measure("river", SIDE, 10 * STEPS, 1, 4)["seconds"]
    largest = measure("river", 3163, STEPS, 2, 1)
    print(f"\nFaster than smash, one thread:  {smash[0] / ours[0]:5.1f} times (target 12)")
    print(f"Faster than smash, two threads: {smash[1] / ours[1]:5.1f} times")
    print(f"With manning, one thread:       {smash[0] / walled:5.1f} times (target 15)")
    print(f"Cost of river over manning:     {ours[0] / walled:5.2f} times (at most 1.25)")
    print(f"Gain from a second thread:      {ours[0] / ours[1]:5.2f} times (target 1.8)")
    print(f"Cost of ten times the cells:    {wider / ours[0]:5.1f} times (at most 12)")
    print(f"Cost of ten times the steps:    {longer / ours[0]:5.1f} times (at most 12)")
    print(f"Memory for 10 million cells:    {largest['bytes'] / 1e9:5.2f} GB (at most 2)")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        warnings.simplefilter("ignore")
        job = time_smash if sys.argv[1] == "smash" else partial(time_hydrodem, sys.argv[1])
        print(json.dumps({"seconds": job(*map(int, sys.argv[2:])), "bytes": memory_bytes()}))
