"""What lets water past a dam."""

import math
from dataclasses import dataclass

import numpy as np

from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, check_range, check_whole

GRAVITY_M_S2 = 9.81
BROAD_CRESTED = 1.7  # the weir coefficient, in √m/s
LEVELS_M = -500, 9000


def check_level(name: str, level_m: object) -> None:
    check_range(name, level_m, *LEVELS_M)


@dataclass(frozen=True, kw_only=True)
class Weir:
    crest_level_m: float
    length_m: float
    coefficient: float = BROAD_CRESTED
    gated: bool | None = None  # by default, if the dam has gates

    def __post_init__(self) -> None:
        check_level("A weir's crest_level_m", self.crest_level_m)
        check_range("A weir's length_m", self.length_m, 0, 1e5)
        check_range("A weir's coefficient, in Q = C·L·H^1.5,", self.coefficient, 0.8, 2.6)

    @property
    def sill_m(self) -> float:
        return self.crest_level_m

    def flow_m3s(self, level_m: Floats) -> Floats:
        return self.coefficient * self.length_m * np.maximum(level_m - self.crest_level_m, 0) ** 1.5


@dataclass(frozen=True, kw_only=True)
class Orifice:
    centre_level_m: float
    area_m2: float
    coefficient: float = 0.6
    gated: bool | None = None

    def __post_init__(self) -> None:
        check_level("An orifice's centre_level_m", self.centre_level_m)
        check_range("An orifice's area_m2", self.area_m2, 0, 1e5)
        check_range("An orifice's coefficient", self.coefficient, 0, 1)

    @property
    def sill_m(self) -> float:
        return self.centre_level_m

    def flow_m3s(self, level_m: Floats) -> Floats:
        head_m = np.maximum(level_m - self.centre_level_m, 0)
        return self.coefficient * self.area_m2 * np.sqrt(2 * GRAVITY_M_S2 * head_m)


@dataclass(frozen=True, kw_only=True)
class Gates:
    count: int
    top_level_m: float  # up to which a flood may fill the pool
    normal_level_m: float | None = None
    ramp_m3s_h: float | None = None
    initial_release_m3s: float | None = None
    jammed: int = 0

    def __post_init__(self) -> None:
        check_whole("The count of gates", self.count, 1, 1000)
        check_whole("The jammed gates", self.jammed, 0, self.count)
        check_level("top_level_m", self.top_level_m)
        if self.normal_level_m is not None:
            check_level("normal_level_m", self.normal_level_m)
            if self.normal_level_m > self.top_level_m:
                raise InputError("The gates' normal_level_m cannot be above their top_level_m.")
        if self.ramp_m3s_h is not None:
            check_range("ramp_m3s_h", self.ramp_m3s_h, 0)
        if self.initial_release_m3s is not None:
            check_range(
                "initial_release_m3s", self.initial_release_m3s, 0, math.inf, low_allowed=True
            )
