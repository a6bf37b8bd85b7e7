"""The sections of a study file."""

from typing import Annotated

from pydantic import Field

from hydrodem.analyses.dams.dam_file import DamSection, InflowSection
from hydrodem.formats.toml.sections import (
    AnyKeys,
    Section,
    kind_or,
)
from hydrodem.study.sections.commands import CalibrateSection, LumpedSection
from hydrodem.study.sections.places import PointSection, TerrainSection, TimeSection
from hydrodem.study.sections.processes import (
    LossesSection,
    ReservoirsSection,
    RiverSection,
    RoutingSection,
    SnowmeltSection,
)
from hydrodem.study.sections.rain import RainSection

FORMAT_VERSION = 1


class Study(Section):
    format_version: int = FORMAT_VERSION
    terrain: TerrainSection
    points: Annotated[list[PointSection], Field(min_length=1)]
    time: TimeSection = TimeSection()
    rain: Annotated[RainSection, Field(discriminator="kind"), kind_or("gauges")]
    snowmelt: SnowmeltSection | None = None
    losses: (
        Annotated[LossesSection, Field(discriminator="kind"), kind_or("curve_number")] | None
    ) = None
    reservoirs: (
        Annotated[ReservoirsSection, Field(discriminator="kind"), kind_or("linear")] | None
    ) = None
    routing: Annotated[RoutingSection, Field(discriminator="kind"), kind_or("manning")] = (
        RiverSection(kind="river")
    )
    dams: list[DamSection] = Field(default_factory=list)
    inflows: list[InflowSection] = Field(default_factory=list)
    calibrate: CalibrateSection | None = None
    lumped: LumpedSection | None = None
    sweep: AnyKeys = None  # see members.py
    worst: AnyKeys = None
