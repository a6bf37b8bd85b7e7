"""What a calibration costs beside plain runs, and what each process adds to the engine."""

import time
import warnings

import numpy as np
from common import best_seconds, machine
from engine import SIDE, STEPS, one_basin, storm

import hydrodem as hd

CURVE_NUMBER = hd.CurveNumber(70)
SOIL = {"losses": hd.SoilMoisture(), "evaporation": hd.Evaporation(monthly_mm_day=[2] * 12)}
PROCESSES = {
    "A soil that remembers": SOIL,
    "Green-Ampt": {
        "losses": hd.GreenAmpt(conductivity_mm_h=3, suction_mm=167, moisture_deficit=0.3)
    },
    "Horton": {"losses": hd.Horton(initial_mm_h=40, final_mm_h=3, decay_per_h=1)},
    "Philip": {"losses": hd.Philip(sorptivity_mm_sqrt_h=15, conductivity_mm_h=3)},
    "Holtan": {"losses": hd.Holtan(vegetation_index=0.3, storage_mm=50, final_mm_h=3)},
    "Initial and constant": {"losses": hd.InitialConstant(initial_mm=20, rate_mm_h=3)},
    "Snowmelt": {"snowmelt": hd.Snowmelt(temperature_c=4, pack_mm=80, degree_day_mm=4)},
    "Published Ebro reservoirs": {"reservoirs": hd.LinearReservoirs.published("ebro")},
    "Nonlinear reservoir": {"reservoirs": hd.NonlinearReservoir("linear", [1e-5, 3e-5])},
}


def time_calibration(side: int, steps: int) -> None:
    """With default settings, on a flood that was made with other parameters and 5 % of noise."""
    basin, (rain_mm, gauges) = one_basin(side)[1], storm(side, steps)
    rain_mm[STEPS:] = 0
    rain = hd.GaugeRain(rain_mm, gauges)
    made = hd.simulate(
        basin,
        rain,
        losses=hd.CurveNumber(70, moisture=0.6, recovery="1d"),
        reservoirs=hd.LinearReservoirs([8e-6, 1.5e-4], [5e-8, 5e-8]),
    ).hydrographs["outlet"]
    observed = made * np.random.default_rng(1).normal(1, 0.05, steps)
    flood = hd.simulate(basin, rain, losses=CURVE_NUMBER, observed=observed)

    started = time.perf_counter()
    calibration = hd.calibrate(flood)
    seconds, trials = time.perf_counter() - started, calibration.summary()["trials"]
    fitted = calibration.fitted()
    run_s = best_seconds(lambda: hd.simulate(basin, rain, observed=observed, **fitted), 20)
    print(
        f"Calibrating {side**2} cells × {steps} steps: {seconds:.1f} s (at most 30) for {trials:,} "
        f"trials, each {seconds / trials / run_s:.2f} times a call to simulate; "
        f"NSE {calibration.scores.nse[0]:.3f}"
    )


def time_processes() -> None:
    basin, rain = one_basin(SIDE)[1], hd.GaugeRain(*storm(SIDE, STEPS))

    def seconds(parts: dict) -> float:
        parts = {"losses": CURVE_NUMBER} | parts
        return best_seconds(lambda: hd.simulate(basin, rain, threads=1, **parts), 8)

    plain_s = seconds({})
    for name, parts in PROCESSES.items():
        print(f"{name:26} {seconds(parts) / plain_s:.2f} times the curve number alone")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(machine())
    time_processes()
    time_calibration(26, 240)
