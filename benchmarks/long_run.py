"""Thirty years of hourly steps on 10,000 cells, beside a short run of the same basin."""

import json
import sys
import warnings

import numpy as np
import pandas as pd
from calibration import SOIL
from common import best_seconds, in_own_process, machine, memory_bytes
from engine import START, one_basin, storm

import hydrodem as hd

SIDE, SHORT, LONG = 100, 500, 30 * 8766


def time_run(steps: int, repeats: int) -> float:
    """Ten gauges, with a storm about every week; three reservoirs, and rivers with banks."""
    basin, gauges, random = one_basin(SIDE)[1], storm(SIDE, 1)[1][:10], np.random.default_rng(1)
    is_raining = np.arange(steps)[:, None] % 170 < 15
    stamps = START + pd.to_timedelta(np.arange(1, steps + 1), unit="h")
    rain_mm = pd.DataFrame(random.gamma(0.5, 3, (steps, 10)) * is_raining, stamps, gauges.id)
    rain, reservoirs = hd.GaugeRain(rain_mm, gauges), hd.LinearReservoirs.published("soton")
    parts = SOIL | {"reservoirs": reservoirs, "threads": 1}
    hd.simulate(basin, rain, end=stamps[9], **parts)
    return best_seconds(lambda: hd.simulate(basin, rain, **parts), repeats)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        print(machine())
        short, long = in_own_process(__file__, SHORT, 20), in_own_process(__file__, LONG, 1)
        ratio = (long["seconds"] / LONG) / (short["seconds"] / SHORT)
        print(f"Thirty years: {long['seconds']:.0f} s, {long['bytes'] / 1e9:.2f} GB (at most 1)")
        print(f"Cost of a cell-step, over that in {SHORT} steps: {ratio:.2f} times (at most 1.3)")
    else:
        warnings.simplefilter("ignore")
        print(json.dumps({"seconds": time_run(*map(int, sys.argv[1:])), "bytes": memory_bytes()}))
