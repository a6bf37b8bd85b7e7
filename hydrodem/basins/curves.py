"""A basin's curves, as tables."""

import numpy as np
import pandas as pd

from hydrodem.basins.measures import Measures
from hydrodem.formats.gis.contours import band_edges
from hydrodem.support.arrays import Floats, Ints


def band_of(values: Floats, edges: Floats) -> Ints:
    return np.searchsorted(edges[1:-1], values, side="right")


def hypsometric(measures: Measures) -> pd.DataFrame:
    """The elevation that each hundredth of the area lies above."""
    known = np.flatnonzero(~np.isnan(measures.elevation_m))
    order = known[np.argsort(-measures.elevation_m[known])]
    above_m2, shares = measures.network.area_m2[order].cumsum(), np.linspace(0, 1, 101)
    reached = np.searchsorted(above_m2, shares * above_m2[-1] * (1 - 1e-12))
    return pd.DataFrame(
        {
            "elevation_m": measures.elevation_m[order[reached]],
            "area_above_km2": shares * measures.network.area_m2.sum() / 1e6,
            "share_above": shares,
        }
    )


def clinographic(measures: Measures) -> pd.DataFrame:
    """The mean slope in each band of elevation."""
    known = ~np.isnan(measures.elevation_m)
    elevation_m, area_m2 = measures.elevation_m[known], measures.network.area_m2[known]
    edges = band_edges(elevation_m, None, 30, "The band")
    bands = band_of(elevation_m, edges)
    band_m2 = np.bincount(bands, area_m2, edges.size - 1)
    weighted = np.bincount(bands, area_m2 * measures.slope[known], edges.size - 1)
    return pd.DataFrame(
        {
            "from_m": edges[:-1],
            "to_m": edges[1:],
            "area_km2": band_m2 / 1e6,
            "mean_slope": weighted / np.where(band_m2 > 0, band_m2, np.nan),
        }
    )


def time_area(measures: Measures, hours: Floats, band_hours: float | None) -> pd.DataFrame:
    """The area in each band of travel time."""
    edges = band_edges(hours, band_hours, 20, "band_hours")
    area_km2 = np.bincount(band_of(hours, edges), measures.network.area_m2, edges.size - 1) / 1e6
    return pd.DataFrame(
        {
            "from_hours": edges[:-1],
            "to_hours": edges[1:],
            "area_km2": area_km2,
            "cumulative_km2": area_km2.cumsum(),
        }
    )
