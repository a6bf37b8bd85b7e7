"""The result of fitting one parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from hydrodem.support.given import Axes

SHARES = np.linspace(0, 1, 13)  # of a range, at which a parameter is first tried


def share_that_gives(target: float, measure: Callable[[float], float], curve: pd.Series) -> float:
    """Where a measure first meets its target, or else comes nearest. `curve` is it at SHARES."""
    excess = curve.to_numpy() - target
    for i in np.flatnonzero(excess[:-1] * excess[1:] < 0)[:1]:
        return float(brentq(lambda share: measure(share) - target, *SHARES[i : i + 2], xtol=1e-5))
    return float(SHARES[np.abs(excess).argmin()])


@dataclass(frozen=True, eq=False)
class ParameterFit:
    """What `fit_moisture` and `fit_roughness` return.

    Attributes
    ----------
    key : str
        The parameter, as a study file names it.
    value : float
    fitted
        The losses or the routing with that value, for `simulate`.
    curve : Series
        What was matched, over the parameter's range.
    """

    key: str
    value: float
    fitted: Any = field(repr=False)
    curve: pd.Series = field(repr=False)
    _target: float | None = field(default=None, repr=False)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the curve, with the value marked."""
        from hydrodem.analyses.calibration.chain_plots import draw_scan

        return draw_scan(ax, self.key, self.value, self.curve, self._target)
