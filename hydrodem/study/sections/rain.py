"""The kinds of rain."""

from typing import Literal

from pydantic import Field

from hydrodem.formats.toml.sections import (
    File,
    Files,
    Flags,
    Number,
    Section,
    Spatial,
    Word,
)
from hydrodem.study.sections.reading import ReadSection, ReadSeriesSection


class WithinSection(Section):
    polygon: File = None
    x: Number | None = None
    y: Number | None = None
    area_km2: Number | None = None
    axis_ratio: Number = 1.0
    azimuth_deg: Number | None = None
    azimuth_gon: Number | None = None
    crs: str | None = None


class TransposedSection(Section):
    from_x: Number
    from_y: Number
    x: Number | None = None
    y: Number | None = None
    rotation_deg: Number = 0.0
    crs: str | None = None


class AnyRainSection(Section):
    kind: str
    factor: Number = 1.0
    lumped: bool = False
    within: WithinSection | None = None
    transposed: TransposedSection | None = None


class GaugeRainSection(AnyRainSection):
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


class UniformRainSection(AnyRainSection):
    kind: Literal["uniform"]
    series: Files
    column: str | None = None
    exclude_flagged: Flags = False
    read: ReadSeriesSection = ReadSeriesSection()


class GridRainSection(AnyRainSection):
    kind: Literal["grid"]
    file: File
    variable: str | None = None
    crs: str | None = None


class DesignRainSection(AnyRainSection):
    kind: Literal["design"]
    daily_mm: Spatial = None
    mean_mm: Spatial = None
    cv: Spatial = None
    return_period: Number | None = None
    daily_factor: Number = 1.0
    torrentiality: Spatial = None
    intensity_curve: File = None
    duration: str | None = None
    blocks: Word = "alternating"
    advance: Number = 0.5
    areal: Word = "basin"
    x: Number | None = None
    y: Number | None = None
    crs: str | None = None
    axis_ratio: Number = 1.0
    azimuth_deg: Number | None = None
    azimuth_gon: Number | None = None
    speed_km_h: Number | None = None
    heading_deg: Number | None = None
    heading_gon: Number | None = None


class ConstantRainSection(AnyRainSection):
    kind: Literal["constant"]
    intensity_mm_h: Number
    duration: str
    net: bool = False


class CurtainRainSection(AnyRainSection):
    kind: Literal["curtain"]
    intensity_mm_h: Number
    width_km: Number
    speed_km_h: Number
    heading_deg: Number | None = None
    heading_gon: Number | None = None


RainSection = (
    GaugeRainSection
    | UniformRainSection
    | GridRainSection
    | DesignRainSection
    | ConstantRainSection
    | CurtainRainSection
)
