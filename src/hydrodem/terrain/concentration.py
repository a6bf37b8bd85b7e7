"""Times of concentration."""

from typing import TypeVar

from hydrodem.arrays import Floats

Number = TypeVar("Number", float, Floats)


def kirpich_hours(length_km: Number, slope: Number) -> Number:
    return 0.0663 * length_km**0.77 * slope**-0.385
