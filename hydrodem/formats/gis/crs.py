"""Coordinate systems: reading their names, and moving points between them."""

import re

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError
from hydrodem.support.given import CrsLike

FOOT_M = 0.3048


def parse_crs(crs: CrsLike) -> CRS | None:
    """The horizontal CRS that `crs` names, or None for none or a local one."""
    if not crs:
        return None
    parsed = _whole_crs(crs)
    if parsed.is_compound:
        parsed = parsed.sub_crs_list[0]
    if parsed.name.lower().replace("_", " ").endswith("undefined geographic srs"):
        return None  # a GeoPackage's srs_id 0
    return parsed if parsed.is_projected or parsed.is_geographic else None


def height_unit_m(crs: CrsLike) -> float | None:
    """The unit of a CRS's vertical axis, if it has one."""
    axes = _whole_crs(crs).axis_info if crs else []
    return next((axis.unit_conversion_factor for axis in axes if axis.direction == "up"), None)


def _whole_crs(crs: CrsLike) -> CRS:
    try:
        return CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"'{crs}' is not a known CRS. Give a code such as EPSG:25830.") from None


def crs_name(crs: CRS | None) -> str:
    if crs is None:
        return "no CRS"
    authority = crs.to_authority()
    return ":".join(authority) if authority else crs.name


def same_crs(first: CRS, second: CRS) -> bool:
    if first.equals(second, ignore_axis_order=True):
        return True
    return first.to_authority() is not None and first.to_authority() == second.to_authority()


def has_known_datum(crs: CRS) -> bool:
    return crs.datum is not None and not re.search("(?i)unknown|not.specified", crs.datum.name)


def move_points(
    x: ArrayLike, y: ArrayLike, source: CRS | None, target: CRS | None
) -> tuple[Floats, Floats]:
    """Points in the `target` CRS. With no `source` they are taken to be there already."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if source is None or source == target:
        return x, y
    if target is None:
        raise InputError(
            f"Coordinates in {crs_name(source)} cannot be placed on a terrain that has no CRS. "
            "Name the terrain's with `crs`."
        )
    new_x, new_y = Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    return np.asarray(new_x), np.asarray(new_y)
