"""Dams and inflows."""

from typing import Any

from pydantic import Field

from hydrodem.formats.toml.sections import File, Files, Moment, Number, Section, Word
from hydrodem.processes.routing.dams.outlets import Orifice, Weir
from hydrodem.study.sections.reading import ReadSeriesSection


class WeirSection(Section):
    crest_level_m: Number
    length_m: Number
    coefficient: Number = Weir.coefficient
    gated: bool | None = None


class OrificeSection(Section):
    centre_level_m: Number
    area_m2: Number
    coefficient: Number = Orifice.coefficient
    gated: bool | None = None


class GatesSection(Section):
    count: int
    top_level_m: Number
    normal_level_m: Number | None = None
    ramp_m3s_h: Number | None = None
    initial_release_m3s: Number | None = None
    jammed: int = 0


class DamSection(Section):
    """Its keys are those of `Dam`."""

    name: str = "dam"
    x: Number | None = None
    y: Number | None = None
    crs: str | None = None
    area_km2: Number | None = None
    snap_m: Number | None = None
    storage: File
    rating: File = None
    initial_level_m: Number | None = None
    crest_level_m: Number | None = None
    crest_length_m: Number | None = None
    kind: Word | None = None
    category: str | None = None
    weirs: list[WeirSection] = Field(default_factory=list)
    orifices: list[OrificeSection] = Field(default_factory=list)
    gates: GatesSection | None = None


class InflowSection(Section):
    name: str = "inflow"
    x: Number
    y: Number
    crs: str | None = None
    area_km2: Number | None = None
    snap_m: Number | None = None
    file: Files
    column: str | None = None
    kind: Word | None = None
    start: Moment = None
    replaces_upstream: bool = False
    read: ReadSeriesSection = ReadSeriesSection()


class DamFile(Section):
    """A dam in a file of its own. Each command narrows its own section, and ignores the others."""

    format_version: int = 1
    dam: DamSection
    reserves: Any = None
    breach: Any = None
