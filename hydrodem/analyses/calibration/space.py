"""The free parameters of a calibration, as the axes of a unit cube."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrodem.analyses.calibration.reservoir_axes import ALPHA, LinearShape, Shape
from hydrodem.engine.inputs import Inputs
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError
from hydrodem.support.given import Json
from hydrodem.support.parameters import Parameter, Range, declared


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


def fittable(inputs: Inputs) -> dict[str, Parameter]:
    """What has a range for fitting, by its key in a study."""
    return {
        f"{section}.{name}": own
        for section in ("losses", "snowmelt", "routing")
        if (part := getattr(inputs, section))
        for name, own in declared(part).items()
        if own.fit
    }


def range_of(inputs: Inputs, key: str) -> Range:
    within = fittable(inputs)[key].fit
    assert within is not None
    return within


def wetness_key(inputs: Inputs) -> str:
    return next(key for key, own in fittable(inputs).items() if own.per_event)


def slowing_key(inputs: Inputs) -> str:
    return f"routing.{inputs.routing.slowed_by}"


def given_at(inputs: Inputs, key: str) -> object:
    """A key's value, with a duration in hours; or None if these inputs have no such value."""
    if (own := fittable(inputs).get(key)) is None:
        return None
    if (value := getattr(getattr(inputs, key.split(".")[0]), own.name)) is None:
        return own.unset
    return own.seconds(value) / 3600 if own.is_duration else value


def number_at(inputs: Inputs, key: str) -> float:
    if not isinstance(value := given_at(inputs, key), numbers.Real):
        raise InputError(f"{key} is a raster, and only a number can be fitted.")
    return float(value)


def with_values(inputs: Inputs, values: Mapping[str, float]) -> Inputs:
    changes: dict[str, Json] = {}
    for key, value in values.items():
        section, name = key.split(".")
        is_duration = declared(getattr(inputs, section))[name].is_duration
        changes.setdefault(section, {})[name] = _hours_text(value) if is_duration else value
    return replace(inputs, **{n: getattr(inputs, n).with_fitted(own) for n, own in changes.items()})


def _hours_text(hours: float) -> str:
    return np.format_float_positional(max(hours, 0.001), 6, trim="-") + "h"
