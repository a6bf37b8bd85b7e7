"""Rebuild the demo's DEM, gauges and rain. See README.md for what is real and what is derived."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from matplotlib.cbook import get_sample_data

HERE = Path(__file__).parent
SAMPLE = HERE.parent / "hydrodem" / "samples" / "jacksboro"

STEPS_PER_DAY = 96
BURSTS = ((0.25, 7.0, 1.5), (0.45, 16.0, 1.2))  # share of the day's rain, hour, spread in hours
LAG_HOURS_PER_KM = 0.04  # the bursts reach western gauges later
SHRINK = 0.3  # the Bergantes is about three times as wide as the demo's basin
CENTRE = (-84.275, 36.530)


def write_dem(folder: Path) -> None:
    sample = get_sample_data("jacksboro_fault_dem.npz")
    elevation_m = sample["elevation"]
    north = max(sample["ymin"], sample["ymax"])  # the file has them the other way round
    transform = Affine(
        float(sample["dx"]), 0, float(sample["xmin"]), 0, -float(sample["dy"]), north
    )
    with rasterio.open(
        folder / "dem.tif", "w", "GTiff", *elevation_m.shape[::-1], 1, "EPSG:4326", transform,
        elevation_m.dtype, compress="deflate", predictor=2,
    ) as dataset:  # fmt: skip
        dataset.write(elevation_m, 1)


def write_storm(folder: Path) -> None:
    gauges = pd.read_csv(HERE / "bergantes_2000" / "rain_gauges.csv", index_col="id")
    daily_mm = pd.read_csv(HERE / "bergantes_2000" / "rain_mm_daily.csv", index_col="time")
    east_km, north_km = ((gauges[axis] - gauges[axis].mean()) / 1000 for axis in "xy")
    km_per_degree = 111.0
    longitude = CENTRE[0] + SHRINK * east_km / (km_per_degree * np.cos(np.radians(CENTRE[1])))
    latitude = CENTRE[1] + SHRINK * north_km / km_per_degree
    pd.DataFrame({"x": longitude, "y": latitude}).round(4).to_csv(folder / "gauges.csv")

    hours = (np.arange(STEPS_PER_DAY) + 0.5) * 24 / STEPS_PER_DAY
    rain_mm = {}
    for gauge in gauges.index:
        shares = np.full(STEPS_PER_DAY, (1 - sum(burst[0] for burst in BURSTS)) / STEPS_PER_DAY)
        for share, hour, spread in BURSTS:
            bell = np.exp(-0.5 * ((hours - hour + LAG_HOURS_PER_KM * east_km[gauge]) / spread) ** 2)
            shares += share * bell / bell.sum()
        # Rounding the running total, as a tipping bucket does, keeps each day's depth exact.
        running_mm = np.outer(daily_mm[gauge], shares).cumsum().round(1)
        rain_mm[gauge] = np.diff(running_mm, prepend=0).round(1)
    stamps = pd.date_range(
        end=daily_mm.index[-1], periods=daily_mm.shape[0] * STEPS_PER_DAY, freq="15min"
    )
    pd.DataFrame(rain_mm, stamps.rename("time")).to_csv(
        folder / "rain_mm.csv", date_format="%Y-%m-%d %H:%M"
    )


if __name__ == "__main__":
    write_dem(SAMPLE)
    write_storm(SAMPLE)
