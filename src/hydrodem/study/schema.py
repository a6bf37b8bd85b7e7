"""The keys of a study file, and their types. The classes that take them check their values."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationInfo

from hydrodem.routing.manning import ManningRouting
from hydrodem.routing.travel_time import TravelTimeRouting
from hydrodem.runoff.curve_number import CurveNumber
from hydrodem.terrain.steering import BURN_M

FORMAT_VERSION = 1


def _path(value: Any, info: ValidationInfo) -> Path:
    if isinstance(value, Path):
        return value
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError("should be a path in quotes")
    return (info.context or {}).get("folder", Path()) / Path(value.replace("\\", "/")).expanduser()


def _paths(value: Any, info: ValidationInfo) -> Path | list[Path]:
    return [_path(one, info) for one in value] if isinstance(value, list) else _path(value, info)


def _number(value: Any) -> Any:
    """Refuse true and false, and accept a number that was put in quotes."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+(\.\d*)?([eE][-+]?\d+)?\s*", value):
        return float(value)
    return value


def _number_or_path(value: Any, info: ValidationInfo) -> float | Path:
    value = _number(value)
    if isinstance(value, str | Path):
        return _path(value, info)
    if not isinstance(value, int | float):
        raise ValueError("should be a number, or the path of a raster")
    return float(value)


def _sinks(value: Any, info: ValidationInfo) -> Path | list[list[float]]:
    if not isinstance(value, list):
        return _path(value, info)
    for point in value:
        if not isinstance(point, list) or [isinstance(n, int | float) for n in point] != [True] * 2:
            raise ValueError("should be a path, or a list of points such as [[628000, 4537000]]")
    return value


def _soil_group(value: Any, info: ValidationInfo) -> str | Path:
    return str(value) if len(str(value)) == 1 else _path(value, info)


def _flags(value: Any) -> bool | list[str]:
    if isinstance(value, bool):
        return value
    return [str(flag) for flag in (value if isinstance(value, list) else [value])]


def _moment(value: Any) -> date | str:
    if not isinstance(value, date | str):
        raise ValueError("should be a date and time, such as 2023-11-02T06:00:00")
    return value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


File = Annotated[Any, PlainValidator(_path)]
Files = Annotated[Any, PlainValidator(_paths)]
Spatial = Annotated[Any, PlainValidator(_number_or_path)]
Flags = Annotated[Any, PlainValidator(_flags)]
Moment = Annotated[Any, PlainValidator(_moment)]
Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Word = Annotated[str, BeforeValidator(_word)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class ReadSection(Section):
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None


class ReadSeriesSection(ReadSection):
    time_column: str | None = None
    name_column: str | None = None
    value_columns: tuple[str, ...] | None = None
    missing: tuple[str, ...] | None = None
    day_first: bool | None = None
    stamps: Word | None = None
    unit: str | None = None
    counter: bool | None = None
    rating: File = None


class TerrainSection(Section):
    dem: Files
    flow_directions: File = None
    codes: Word = "esri"
    crs: str | None = None
    rivers: File = None
    burn_m: Number = BURN_M
    sinks: Annotated[Any, PlainValidator(_sinks)] = None
    cell_size_m: Number | None = None


class ObservedSection(Section):
    file: Files
    column: str | None = None
    kind: Word | None = None
    exclude_flagged: Flags = False
    read: ReadSeriesSection = ReadSeriesSection()


class PointSection(Section):
    name: str
    x: Number
    y: Number
    crs: str | None = None
    area_km2: Number | None = None
    snap_m: Number | None = None
    observed: ObservedSection | None = None


class TimeSection(Section):
    start: Moment
    end: Moment
    step: str
    zone: str | None = None


class GaugeRainSection(Section):
    kind: Literal["gauges"]
    series: Files
    gauges: File
    interpolation: Word = "idw"
    basis: Word = "multiquadric"
    elevation_drift: bool = False
    range_m: Number | None = None
    nugget: Number | None = None
    exclude: list[str] = Field(default_factory=list)
    crs: str | None = None
    exclude_flagged: Flags = False
    read: ReadSeriesSection = ReadSeriesSection()
    read_gauges: ReadSection = ReadSection()


class UniformRainSection(Section):
    kind: Literal["uniform"]
    series: Files
    column: str | None = None
    exclude_flagged: Flags = False
    read: ReadSeriesSection = ReadSeriesSection()


class GridRainSection(Section):
    kind: Literal["grid"]
    file: File
    variable: str | None = None
    crs: str | None = None


def _kind_or(default: str) -> BeforeValidator:
    """Give a section its usual `kind`, if it names none."""

    def with_kind(table: Any) -> Any:
        return (
            table | {"kind": _word(table.get("kind", default))}
            if isinstance(table, dict)
            else table
        )

    return BeforeValidator(with_kind)


RainSection = GaugeRainSection | UniformRainSection | GridRainSection


class LossesSection(Section):
    curve_number: Spatial = None
    p0_mm: Spatial = None
    land_cover: File = None
    land_cover_field: str | None = None
    soil_group: Annotated[Any, PlainValidator(_soil_group)] = None
    soil_group_field: str | None = None
    table: File = None
    table_holds: Word | None = None
    moisture: Spatial = CurveNumber.moisture
    initial_abstraction_ratio: Spatial = CurveNumber.initial_abstraction_ratio
    recovery: str | None = None


class ReservoirsSection(Section):
    kind: Annotated[Literal["linear"], BeforeValidator(_word)] = "linear"
    alpha_per_s: list[Number]
    q0_m_s: list[Number]
    initial_flow_m3s: Number | None = None


class ManningSection(Section):
    kind: Literal["manning"]
    channel_n: Spatial = ManningRouting.channel_n
    hillslope_n: Spatial = ManningRouting.hillslope_n
    channel_area_km2: Number = ManningRouting.channel_area_km2
    width_coefficient: Number = ManningRouting.width_coefficient
    width_exponent: Number = ManningRouting.width_exponent
    channel_slope_length_m: Number = ManningRouting.channel_slope_length_m
    hillslope_slope_length_m: Number = ManningRouting.hillslope_slope_length_m
    min_slope: Number = ManningRouting.min_slope


class TravelTimeSection(Section):
    kind: Literal["travel_time"]
    formula: Word = TravelTimeRouting.formula
    muskingum_x: Number = TravelTimeRouting.muskingum_x
    time_factor: Number = TravelTimeRouting.time_factor


RoutingSection = ManningSection | TravelTimeSection


class Study(Section):
    format_version: int = FORMAT_VERSION
    terrain: TerrainSection
    points: Annotated[list[PointSection], Field(min_length=1)]
    time: TimeSection
    rain: Annotated[RainSection, Field(discriminator="kind"), _kind_or("gauges")]
    losses: LossesSection
    reservoirs: ReservoirsSection | None = None
    routing: Annotated[RoutingSection, Field(discriminator="kind"), _kind_or("manning")] = (
        ManningSection(kind="manning")
    )
