"""Each cell as a wide channel: its width, roughness and slope."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from hydrodem.formats.gis.sampling import Parameter, Spatial
from hydrodem.processes.routing.muskingum_cunge import Reaches, wide_channel_factors
from hydrodem.processes.routing.waterways import Channels, Waterways
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import check_range
from hydrodem.support.reuse import remembered
from hydrodem.terrain.drainage import CHANNEL_AREA_KM2, MIN_SLOPE
from hydrodem.terrain.network import Network
from hydrodem.terrain.profile import flow_slopes

_CHANNEL_N, _HILLSLOPE_N = Parameter("channel_n", 0, 10), Parameter("hillslope_n", 0, 10)
ROUGHNESS_POWER = 0.6  # at a given flow, travel time goes as n to this power


@dataclass(frozen=True, eq=False, kw_only=True)
class ManningRouting:
    """The geometry for Muskingum-Cunge routing at Manning's velocity.

    Parameters
    ----------
    channel_n, hillslope_n : float or raster
        Manning's roughness.
    roughness_factor : float
        Multiplies both.
    channel_area_km2 : float
        A cell is a channel from this upstream area. A hillslope cell flows over its whole width.
    width_coefficient, width_exponent : float
        A channel's width in metres is coefficient × (upstream km²) ** exponent.
    channel_slope_length_m, hillslope_slope_length_m : float
        A cell's slope is the drop over this distance downstream.
    min_slope : float
    """

    channel_n: Spatial = 0.045
    hillslope_n: Spatial = 0.18
    roughness_factor: float = 1.0
    channel_area_km2: float = CHANNEL_AREA_KM2
    width_coefficient: float = 2.5
    width_exponent: float = 0.45
    channel_slope_length_m: float = 1000.0
    hillslope_slope_length_m: float = 200.0
    min_slope: float = MIN_SLOPE

    def __post_init__(self) -> None:
        if self.channel_n is not None or type(self).channel_n is not None:
            _CHANNEL_N.check(self.channel_n)
        _HILLSLOPE_N.check(self.hillslope_n)
        check_range("roughness_factor", self.roughness_factor, 1e-3, 1e3)
        check_range("channel_area_km2", self.channel_area_km2, 0, math.inf, low_allowed=True)
        check_range("width_coefficient", self.width_coefficient, 1e-3, 1e5)
        check_range("width_exponent", self.width_exponent, 0, 1, low_allowed=True)
        check_range("channel_slope_length_m", self.channel_slope_length_m, 0, 1e5)
        check_range("hillslope_slope_length_m", self.hillslope_slope_length_m, 0, 1e5)
        check_range("min_slope", self.min_slope, 1e-8, 1)

    @property
    def _slowing(self) -> float:
        return self.roughness_factor**ROUGHNESS_POWER

    def _waterways(self, network: Network) -> Waterways:
        """A roughness that is one number is left as a scale, so that changing it costs nothing."""
        given = self.hillslope_n, self.channel_n
        hillslope, channel = (float(n) if isinstance(n, numbers.Real) else 1.0 for n in given)
        reaches, channels = _wide_channels(
            network,
            self.channel_area_km2,
            (self.width_coefficient, self.width_exponent),
            (self.channel_slope_length_m, self.hillslope_slope_length_m, self.min_slope),
            *(1.0 if isinstance(n, numbers.Real) else n for n in given),
        )
        scales = hillslope**ROUGHNESS_POWER, channel**ROUGHNESS_POWER
        return Waterways(reaches._replace(scales=scales), channels)


def jarrett_n(slope: Floats) -> Floats:
    """Jarrett (1984) at a hydraulic radius of 1 m, held between a plain's n and a torrent's."""
    return np.clip(0.32 * slope**0.38, 0.03, 0.1)


@remembered
def _wide_channels(
    network: Network,
    channel_area_km2: float,
    width_law: tuple[float, float],
    slope_rule: tuple[float, float, float],
    hillslope_n: Spatial,
    channel_n: Spatial | None,
) -> tuple[Reaches, Channels]:
    (coefficient, exponent), (channel_m, hillslope_m, min_slope) = width_law, slope_rule
    upstream_km2 = network.pick(network.drainage.upstream_km2)
    is_channel = upstream_km2 >= channel_area_km2 * (1 - 1e-9)
    length_m, width_m = network.length_m, np.sqrt(network.area_m2)
    cells = np.flatnonzero(is_channel)
    upstream_km2 = upstream_km2[cells]
    width_m[cells] = coefficient * upstream_km2**exponent
    reach_m = np.where(is_channel, float(channel_m), float(hillslope_m))
    slope = np.maximum(flow_slopes(network, reach_m), min_slope)
    del reach_m
    roughness = np.empty(slope.size)
    roughness[:] = network.sample(_HILLSLOPE_N, hillslope_n)
    if channel_n is None:
        roughness[cells] = jarrett_n(slope[cells])
    else:
        np.copyto(roughness, network.sample(_CHANNEL_N, channel_n), where=is_channel)
    storage, diffusion = wide_channel_factors(length_m, width_m, slope, roughness)
    return Reaches(storage, diffusion, is_channel=is_channel), Channels(
        cells, upstream_km2, *(own[cells] for own in (length_m, storage, width_m, slope))
    )
