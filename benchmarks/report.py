"""The size of the report on a basin of a million cells, and the time that it takes."""

import tempfile
import time
import warnings
from pathlib import Path

from common import machine
from engine import write_study

import hydrodem as hd

SIDE, STEPS = 1000, 480

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        # Random rain in every step is the hardest to pack.
        study = write_study(folder := Path(name), SIDE, STEPS)
        started = time.perf_counter()
        hd.run_study(study, folder / "out")
        ran = time.perf_counter()
        kept_mb = (folder / "out/report.nc").stat().st_size / 1e6
        page = hd.write_report(folder / "out")
        seconds = time.perf_counter() - ran
        print(
            f"The report on {SIDE**2:,} cells × {STEPS} steps: {page.stat().st_size / 1e6:.1f} MB "
            f"(under 10), in {seconds:.0f} s, or {seconds / (ran - started):.1f} times the run"
        )
        (folder / "rain.csv").unlink()
        started = time.perf_counter()
        page = hd.write_report(folder / "out")
        print(
            f"Without the inputs, from a report.nc of {kept_mb:.1f} MB: "
            f"{page.stat().st_size / 1e6:.1f} MB, in {time.perf_counter() - started:.1f} s"
        )
