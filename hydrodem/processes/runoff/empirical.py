"""Empirical peaks in m³/s, good for an order of magnitude. Areas are in km²."""

import math

WORLD_ENVELOPE_K = 6.0  # Francou and Rodier's, for the largest floods on record


def gomez_quijado(area_km2: float) -> float:
    return 17 * area_km2 ** (2 / 3)


def zapata(area_km2: float) -> float:
    return 21 * area_km2**0.6


def fuller(mean_annual_m3s: float, return_period: float) -> float:
    return mean_annual_m3s * (1 + 0.8 * math.log10(return_period))


def peak_over_daily(area_km2: float) -> float:
    return 1 + (26 / area_km2) ** 0.3


def transferred(peak_m3s: float, rain_ratio: float, area_ratio: float, a: float, b: float) -> float:
    return peak_m3s * rain_ratio**a * area_ratio**b


def francou_rodier(area_km2: float, k: float) -> float:
    return 1e6 * (area_km2 / 1e8) ** (1 - k / 10)


def francou_rodier_k(area_km2: float, peak_m3s: float) -> float:
    """The envelope on which a peak lies."""
    return 10 * (1 - math.log(peak_m3s / 1e6, area_km2 / 1e8)) if peak_m3s > 0 else math.nan
