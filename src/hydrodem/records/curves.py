"""Tables of one rising quantity against another, such as a rating."""

import numpy as np

from hydrodem.arrays import Floats
from hydrodem.errors import InputError
from hydrodem.files import PathLike
from hydrodem.records.finding import read_tables
from hydrodem.records.numbers import holds_numbers, parse_numbers
from hydrodem.records.options import ReadOptions
from hydrodem.records.tables import NUMBERS
from hydrodem.records.units import parse_heading


def read_curve(path: PathLike, x: str, y: str) -> tuple[Floats, Floats]:
    """The columns of the quantities x and y, in m or m³/s. Unless headings differ, x is first."""
    options = ReadOptions()
    table = read_tables(path, NUMBERS, options)[0]
    numeric = [c for c, cells in table.cells.items() if holds_numbers(cells) and cells.ne("").any()]
    headings = {column: parse_heading(table.headings[column]) for column in numeric}
    named = {heading.quantity: column for column, heading in headings.items()}
    if x in named and y in named:
        columns = [named[x], named[y]]
    elif len(numeric) == 2:
        columns = (
            numeric[::-1] if named.get(x) == numeric[1] or named.get(y) == numeric[0] else numeric
        )
    else:
        raise InputError(f"{table.name} needs two columns of numbers: {x} and {y}.")
    values, lines = parse_numbers(table, columns, options), table.cells.index.to_numpy()
    for place, column in enumerate(columns):
        if unit := headings[column].unit:
            values[:, place] *= unit.factor / (1 if unit.quantity else 1000)
    if values[0, 0] > values[-1, 0]:
        values, lines = values[::-1], lines[::-1]
    change = np.diff(values, axis=0)
    wrong = ~((change[:, 0] > 0) & (change[:, 1] >= 0))
    if wrong.any() or len(values) < 2:
        line = lines[wrong.argmax() + 1] if wrong.any() else lines[0]
        raise InputError(f"{table.name}, line {line}: {x} and {y} must rise from row to row.")
    return values[:, 0], values[:, 1]
