"""Losses by an infiltration law. Every parameter takes a number or a raster."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrodem.formats.gis.sampling import Parameter, Spatial
from hydrodem.processes.runoff.losses import law as losses
from hydrodem.support.arrays import Floats
from hydrodem.support.durations import Duration
from hydrodem.support.errors import InputError
from hydrodem.terrain.network import Network

_LEAST = 1e-9  # stands in for a rate of zero, where a law divides by it
_UNUSED = np.zeros(1)


def _from_zero(name: str, high: float = 1e5) -> Parameter:
    return Parameter(name, 0, high, low_allowed=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Infiltration(losses.Losses):
    _takes: ClassVar[tuple[Parameter, ...]]

    recovery: Duration | None = None

    def __post_init__(self) -> None:
        for parameter in self._takes:
            parameter.check(getattr(self, parameter.name))
        self._recovery_s()

    def _sampled(self, network: Network) -> list[Floats]:
        return [network.sample(own, getattr(self, own.name)) for own in self._takes]


@dataclass(frozen=True, eq=False, kw_only=True)
class GreenAmpt(_Infiltration):
    """Losses by Green and Ampt: f = K·(1 + ψ·Δθ / F), with F the depth that has soaked in.

    Parameters
    ----------
    conductivity_mm_h : float or raster
        K.
    suction_mm : float or raster
        ψ, at the wetting front.
    moisture_deficit : float or raster
        Δθ: the porosity less the moisture before the storm.
    recovery : duration, optional
        The time in which the soil forgets the water that it took in, by a factor of e.
    """

    conductivity_mm_h: Spatial
    suction_mm: Spatial
    moisture_deficit: Spatial

    _law = losses.GREEN_AMPT
    _takes = (
        _from_zero("conductivity_mm_h"),
        _from_zero("suction_mm"),
        _from_zero("moisture_deficit", 1),
    )

    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]:
        conductivity_mm_h, suction_mm, deficit = self._sampled(network)
        return conductivity_mm_h * step_h, suction_mm * deficit, _UNUSED


@dataclass(frozen=True, eq=False, kw_only=True)
class Horton(_Infiltration):
    """Losses by Horton: a ponded soil takes f = fc + (f0 - fc)·exp(-k·t).

    Parameters
    ----------
    initial_mm_h, final_mm_h : float or raster
        f0 and fc.
    decay_per_h : float or raster
        k.
    recovery : duration, optional
        As in `GreenAmpt`.
    """

    initial_mm_h: Spatial
    final_mm_h: Spatial
    decay_per_h: Spatial

    _law = losses.HORTON
    _takes = (
        _from_zero("initial_mm_h"),
        _from_zero("final_mm_h"),
        Parameter("decay_per_h", 1e-4, 1e3),
    )

    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]:
        initial_mm_h, final_mm_h, decay_per_h = self._sampled(network)
        if (initial_mm_h < final_mm_h * (1 - 1e-6)).any():
            raise InputError("Horton's initial_mm_h cannot be less than final_mm_h.")
        excess, final = (
            np.maximum(mm_h * step_h, _LEAST) for mm_h in (initial_mm_h - final_mm_h, final_mm_h)
        )
        return excess, final, decay_per_h * step_h


@dataclass(frozen=True, eq=False, kw_only=True)
class Philip(_Infiltration):
    """Losses by Philip: a ponded soil takes in F = S·√t + K·t.

    Parameters
    ----------
    sorptivity_mm_sqrt_h : float or raster
        S, in mm per root of an hour.
    conductivity_mm_h : float or raster
        K.
    recovery : duration, optional
        As in `GreenAmpt`.
    """

    sorptivity_mm_sqrt_h: Spatial
    conductivity_mm_h: Spatial

    _law = losses.PHILIP
    _takes = (_from_zero("sorptivity_mm_sqrt_h"), _from_zero("conductivity_mm_h"))

    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]:
        sorptivity, conductivity_mm_h = self._sampled(network)
        return sorptivity * step_h**0.5, conductivity_mm_h * step_h, _UNUSED


@dataclass(frozen=True, eq=False, kw_only=True)
class Holtan(_Infiltration):
    """Losses by Holtan: f = 0.2742·a·Sa^1.4 + fc, with Sa the room left in the topsoil.

    Parameters
    ----------
    vegetation_index : float or raster
        a, about 0.1 for fallow and up to 1 for woods; multiply in any growth index.
    storage_mm : float or raster
        Sa at the start. Infiltration fills it, and it drains at fc.
    final_mm_h : float or raster
        fc.
    recovery : duration, optional
        As in `GreenAmpt`.
    """

    vegetation_index: Spatial
    storage_mm: Spatial
    final_mm_h: Spatial

    _law = losses.HOLTAN
    _takes = (
        _from_zero("vegetation_index", 10),
        _from_zero("storage_mm"),
        _from_zero("final_mm_h"),
    )

    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]:
        index, storage_mm, final_mm_h = self._sampled(network)
        return np.maximum(0.2742 * index * step_h, _LEAST**2), storage_mm, final_mm_h * step_h


@dataclass(frozen=True, eq=False, kw_only=True)
class InitialConstant(_Infiltration):
    """Losses of a first depth, and of a constant rate after it.

    Parameters
    ----------
    initial_mm, rate_mm_h : float or raster
    recovery : duration, optional
        As in `GreenAmpt`.
    """

    initial_mm: Spatial
    rate_mm_h: Spatial

    _law = losses.INITIAL_CONSTANT
    _takes = (_from_zero("initial_mm"), _from_zero("rate_mm_h"))

    def _parameters(self, network: Network, step_h: float) -> tuple[Floats, Floats, Floats]:
        initial_mm, rate_mm_h = self._sampled(network)
        return initial_mm, rate_mm_h * step_h, _UNUSED
