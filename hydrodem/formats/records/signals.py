"""From a table, wide or long, to its signals: one series each, in mm, m³/s or m."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

import numpy as np
import pandas as pd

from hydrodem.formats.records.conversion import convert
from hydrodem.formats.records.layouts import Layout, recognise, station_of
from hydrodem.formats.records.row_times import dated_tables, period_ends, read_times
from hydrodem.formats.tables.numbers import FAULT_NUMBERS, holds_numbers, parse_numbers
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.table import Table, bare_heading
from hydrodem.formats.tables.text import plain
from hydrodem.formats.tables.units import (
    QUANTITIES,
    Heading,
    is_unit,
    parse_heading,
    quantity_in,
    says_accumulated,
    station_in,
    unit_named,
    unknown_unit_in,
)
from hydrodem.support.arrays import Ints
from hydrodem.support.durations import epoch_seconds, usual_step_s
from hydrodem.support.errors import InputError, some, warn

# Headings in a long table: whose a row is, from the most to the least telling; what it measures.
_WHOSE = (
    *("sensor", "nombre senal", "senal", "signal", "tag", "indroea", "indicativo", "gauge id"),
    *("station id", "gauge", "station", "estacion", "id", "codigo", "code", "name", "nombre"),
)
_WHAT = ("variable", "parametro", "parameter", "magnitud")
_UNIT = ("unidad", "unidades", "unit", "units")
_STATE = ("estado", "calidad", "quality", "status", "flag")
_PLACE = ("x", "y", "z", "lon", "lat", "longitud", "latitud", "altitud", "elevation")
_NOT_SIGNALS = {*_WHOSE, *_WHAT, *_UNIT, *_STATE, "error", "index", "unnamed 0"}
_FAILED = re.compile(
    r"(?<!sin )\b(fallo|error|errone|averi|inval|no valid[oa]\b|sin dato|no dispon|mal[oa]\b|bad)"
)


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    values: pd.Series  # by the end of each period, in the file's order
    step_s: float | None  # None for a single value
    quantity: str | None  # "rain", "flow", "stage" or "other"; None if nothing says which
    taken_as: str  # its unit in the file, and what was done to it
    file: str
    stem: str
    column: str
    network: str
    is_anonymous: bool  # its name says only what is measured, as "Caudal" does


def read_signals(path: str, zone: tzinfo | None, options: ReadOptions) -> list[Signal]:
    tables = dated_tables(path, options)
    return [signal for table in tables for signal in _signals_in(table, zone, options)]


def _signals_in(table: Table, zone: tzinfo | None, options: ReadOptions) -> Iterator[Signal]:
    layout, (station, tag) = recognise(table), station_of(table)
    index, has_hours, time_columns = read_times(table, options)
    labels = _label_columns(table, index, time_columns, options)
    columns = _value_columns(table, layout, {*time_columns, *labels}, options)
    for column in columns if layout.words else ():
        table.cells[column] = table.cells[column].replace(dict(layout.words))
    values = parse_numbers(table, columns, options, FAULT_NUMBERS)
    _drop_failed(table, columns, values)

    # Among gauges that have only names, one called Altura is a rain gauge too.
    names_only = sum(parse_heading(table.headings[c]).quantity is None for c in columns) > 1
    as_asked = options.value_columns or (names_only and options.quantity == "rain")
    unit_column = table.find(*_UNIT)
    for whose, rows in _groups(table, labels, unit_column):
        in_order = slice(None, None, -1 if index[rows[0]] > index[rows[-1]] else 1)
        rows = rows[in_order]
        ends = period_ends(index[rows], has_hours, layout, zone, options, table.name)
        step_s = usual_step_s(epoch_seconds(ends))
        owner = parse_heading(whose or station)
        stated = "" if unit_column is None else max(table.text(unit_column).iloc[rows])
        for place, column in enumerate(columns):
            text = table.headings[column] or f"column {column + 1}"
            heading = parse_heading(f"{text} ({stated})" if is_unit(stated) else text)
            generic = not station_in(heading.label)
            if len(columns) == 1 or generic:
                hint = owner.quantity or quantity_in(tag)
                heading = Heading(
                    heading.label, heading.unit or owner.unit, heading.quantity or hint
                )
            if owner.label and (whose or generic):
                name = owner.label if len(columns) == 1 else f"{owner.label} {heading.label}"
            else:
                name = heading.label or f"column {column + 1}"
            if as_asked and options.quantity and not (heading.unit or options.rating):
                heading = heading._replace(quantity=options.quantity)
            heading = _with_defaults(heading, layout, table, options)
            own = values[rows if len(rows) < len(index) else in_order, place]
            series, quantity, taken_as = convert(
                pd.Series(own, ends, copy=False),
                heading, says_accumulated(f"{text} {whose}") and not layout.depths_by_step,
                f"{table.name}, {name},", options,
            )  # fmt: skip
            yield Signal(
                name, series, step_s, quantity, taken_as, table.name, table.sheet.stem, text,
                layout.network, generic and not owner.label,
            )  # fmt: skip


def _with_defaults(heading: Heading, layout: Layout, table: Table, options: ReadOptions) -> Heading:
    """Fill in what a heading leaves open, from the options, the title and the network."""
    label, unit, quantity = heading
    if quantity is None and bare_heading(label) == "acumulado":
        quantity = "rain"
    if options.unit is not None:
        given = unit_named(options.unit)
        given_for = given.quantity or ("stage" if options.rating else options.quantity)
        if quantity is None or quantity == given_for or (given_for is None and quantity != "flow"):
            unit = given
            quantity = quantity or given_for or parse_heading(f"({given.name})").quantity
    if unit is None:
        titled = {
            h.unit: h
            for h in map(parse_heading, table.title.replace(";", " ").split("\n"))
            if h.unit and (h.unit.quantity or h.unit.name == "mm")
        }
        if len(titled) == 1 and quantity in (None, (only := titled.popitem()[1]).quantity):
            unit, quantity = only.unit, only.quantity
    quantity = quantity or ("stage" if options.rating else options.quantity)
    if unit is None and quantity in QUANTITIES and (odd := unknown_unit_in(label)):
        warn(
            f"{table.name}: the unit '{odd}' of '{label}' is not known, so "
            f"{QUANTITIES[quantity]} is assumed. Set `unit` if that is wrong."
        )
    if layout.rain_unit and unit is None:
        quantity = quantity or quantity_in(table.sheet.stem)
        if quantity is None:
            warn(
                f"{table.name} does not say what it measures, and was left as it is. "
                f"{layout.network} gives rain in {layout.rain_unit}: if it is rain, set quantity."
            )
        unit = unit_named(layout.rain_unit) if quantity == "rain" else None
    return Heading(label, unit, quantity)


def _label_columns(
    table: Table, index: pd.DatetimeIndex, taken: tuple[int, ...], options: ReadOptions
) -> list[int]:
    """The columns that tell a long table's signals apart; none in a wide table."""
    whose = table.require(options.name_column) if options.name_column else table.find(*_WHOSE)
    if (
        whose is not None
        and not options.name_column
        and table.cells[whose].is_unique
        and len(index) > 2
    ):
        whose = None  # it numbers the rows
    if whose is not None and not options.name_column and len(table.headings) == len(taken) + 1:
        whose = None  # the only signal is called "gauge" or the like
    if whose is None and index.has_duplicates:
        for column in table.cells:
            unused = (
                column not in taken and bare_heading(table.headings[column]) not in _NOT_SIGNALS
            )
            if (
                unused
                and not holds_numbers(table.cells[column])
                and table.cells[column].nunique() > 1
            ):
                whose = int(column)
                break
    return [column for column in (whose, table.find(*_WHAT)) if column is not None]


