"""From a table, wide or long, to its signals: one series each, in mm, m³/s or m."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

import numpy as np
import pandas as pd

from hydrodem.formats.records.conversion import convert
from hydrodem.formats.records.faults import check_is_rain
from hydrodem.formats.records.layouts import Layout, recognise, station_of, variable_named
from hydrodem.formats.records.repeats import without_repeats
from hydrodem.formats.records.roles import STATE, UNIT, WHAT, is_blank, label_columns, value_columns
from hydrodem.formats.records.row_times import dated_tables, period_ends, read_times
from hydrodem.formats.tables.numbers import FAULT_NUMBERS, parse_numbers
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
    is_blank: bool  # its whole column is
    fault: InputError | None  # why it cannot be read, which matters only if it is wanted


def read_signals(path: str, zone: tzinfo | None, options: ReadOptions) -> list[Signal]:
    tables = dated_tables(path, options)
    return [signal for table in tables for signal in _signals_in(table, zone, options)]


def _signals_in(table: Table, zone: tzinfo | None, options: ReadOptions) -> Iterator[Signal]:
    layout, (station, tagged) = recognise(table), station_of(table)
    index, has_hours, time_columns = read_times(table, options)
    labels = label_columns(table, index, time_columns, options)
    columns = value_columns(table, layout, {*time_columns, *labels}, options)
    for column in columns if layout.words else ():
        table.cells[column] = table.cells[column].replace(dict(layout.words))
    faults: dict[int, InputError] = {}
    values = parse_numbers(table, columns, options, FAULT_NUMBERS, unread=faults)
    blank = [is_blank(table.cells[column]) for column in columns]
    _drop_failed(table, columns, values)

    # Among gauges that have only names, one called Altura is a rain gauge too.
    names_only = sum(parse_heading(table.headings[c]).quantity is None for c in columns) > 1
    as_asked = options.value_columns or (names_only and options.quantity == "rain")
    unit_column = table.find(*UNIT)
    # A network's codes for its columns say no more than their quantities do, if those differ.
    quantities = {parse_heading(table.headings[column]).quantity for column in columns}
    by_owner = len(columns) == 1 or (layout.units and len(quantities) == len(columns))
    for whose, variable, rows in _groups(table, layout, labels, unit_column):
        in_order = slice(None, None, -1 if index[rows[0]] > index[rows[-1]] else 1)
        rows = rows[in_order]
        ends = period_ends(index[rows], has_hours, layout, zone, options, table.name)
        step_s = usual_step_s(epoch_seconds(ends))
        owner = parse_heading(whose or station)
        stated = "" if unit_column is None else max(table.text(unit_column).iloc[rows])
        for place, column in enumerate(columns):
            text = table.headings[column] or f"column {column + 1}"
            heading = parse_heading(f"{text} ({stated})" if is_unit(stated) else text)
            if variable and column in layout.value_columns(table):
                heading = parse_heading(variable)
                heading = heading._replace(quantity=heading.quantity or "other")
            generic = not station_in(heading.label)
            if len(columns) == 1 or generic:
                hint = owner.quantity or tagged
                heading = Heading(
                    heading.label, heading.unit or owner.unit, heading.quantity or hint
                )
            if owner.label and (whose or generic):
                name = owner.label if by_owner else f"{owner.label} {heading.label}"
            else:
                name = heading.label or f"column {column + 1}"
            if heading.quantity == "other" and variable:
                name = f"{owner.label} {heading.label}".strip()
            elif as_asked and options.quantity and not (heading.unit or options.rating or tagged):
                heading = heading._replace(quantity=options.quantity)
            heading = _with_defaults(heading, layout, table, options)
            own = values[rows if len(rows) < len(index) else in_order, place]
            series, fault = pd.Series(own, ends, copy=False), faults.get(column)
            quantity, taken_as, where = heading.quantity, "as it is", f"{table.name}, {name},"
            accumulated = says_accumulated(f"{text} {whose}") and not layout.depths_by_step
            try:
                if ends.has_duplicates:
                    without_repeats(series, table.name, name, table.cells.index[rows])
                series, quantity, taken_as = convert(series, heading, accumulated, where, options)
                if quantity == "rain":
                    check_is_rain(series, where)
            except InputError as error:
                fault = fault or error
            yield Signal(
                name, series, step_s, quantity, taken_as, table.name, table.sheet.stem, text,
                layout.network, generic and not owner.label, blank[place], fault,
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


def _groups(
    table: Table, layout: Layout, labels: list[int], unit_column: int | None
) -> Iterator[tuple[str, str, Ints]]:
    """The name, coded variable and rows of each signal. Rows in another unit are a part apart."""
    if not labels and unit_column is None:
        yield "", "", np.arange(len(table.cells))
        return
    names = codes = units = pd.Series("", table.cells.index, object)
    coded = table.find(*WHAT) if layout.variables else None
    for column in labels:
        if column == coded:
            codes = table.text(column)
        else:
            names = (names + " " + table.text(column)).str.strip()
    if labels and labels != [coded] and (blank := names == "").any():
        heading = table.headings[labels[0]]
        raise InputError(f"{table.name}, line {blank.idxmax()} has no '{heading}'.")
    if unit_column is not None:
        units = table.text(unit_column).replace("", None).ffill().bfill().fillna("")
    rows_of = names.groupby([names.to_numpy(), codes.to_numpy(), units.to_numpy()]).indices
    for (name, code, _), rows in sorted(rows_of.items(), key=lambda group: group[1][0]):
        yield name, "" if coded is None else variable_named(code, layout), rows


def _drop_failed(table: Table, columns: list[int], values: np.ndarray) -> None:
    """A reading that the network marks as failed is missing, whatever number stands there.

    One column of states speaks for the whole row; several, each for the values before it.
    """
    bare = list(map(bare_heading, table.headings))
    found = [i for i, heading in enumerate(bare) if heading.partition(" ")[0] in STATE]
    for before, column in pairwise([-1, *found]):
        for_all = len(found) == 1 and bare[column] in STATE
        states = table.text(column)
        failed = states.isin([state for state in states.unique() if _FAILED.search(plain(state))])
        chosen = np.ix_(failed.to_numpy(), [for_all or before < own < column for own in columns])
        if count := int((~np.isnan(values[chosen])).sum()):
            warn(
                f"{table.name}: {count:,} value(s) marked "
                f"{some(states[failed].unique())} were taken as missing."
            )
        values[chosen] = np.nan
