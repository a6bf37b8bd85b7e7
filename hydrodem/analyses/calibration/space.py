"""The free parameters of a calibration, as the axes of a unit cube."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hydrodem.analyses.calibration.ranges import RANGES, Range
from hydrodem.analyses.calibration.reservoir_axes import ALPHA, LinearShape, Shape
from hydrodem.engine.inputs import Inputs
from hydrodem.processes.routing.manning import ManningRouting
from hydrodem.processes.routing.river import RiverRouting
from hydrodem.processes.runoff.losses.horton import Horton
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError

RECOVERY = "losses.recovery"  # a duration to the user, and hours here
_FROM_TERRAIN = "routing.channel_n", "routing.floodplain_width_m"


class Free(NamedTuple):
    key: str
    within: Range
    event: str | None  # None if all events share it


@dataclass(frozen=True, eq=False)
class Space:
    free: list[Free]
    shape: Shape | None  # None if the reservoirs are not fitted
    fixed: dict[str, float]  # the shape's numbers that are not free

    def values(self, shares: Floats, event: str, digits: int = 17) -> dict[str, float]:
        return {
            key: float(f"{within.at(share):.{digits}g}")
            for (key, within, owner), share in zip(self.free, shares, strict=True)
            if owner in (None, event)
        }

    def apply(self, inputs: Inputs, values: Mapping[str, float]) -> Inputs:
        plain = {key: value for key, value in values.items() if not key.startswith("reservoirs.")}
        if self.shape is not None and len(plain) < len(values):
            first_m3s = inputs.reservoirs.initial_flow_m3s if inputs.reservoirs else None
            inputs = replace(
                inputs, reservoirs=self.shape.build({**self.fixed, **values}, first_m3s)
            )
        return with_values(inputs, plain)

    def shares_of(self, inputs: Mapping[str, Inputs]) -> Floats:
        """Where some events' own values lie. Shared ones are averaged."""

        def share(key: str, within: Range, own: Inputs) -> float:
            if not key.startswith("reservoirs."):
                return within.share_of(number_at(own, key))
            values = self.shape.values_of(own.reservoirs) if self.shape else None
            return 0.5 if values is None else within.share_of(values[key])

        return np.array(
            [
                np.mean([share(key, within, inputs[n]) for n in inputs if owner in (None, n)])
                for key, within, owner in self.free
            ]
        )

    def in_order(self, shares: Floats) -> Floats:
        """The same set, with its linear reservoirs' α rising, as they do once they are built."""
        axes = [
            i for i, free in enumerate(self.free) if free.key.startswith(ALPHA) and not free.event
        ]
        if not isinstance(self.shape, LinearShape) or len(axes) < self.shape.count:
            return shares
        axes.sort(key=lambda i: self.free[i].key)
        ordered = shares.copy()
        for i, alpha in zip(
            axes, sorted(self.free[i].within.at(shares[i]) for i in axes), strict=True
        ):
            ordered[i] = self.free[i].within.share_of(alpha)
            if not np.isclose(self.free[i].within.at(ordered[i]), alpha, atol=0):
                return shares
        return ordered

    def only(self, events: Sequence[str | None]) -> "Space":
        return replace(self, free=[free for free in self.free if free.event in events])


def slowing_key(inputs: Inputs) -> str:
    is_manning = isinstance(inputs.routing, ManningRouting)
    return "routing.roughness_factor" if is_manning else "routing.time_factor"


def given_at(inputs: Inputs, key: str) -> Any:
    """A key's value as the user gave it, or None if these inputs have no such value."""
    if key == RECOVERY:
        return inputs.losses._recovery_s() / 3600
    section, name = key.split(".")
    return getattr(getattr(inputs, section), name, None)


def is_from_terrain(inputs: Inputs, key: str) -> bool:
    """Whether a key was left to follow the terrain. A fit gives it one number everywhere."""
    is_river = isinstance(inputs.routing, RiverRouting)
    return is_river and key in _FROM_TERRAIN and given_at(inputs, key) is None


def number_at(inputs: Inputs, key: str) -> float:
    if is_from_terrain(inputs, key):
        return RANGES[key].at(0.5)
    if not isinstance(value := given_at(inputs, key), numbers.Real):
        raise InputError(f"{key} is a raster, and only a number can be fitted.")
    return float(value)


def with_values(inputs: Inputs, values: Mapping[str, float]) -> Inputs:
    changes: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        section, name = key.split(".")
        given = _hours_text(value) if key == RECOVERY else value
        changes.setdefault(section, {})[name] = given
    if isinstance(inputs.losses, Horton) and "losses" in changes:
        _keep_falling(inputs.losses, changes["losses"])
    parts = {section: replace(getattr(inputs, section), **own) for section, own in changes.items()}
    return replace(inputs, **parts)


def _hours_text(hours: float) -> str:
    return np.format_float_positional(max(hours, 0.001), 6, trim="-") + "h"


def _keep_falling(losses: Horton, changes: dict[str, Any]) -> None:
    """Horton's two rates have ranges that overlap."""
    initial, final = (changes.get(n, getattr(losses, n)) for n in ("initial_mm_h", "final_mm_h"))
    if isinstance(initial, float | int) and isinstance(final, float | int) and initial < final:
        changes |= {"initial_mm_h": final} if "initial_mm_h" in changes else {"final_mm_h": initial}