def _groups(table: Table, labels: list[int], unit_column: int | None) -> Iterator[tuple[str, Ints]]:
    """The name and rows of each signal. Rows in another unit are a part of their own."""
    if not labels and unit_column is None:
        yield "", np.arange(len(table.cells))
        return
    names = units = pd.Series("", table.cells.index, object)
    for column in labels:
        names = (names + " " + table.text(column)).str.strip()
    if labels and (blank := names == "").any():
        heading = table.headings[labels[0]]
        raise InputError(f"{table.name}, line {blank.idxmax()} has no '{heading}'.")
    if unit_column is not None:
        units = table.text(unit_column).replace("", None).ffill().bfill().fillna("")
    rows_of = names.groupby([names.to_numpy(), units.to_numpy()]).indices
    for (name, _), rows in sorted(rows_of.items(), key=lambda group: group[1][0]):
        yield name, rows


def _value_columns(
    table: Table, layout: Layout, taken: set[int], options: ReadOptions
) -> list[int]:
    if options.value_columns:
        return [table.require(heading) for heading in options.value_columns]
    bare = list(map(bare_heading, table.headings))
    if (own := table.find(*layout.values)) is not None:
        return [column for column, heading in enumerate(bare) if heading == bare[own]]
    is_long, is_alone = table.find(*_WHOSE) in taken, len(table.headings) == len(taken) + 1
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if column not in taken
        and (heading or not any(table.headings))
        and (bare[column] not in _NOT_SIGNALS or (is_alone and bare[column] in _WHOSE))
        and bare[column].partition(" ")[0] not in _STATE
        and not (is_long and bare[column] in _PLACE)
        and holds_numbers(table.cells[column])
    ]
    if not columns:
        raise InputError(f"{table.name} has dates, but no column of numbers with a heading.")
    named = Counter(table.headings[column] for column in columns)
    if repeated := [heading for heading, count in named.items() if heading and count > 1]:
        raise InputError(f"{table.name} has more than one column called {some(repeated)}.")
    return columns


def _drop_failed(table: Table, columns: list[int], values: np.ndarray) -> None:
    """A reading that the network marks as failed is missing, whatever number stands there.

    One column of states speaks for the whole row; several, each for the values before it.
    """
    bare = list(map(bare_heading, table.headings))
    found = [i for i, heading in enumerate(bare) if heading.partition(" ")[0] in _STATE]
    for before, column in pairwise([-1, *found]):
        for_all = len(found) == 1 and bare[column] in _STATE
        states = table.text(column)
        failed = states.isin([state for state in states.unique() if _FAILED.search(plain(state))])
        chosen = np.ix_(failed.to_numpy(), [for_all or before < own < column for own in columns])
        if count := int((~np.isnan(values[chosen])).sum()):
            warn(
                f"{table.name}: {count:,} value(s) marked "
                f"{some(states[failed].unique())} were taken as missing."
            )
        values[chosen] = np.nan
