"""Lists of named points, such as gauges: a table with coordinates, or a point layer."""

import os
from typing import Any, NamedTuple

import pandas as pd
from pyproj import CRS

from hydrodem.errors import InputError, some, warn
from hydrodem.gis.crs import CrsLike, crs_name, parse_crs, same_crs
from hydrodem.gis.layers import is_layer, name_of, read_layer
from hydrodem.records.numbers import looks_like_number, parse_numbers
from hydrodem.records.options import ReadOptions
from hydrodem.records.tables import Table, read_table

PointsLike = Any  # a path, a DataFrame or a GeoDataFrame

_IDS = ("id", "code", "codigo", "cod", "gauge", "gauge id", "station", "station id", "estacion")
_NAMES = ("name", "nombre")
_X = ("x", "easting", "utm x", "x utm", "utmx", "xutm", "coord x", "coordenada x", "x m")
_Y = ("y", "northing", "utm y", "y utm", "utmy", "yutm", "coord y", "coordenada y", "y m")
_LONGITUDE, _LATITUDE = (
    ("lon", "long", "lng", "longitude", "longitud"),
    ("lat", "latitude", "latitud"),
)
_Z = ("z", "z m", "elevation", "elevation m", "altitude", "altitud", "cota")
_AREA = ("area km2", "area", "superficie", "superficie km2")


class Points(NamedTuple):
    source: str
    table: pd.DataFrame  # id, name, x, y, z, area_km2; NaN where a number is missing
    crs: CRS | None


def read_points(
    source: PointsLike, crs: CrsLike = None, options: ReadOptions | None = None
) -> Points:
    """`crs` serves where the source names none."""
    name, own_crs, options = name_of(source, "the table of points"), None, options or ReadOptions()
    if is_layer(source):
        layer = read_layer(source)
        own_crs, shapes = parse_crs(layer.crs), layer.geometry
        if not shapes.geom_type.dropna().isin(["Point", "MultiPoint"]).all():
            raise InputError(f"{name} must hold points, not {some(shapes.geom_type.unique())}.")
        centres, frame = (
            shapes.representative_point(),
            pd.DataFrame(layer.drop(columns=shapes.name)),
        )
        for axis, values in (("y", centres.y), ("x", centres.x)):
            frame.insert(0, axis, values, allow_duplicates=True)
    elif isinstance(source, str | os.PathLike):
        table = read_table(source, looks_like_number, "coordinates", options)
        return _from_table(table, parse_crs(crs), options)
    else:
        frame = pd.DataFrame(source)
    given = parse_crs(crs)
    if given and own_crs and not same_crs(given, own_crs):
        warn(f"{name} says it is in {crs_name(own_crs)}, so `crs` ({crs_name(given)}) is not used.")
    return _from_table(_as_table(frame, name), own_crs or given, ReadOptions(decimal="."))


def _as_table(frame: pd.DataFrame, name: str) -> Table:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.assign(**{str(frame.index.name or "station"): frame.index})
    cells = frame.astype(object).map(lambda value: "" if pd.isna(value) else str(value).strip())
    cells = cells.astype(object).set_axis(range(cells.shape[1]), axis=1)
    return Table(
        name, list(map(str, frame.columns)), cells.set_axis(range(1, len(cells) + 1)), 0, ","
    )


def _from_table(table: Table, crs: CRS | None, options: ReadOptions) -> Points:
    x, y = table.find(*_X), table.find(*_Y)
    degrees = table.find(*_LONGITUDE), table.find(*_LATITUDE)
    if None not in degrees and (x is None or y is None or (crs and crs.is_geographic)):
        (x, y), crs = degrees, crs or CRS.from_epsg(4326)
    if x is None or y is None:
        raise InputError(
            f"{table.name} needs the columns id, x and y (or lon and lat). "
            f"It has: {some(filter(None, table.headings), 12) or 'no headings'}."
        )
    columns = {"x": x, "y": y, "z": table.find(*_Z), "area_km2": table.find(*_AREA)}
    present = {key: column for key, column in columns.items() if column is not None}
    numbers = parse_numbers(table, list(present.values()), options.decimal)
    points = pd.DataFrame(numbers, columns=list(present)).reindex(columns=list(columns))

    identifier, label = table.find(*_IDS, *_NAMES), table.find(*_NAMES)
    if identifier is None and 0 not in present.values():
        identifier = 0
    numbered = [str(row + 1) for row in range(len(points))]
    points.insert(0, "id", numbered if identifier is None else table.cells[identifier].to_numpy())
    points.insert(1, "name", points.id if label is None else table.cells[label].to_numpy())
    return Points(table.name, points.drop_duplicates(["id", "x", "y"]), crs)
