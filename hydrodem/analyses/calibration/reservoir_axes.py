"""Reservoirs as a few numbers with physical ranges, which a search can move.

A set's q0 depend on an arbitrary origin of time and span tens of decades, and a nonlinear law's
coefficients have no natural bounds. So neither is searched directly.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from hydrodem.processes.runoff.nonlinear_reservoir import LAWS, MM_H_PER_M_S, NonlinearReservoir
from hydrodem.processes.runoff.reservoirs import LinearReservoirs, Reservoirs
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, check_choice
from hydrodem.support.parameters import Range

ALPHA, CROSSOVER = "reservoirs.alpha_per_s", "reservoirs.crossover_m_s"
ALPHA_RANGE, CROSSOVER_RANGE = Range(1e-7, 2e-3), Range(1e-10, 1e-5)
MOST_RESERVOIRS = 6


def _keys(name: str, count: int) -> list[str]:
    return [f"{name}[{number}]" for number in range(1, count + 1)]


@dataclass(frozen=True)
class LinearShape:
    """Each reservoir's α, slowest first; and the flow at which each gives as much as the next."""

    count: int

    @property
    def ranges(self) -> dict[str, Range]:
        edges = [float(f"{ALPHA_RANGE.at(s):.1g}") for s in np.linspace(0, 1, self.count + 2)]
        alphas = zip(_keys(ALPHA, self.count), map(Range, edges, edges[2:]), strict=True)
        return dict(alphas) | dict.fromkeys(_keys(CROSSOVER, self.count - 1), CROSSOVER_RANGE)

    def build(self, values: Mapping[str, float], first_m3s: float | None = None) -> Reservoirs:
        alpha = sorted(values[key] for key in _keys(ALPHA, self.count))
        crossover = [values[key] for key in _keys(CROSSOVER, self.count - 1)] or [1.0]
        q0_m_s = [crossover[-1]] * self.count  # time starts where the fastest two cross
        for i in range(self.count - 3, -1, -1):
            q0_m_s[i] = crossover[i] * (q0_m_s[i + 1] / crossover[i]) ** (alpha[i] / alpha[i + 1])
        return LinearReservoirs(alpha, q0_m_s, initial_flow_m3s=first_m3s)

    def values_of(self, reservoirs: Reservoirs | None) -> dict[str, float] | None:
        if not isinstance(reservoirs, LinearReservoirs) or reservoirs.alphas.size != self.count:
            return None
        order = np.argsort(reservoirs.alphas)
        alpha, log_q0 = reservoirs.alphas[order], reservoirs.log_q0s[order]
        age_s = np.diff(log_q0) / np.maximum(np.diff(alpha), 1e-9 * alpha[1:])
        crossover = np.exp(np.clip(log_q0[:-1] - alpha[:-1] * age_s, -60, 20))
        return dict(zip(self.ranges, [*alpha.tolist(), *crossover.tolist()], strict=True))


@dataclass(frozen=True)
class NonlinearShape:
    """α at as many flows as the law has coefficients, from a low one to the highest observed."""

    law: str
    flows_mm_h: tuple[float, ...]
    limits: tuple[float, ...] = tuple(NonlinearReservoir.alpha_limits_per_s)

    @property
    def ranges(self) -> dict[str, Range]:
        return dict.fromkeys(_keys(ALPHA, len(self.flows_mm_h)), Range(*self.limits))

    def build(self, values: Mapping[str, float], first_m3s: float | None = None) -> Reservoirs:
        alpha, flows = np.array([values[key] for key in self.ranges]), np.array(self.flows_mm_h)
        terms = polynomial.polyfit(
            np.log(flows) if self.law == "logarithmic" else flows,
            np.log(alpha) if self.law == "exponential" else alpha,
            flows.size - 1,
        )
        if self.law == "exponential":
            terms[0] = np.exp(terms[0])
        coefficients = [float(f"{term:.7g}") for term in terms]
        return NonlinearReservoir(
            self.law, coefficients, alpha_limits_per_s=self.limits, initial_flow_m3s=first_m3s
        )

    def values_of(self, reservoirs: Reservoirs | None) -> dict[str, float] | None:
        if not isinstance(reservoirs, NonlinearReservoir) or reservoirs.law != self.law:
            return None
        alpha = reservoirs.alpha_at(np.array(self.flows_mm_h))
        return dict(zip(self.ranges, alpha.tolist(), strict=True))


Shape = LinearShape | NonlinearShape


def choose_shape(
    count: int | None, law: str | None, like: Reservoirs | None, observed_m_s: Floats
) -> Shape:
    """The shape that is asked for; or else that of `like`; or else two linear reservoirs."""
    if law is not None and count is not None:
        raise InputError("Give a count of linear reservoirs or a nonlinear law, not both.")
    if count is not None and (count not in range(1, MOST_RESERVOIRS + 1) or count is True):
        raise InputError(f"The count of reservoirs must be 1 to {MOST_RESERVOIRS}, not {count}.")
    size, limits = 3 if law == "polynomial" else 2, NonlinearShape.limits
    if isinstance(like, NonlinearReservoir) and count is None and law in (None, like.law):
        law, size, limits = like.law, len(like.coefficients), tuple(like.alpha_limits_per_s)
    if law is None:
        own = like.alphas.size if isinstance(like, LinearReservoirs) else 2
        return LinearShape(int(count or own))
    check_choice("The reservoir's law", law, LAWS)
    high = float(f"{observed_m_s.max() * MM_H_PER_M_S:.2g}")
    low = max(float(f"{observed_m_s.min() * MM_H_PER_M_S:.2g}"), high / 1000)
    first = min(low, high / 2) if law == "logarithmic" else 0.0
    return NonlinearShape(law, tuple(np.linspace(first, high, size).tolist()), limits)
