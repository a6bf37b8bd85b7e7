"""Where and when: the terrain, the points and the period."""

from hydrodem.formats.toml.sections import (
    File,
    Files,
    Flags,
    Moment,
    Number,
    Section,
    Sinks,
    Word,
)
from hydrodem.study.sections.reading import ReadSeriesSection
from hydrodem.terrain.steering import BURN_M


class TerrainSection(Section):
    dem: Files
    flow_directions: File = None
    codes: Word = "esri"
    crs: str | None = None
    rivers: File = None
    burn_m: Number = BURN_M
    sinks: Sinks = None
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
    start: Moment = None
    end: Moment = None
    step: str | None = None
    zone: str | None = None
