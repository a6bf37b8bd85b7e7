"""How long a flood is followed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydrodem.support.arrays import Floats

SETTLED = 0.01  # of what each has grown in all: the most that it may grow in the window
WINDOW = 0.15  # of the time so far; and at least five minutes


@dataclass(frozen=True, eq=False)
class Period:
    duration_s: float
    start: pd.Timestamp | None = None
    lead_s: float = 0.0  # before time 0, from which arrivals are counted
    least_s: float | None = None  # if given, it ends after this, once the peak has passed
    likely_s: float | None = None


@dataclass(eq=False)
class PeakWatch:
    """Tells when a flood's peak has passed: then no depth or outflow is higher than it has been."""

    times_s: list[float] = field(default_factory=list)
    sizes: list[tuple[float, int, float]] = field(default_factory=list)

    def has_passed(self, time_s: float, max_depth_m: Floats, outflow_m3s: float) -> bool:
        self.times_s.append(time_s)
        self.sizes.append(
            (float(max_depth_m.sum(dtype=float)), int((max_depth_m > 0.1).sum()), outflow_m3s)
        )
        earlier = np.searchsorted(self.times_s, time_s - max(WINDOW * time_s, 300), "right") - 1
        grown = np.subtract([self.sizes[earlier], self.sizes[-1]], self.sizes[0])
        return bool(earlier >= 0 and np.allclose(grown[0], grown[1], SETTLED, 0.01))
