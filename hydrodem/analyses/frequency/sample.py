"""The floods that a law is fitted to: a gauge's record, and what history adds to it."""

from dataclasses import dataclass, field

import numpy as np

from hydrodem.support.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """In `historical_years` ungauged years, only the `historical` floods reached `threshold`."""

    gauged: Floats
    historical: Floats = field(default_factory=lambda: np.empty(0))
    historical_years: int = 0
    threshold: float = np.inf

    @property
    def values(self) -> Floats:
        return np.concatenate([self.gauged, self.historical])

    @property
    def years(self) -> int:
        return self.gauged.size + self.historical_years

    def weights(self) -> Floats:
        """The years that each value stands for (Bulletin 17B, appendix 6)."""
        is_below = self.values < self.threshold
        return np.where(
            is_below, (self.years - (~is_below).sum()) / max(int(is_below.sum()), 1), 1.0
        )

    def ceilings(self) -> tuple[Floats, Floats]:
        """Values that years did not exceed, and how many years each speaks for."""
        values, unknown = self.values, self.historical_years - self.historical.size
        if not unknown:
            return values, np.ones(values.size)
        return np.append(values, self.threshold), np.append(np.ones(values.size), unknown)

    def plotting_positions(self) -> Floats:
        """Each value's probability of exceedance: Weibull's, on each side of the threshold."""
        values = self.values
        rank = np.argsort(np.argsort(-values, kind="stable")) + 1
        above = int((values >= self.threshold).sum())
        share = above / self.years
        below = share + (1 - share) * (rank - above) / (values.size - above + 1)
        return np.where(rank <= above, share * rank / (above + 1), below)

    def redrawn(self, maxima: Floats) -> "Sample":
        """What the gauge and history would have recorded of other `years` annual maxima."""
        gauged, past = np.split(maxima, [self.gauged.size])
        return Sample(gauged, past[past >= self.threshold], self.historical_years, self.threshold)
