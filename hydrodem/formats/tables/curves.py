"""Tables of one rising quantity against a level: a rating, or a pool's storage."""

import re

import numpy as np

from hydrodem.formats.gis.crs import FOOT_M
from hydrodem.formats.tables.numbers import holds_numbers, parse_numbers
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.reading import read_table
from hydrodem.formats.tables.table import Table
from hydrodem.formats.tables.text import plain
from hydrodem.formats.tables.units import parse_heading, unknown_unit_in
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, some
from hydrodem.support.given import TableLike

LEAST_POOL_M2 = 100  # a smaller mean surface means that the storage is not in m³
_WORDS = {
    "storage": r"storage|volume\w*|volum|capacidad|capacity|embalsad\w+|almacenam\w+|vol",
    "flow": r"outflow|release|desague|vertido|salida|q",
    "stage": r"elevation|elev|cota|lamina|z|h",
}
_VOLUMES_M3 = {
    r"hm ?3|mm ?3|mcm": 1e6,
    r"km ?3": 1e9,
    r"dam ?3|ml": 1e3,
    r"acre f\w*t|ac ft|af": 43560 * FOOT_M**3,
    r"ft ?3": FOOT_M**3,
    r"m ?3": 1.0,
}
_MULTIPLIERS = {
    r"10 ?(\^|\*\*) ?6|10⁶|1e\+?0?6|1[., ]?000[., ]?000|\b(mio|mill\w*|milio\w*)": 1e6,
    r"10 ?(\^|\*\*) ?3|10³|1e\+?0?3|[1'’][., ]?000|\b(miles|thousand\w*)": 1e3,
}


def numeric_columns(table: Table) -> list[int]:
    return [c for c, cells in table.cells.items() if holds_numbers(cells) and cells.ne("").any()]


def read_curve(source: TableLike, x: str, y: str) -> tuple[Floats, Floats]:
    """The columns of x and y, in m, m³ or m³/s. Unless the headings say otherwise, x is first."""
    table = read_table(source, f"The table of {y}")
    columns = _columns_of(table, x, y)
    values, lines = parse_numbers(table, columns, ReadOptions()), table.cells.index.to_numpy()
    if (lacking := ~np.isfinite(values).all(axis=1)).any():
        raise InputError(f"{table.name}, line {lines[lacking.argmax()]} lacks a number.")
    factors = [_factor(table.headings[c], own) for c, own in zip(columns, (x, y), strict=True)]
    values *= [factor or 1 for factor in factors]
    if values[0, 0] > values[-1, 0]:
        values, lines = values[::-1], lines[::-1]
    change = np.diff(values, axis=0)
    may_stay = (values[1:, 1] == 0) | (y != "storage")
    wrong = ~((change[:, 0] > 0) & ((change[:, 1] > 0) | ((change[:, 1] == 0) & may_stay)))
    if wrong.any() or len(values) < 2 or (y == "storage" and not values[-1, 1]):
        line = lines[wrong.argmax() + 1] if wrong.any() else lines[-1]
        names = " and ".join(
            table.headings[c] or own for c, own in zip(columns, (x, y), strict=True)
        )
        raise InputError(f"{table.name}, line {line}: {names} must rise from row to row.")
    if values[0, 1] < 0:
        raise InputError(f"{table.name}, line {lines[0]}: the {y} cannot be negative.")
    if (
        y == "storage"
        and not factors[1]
        and change[:, 1].sum() < LEAST_POOL_M2 * change[:, 0].sum()
    ):
        raise InputError(f"{table.name} names no unit. Head it storage_m3 or storage_hm3.")
    return values[:, 0], values[:, 1]


def _columns_of(table: Table, x: str, y: str) -> list[int]:
    numeric = numeric_columns(table)
    for column in sorted(set(table.cells) - set(numeric)) if len(numeric) < 2 else ():
        if written := [cell for cell in table.text(column) if cell[:1].isdigit()]:
            raise InputError(
                f"{table.name}, column '{table.headings[column]}': cells such as "
                f"{some(written, 3)} are not numbers in one unit. Put the unit in the heading only."
            )
    holds = {column: _quantity(table.headings[column]) for column in numeric}
    xs, ys = ([column for column in numeric if holds[column] == own] for own in (x, y))
    if len(xs) == len(ys) == 1:
        return xs + ys
    if len(numeric) == 2 and set(holds.values()) <= {x, y, None}:
        return numeric[::-1] if numeric[1] in xs or numeric[0] in ys else numeric
    raise InputError(
        f"{table.name} needs one column of {x} and one of {y}. It has: {some(table.headings)}."
    )


def _quantity(heading: str) -> str | None:
    own = parse_heading(heading)
    if own.unit and own.unit.quantity:
        return own.unit.quantity
    if _factor(heading, "storage"):
        return "storage"
    named = (name for name, words in _WORDS.items() if re.search(rf"\b({words})\b", plain(heading)))
    return next(named, own.quantity)


def _factor(heading: str, quantity: str) -> float | None:
    """To the quantity's own unit, if the heading names one."""
    if quantity == "storage":
        return _volume_m3(heading)
    if quantity == "flow":
        return flow_factor(heading)
    if re.search(r"\b(ft|feet|pies)\b", plain(heading)):
        return FOOT_M
    unit = parse_heading(heading).unit
    return unit.factor / 1000 if unit and not unit.quantity else None


def level_factor(heading: str) -> float:
    return _factor(heading, "stage") or 1.0


def flow_factor(heading: str) -> float:
    """To m³/s, which a heading with no unit is taken to be in."""
    label, unit, _ = parse_heading(heading)
    if unit and unit.quantity == "flow":
        return unit.factor
    if "/" in (unknown_unit_in(label) or ""):
        raise InputError(f"The unit of '{heading}' is not known. Give the flow in m3/s or l/s.")
    return 1.0


def _volume_m3(heading: str) -> float | None:
    text, times = heading.lower(), None
    for pattern, value in _MULTIPLIERS.items():
        if times is None and re.search(pattern, text):
            text, times = re.sub(pattern, " ", text), value
    for words, m3 in _VOLUMES_M3.items():
        if re.search(rf"\b({words})\b", plain(text)):
            if re.search(r"\b(x ?)?10\d*\b", plain(text)):
                raise InputError(f"The unit of '{heading}' is not known. Use m3 or hm3.")
            return m3 * (times or 1)
    return times
