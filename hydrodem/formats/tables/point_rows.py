"""Tables of x and y in which every row counts.

The reader of records passes over rows that hold no number, which here would lose an element.
"""

import os
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoSeries
from pyproj import CRS

from hydrodem.formats.tables.curves import read_table
from hydrodem.formats.tables.numbers import parse_numbers
from hydrodem.formats.tables.options import ReadOptions
from hydrodem.formats.tables.sheets import Sheet, read_sheets
from hydrodem.formats.tables.table import Table, bare_heading
from hydrodem.formats.tables.text import guess_separator, split_rows
from hydrodem.support.errors import InputError, some, warn

_SAMPLE_CHARACTERS = 100_000
_X, _Y = (
    (axis, word, f"utm {axis}", f"{axis} utm", f"{axis} m", f"coord {axis}", f"coordenada {axis}")
    for axis, word in (("x", "easting"), ("y", "northing"))
)
_LONGITUDE, _LATITUDE = ("lon", "longitude", "longitud"), ("lat", "latitude", "latitud")
_WANTED = "needs the columns x and y (or lon and lat)"


def read_point_tables(source: Any, name: str) -> list[Table]:
    if not isinstance(source, str | os.PathLike):
        return [read_table(source, name)]
    sheets = read_sheets(source, ReadOptions())
    tables = list(map(_table_in, sheets))
    if not any(tables):
        raise InputError(f"{name} {_WANTED}, in a row of headings.")
    for sheet, table in zip(sheets, tables, strict=True):
        if table is None:
            warn(f"{sheet.name} {_WANTED}, and was left out.")
    return [table for table in tables if table]


def _table_in(sheet: Sheet) -> Table | None:
    if sheet.form == "text":
        whole_lines = sheet.text[: sheet.text.find("\n", _SAMPLE_CHARACTERS) + 1 or None]
        separator = guess_separator(whole_lines, sheet.name)
        rows, lines = split_rows(sheet.text, separator, sheet.name)
    else:
        separator, lines = ";", [line for line, row in enumerate(sheet.rows, 1) if any(row)]
        rows = [sheet.rows[line - 1] for line in lines]
    is_header = ({*map(bare_heading, row)} & {*_X, *_LONGITUDE} for row in rows)
    if (header := next((i for i, found in enumerate(is_header) if found), None)) is None:
        return None
    headings, rows, lines = rows[header], rows[header + 1 :], lines[header + 1 :]
    for row, line in zip(rows, lines, strict=True):
        if any(row[len(headings) :]):
            raise InputError(f"{sheet.name}, line {line}: there are more cells than headings.")
    padded = [(row + [""] * len(headings))[: len(headings)] for row in rows]
    cells = pd.DataFrame(padded, lines, range(len(headings)), dtype=object)
    return Table(sheet, headings, cells, 0, separator=separator)


def points_in(table: Table, crs: CRS | None) -> GeoSeries:
    """None where a row has no position."""
    x, y = table.find(*_X), table.find(*_Y)
    if x is None or y is None:
        x, y, crs = table.find(*_LONGITUDE), table.find(*_LATITUDE), crs or CRS.from_epsg(4326)
    if x is None or y is None:
        raise InputError(f"{table.name} {_WANTED}. It has: {some(table.headings, 12)}.")
    xy = parse_numbers(table, [x, y], ReadOptions())
    return GeoSeries.from_xy(*xy.T, crs=crs).where(~np.isnan(xy).any(axis=1))
