"""Lists of named points, such as gauges: a table with coordinates, or a point layer."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from hydrodem.errors import InputError, some, warn
from hydrodem.files import missing_file
from hydrodem.gis.crs import CrsLike, crs_name, parse_crs, same_crs
from hydrodem.records.numbers import looks_like_number, parse_numbers
from hydrodem.records.options import ReadOptions
from hydrodem.records.tables import Table, read_table

PointsLike = Any  # a path, a DataFrame or a GeoDataFrame

_LAYERS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".zip", ".sqlite")
_IDS = ("id", "code", "codigo", "cod", "gauge", "gauge id", "station", "station id", "estacion")
_NAMES = ("name", "nombre")
_X = ("x", "easting", "utm x", "x utm", "utmx", "xutm", "coord x", "coordenada x", "x m")
_Y = ("y", "northing", "utm y", "y utm", "utmy", "yutm", "coord y", "coordenada y", "y m")
_LONGITUDE, _LATITUDE = (
    ("lon", "long", "lng", "longitude", "longitud"),
    ("lat", "latitude", "latitud"),
)
_Z = ("z", "z m", "elevation", "elevation m", "altitude", "altitud", "cota")


class Points(NamedTuple):
    source: str
    table: pd.DataFrame  # id, name, x, y, z; NaN where a number is missing
    crs: CRS | None


def read_points(source: PointsLike, crs: CrsLike, options: ReadOptions) -> Points:
    """`crs` serves where the source names none."""
    name, own_crs = "the table of points", None
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if not name.lower().endswith(_LAYERS):
            table = read_table(source, looks_like_number, "coordinates", options)
            return _from_table(table, parse_crs(crs), options)
        source = _read_layer(name)
    frame = pd.DataFrame(source)
    if hasattr(source, "geometry") and hasattr(source, "crs"):
        own_crs, shapes = parse_crs(source.crs), source.geometry
        if not shapes.geom_type.dropna().isin(["Point", "MultiPoint"]).all():
            raise InputError(f"{name} must hold points, not {some(shapes.geom_type.unique())}.")
        centres = shapes.representative_point()
        frame = frame.drop(columns=shapes.name)
        for axis, values in (("y", centres.y), ("x", centres.x)):
            frame.insert(0, axis, values, allow_duplicates=True)
    given = parse_crs(crs)
    if given and own_crs and not same_crs(given, own_crs):
        warn(f"{name} says it is in {crs_name(own_crs)}, so `crs` ({crs_name(given)}) is not used.")
    return _from_table(_as_table(frame, name), own_crs or given, ReadOptions(decimal="."))


def _read_layer(path: str) -> Any:
    import geopandas
    from pyogrio.errors import DataSourceError

    if not Path(path).exists():
        raise missing_file(path)
    try:
        return geopandas.read_file(path)
    except DataSourceError as error:
        raise InputError(f"{path} cannot be read as a layer: {error}") from None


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
    identifier, label, z = table.find(*_IDS, *_NAMES), table.find(*_NAMES), table.find(*_Z)
    if identifier is None and 0 not in (x, y, z):
        identifier = 0
    if x is None or y is None or identifier is None:
        raise InputError(
            f"{table.name} needs the columns id, x and y (or lon and lat). "
            f"It has: {some(filter(None, table.headings), 12) or 'no headings'}."
        )
    numbers = parse_numbers(table, [x, y] if z is None else [x, y, z], options.decimal)
    points = pd.DataFrame(
        {
            "id": table.cells[identifier].to_numpy(),
            "name": table.cells[identifier if label is None else label].to_numpy(),
            "x": numbers[:, 0],
            "y": numbers[:, 1],
            "z": np.nan if z is None else numbers[:, 2],
        }
    )
    return Points(table.name, points.drop_duplicates(["id", "x", "y"]), crs)
