"""Connected parallel linear reservoirs, in every cell.

Recharge is shared so that the set stays on its master recession, qi = q0i·exp(-αi·τ), for one
common age τ. Total storage therefore fixes the state.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from hydrodem.arrays import Floats
from hydrodem.compiled import kernel
from hydrodem.errors import InputError, check_range
from hydrodem.runoff.recession import Recession, table_lines, table_storages_mm

SUBSTEPS_PER_DECAY = 4  # to the fastest reservoir's 1/α; keeps a step within 1 %
MAX_SUBSTEPS = 1000


@dataclass(frozen=True, eq=False)
class LinearReservoirs:
    """A set of connected parallel linear reservoirs, through which each cell's net rain passes.

    Parameters
    ----------
    alpha_per_s : sequence of float
        Each reservoir's recession constant.
    q0_m_s : sequence of float
        Each one's flow per unit area, at one common moment of the master recession.
    initial_flow_m3s : float, optional
        The flow at the start, at the point with the largest basin. By default each point starts
        from its observed flow, if it has one, and else from zero.
    """

    alpha_per_s: Sequence[float]
    q0_m_s: Sequence[float]
    _: KW_ONLY
    initial_flow_m3s: float | None = None

    def __post_init__(self) -> None:
        sizes = np.size(self.alpha_per_s), np.size(self.q0_m_s)
        if not sizes[0] == sizes[1] > 0:
            raise InputError(
                "alpha_per_s and q0_m_s need one value each for every reservoir; "
                f"they have {sizes[0]} and {sizes[1]}."
            )
        for alpha, q0 in zip(np.ravel(self.alpha_per_s), np.ravel(self.q0_m_s), strict=True):
            check_range("alpha_per_s", alpha, 1e-12, 1)
            check_range("q0_m_s", q0, 0)
        if self.initial_flow_m3s is not None:
            check_range("initial_flow_m3s", self.initial_flow_m3s, 0, low_allowed=True)

    @property
    def _alpha(self) -> Floats:
        return np.ravel(self.alpha_per_s).astype(float)

    @property
    def _log_q0(self) -> Floats:
        return np.log(np.ravel(self.q0_m_s).astype(float))  # fitted q0 reach 1e64

    def _flows_m_s(self, total_m_s: Floats) -> Floats:
        """How each total flow (a row) is split between the reservoirs."""
        flows_m_s = np.zeros((total_m_s.size, self._alpha.size))
        wet = total_m_s > 0
        flows_m_s[wet] = _split(self._log_q0, self._alpha, total_m_s[wet])
        return flows_m_s

    def _storage_mm(self, total_m_s: Floats) -> Floats:
        return 1000 * (self._flows_m_s(total_m_s) / self._alpha).sum(axis=1)

    def _recession(self, step_s: float, initial_mm: Floats) -> Recession:
        alpha = self._alpha
        substeps = math.ceil(SUBSTEPS_PER_DECAY * alpha.max() * step_s)
        if substeps > MAX_SUBSTEPS:
            raise InputError(
                f"alpha_per_s {alpha.max():g} empties a reservoir in {1 / alpha.max():.3g} s, too "
                f"fast for a step of {step_s:g} s. Check that it is per second."
            )
        # The recession bends over a span of storage as narrow as the ratio of two constants.
        sharpest = np.exp(np.diff(np.log(np.sort(alpha))).max(initial=0))
        bin_bits = int(np.clip(np.ceil(np.log2(4 * sharpest)), 6, 12))
        storage_mm = table_storages_mm(bin_bits)
        each_mm = _split(self._log_q0 + np.log(1000 / alpha), alpha, storage_mm)
        drained_mm = (each_mm * -np.expm1(-alpha * step_s / substeps)).sum(axis=1)
        return Recession(table_lines(storage_mm, drained_mm), bin_bits, substeps, initial_mm)


@kernel
def _split(log_start: Floats, alpha: Floats, totals: Floats) -> Floats:
    """The terms of Σ exp(log_start - α·τ), at the age τ where that sum is each of `totals`."""
    terms, age_s = np.empty((totals.size, alpha.size)), 0.0
    for i, total in enumerate(totals):
        for _ in range(200):  # Newton's method on the sum's logarithm, which is convex
            largest, summed, rate = -np.inf, 0.0, 0.0
            for j in range(alpha.size):
                largest = max(largest, log_start[j] - alpha[j] * age_s)
            for j in range(alpha.size):
                terms[i, j] = np.exp(log_start[j] - alpha[j] * age_s - largest)
                summed += terms[i, j]
                rate += terms[i, j] * alpha[j]
            error = largest + np.log(summed / total)
            age_s += error * summed / rate
            if abs(error) < 1e-12:
                break
        for j in range(alpha.size):
            terms[i, j] *= total / summed
    return terms
