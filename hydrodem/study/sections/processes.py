"""Losses, snowmelt, reservoirs and routing."""

from collections.abc import Sequence
from typing import Literal

from hydrodem.formats.toml.sections import (
    File,
    Files,
    Number,
    Section,
    SoilGroup,
    Spatial,
    Word,
)
from hydrodem.processes.routing.manning import ManningRouting
from hydrodem.processes.routing.river import RiverRouting
from hydrodem.processes.routing.travel_time import TravelTimeRouting
from hydrodem.processes.runoff.losses.curve_number import CurveNumber
from hydrodem.processes.runoff.nonlinear_reservoir import NonlinearReservoir
from hydrodem.processes.runoff.snowmelt import Snowmelt
from hydrodem.study.sections.reading import ReadSeriesSection


class CurveNumberSection(Section):
    kind: Literal["curve_number"]
    curve_number: Spatial = None
    p0_mm: Spatial = None
    land_cover: File = None
    land_cover_field: str | None = None
    soil_group: SoilGroup = None
    soil_group_field: str | None = None
    table: File = None
    table_holds: Word | None = None
    moisture: Spatial = CurveNumber.moisture
    initial_abstraction_ratio: Spatial = CurveNumber.initial_abstraction_ratio
    recovery: str | None = None


class GreenAmptSection(Section):
    kind: Literal["green_ampt"]
    conductivity_mm_h: Spatial
    suction_mm: Spatial
    moisture_deficit: Spatial
    recovery: str | None = None


class HortonSection(Section):
    kind: Literal["horton"]
    initial_mm_h: Spatial
    final_mm_h: Spatial
    decay_per_h: Spatial
    recovery: str | None = None


class PhilipSection(Section):
    kind: Literal["philip"]
    sorptivity_mm_sqrt_h: Spatial
    conductivity_mm_h: Spatial
    recovery: str | None = None


class HoltanSection(Section):
    kind: Literal["holtan"]
    vegetation_index: Spatial
    storage_mm: Spatial
    final_mm_h: Spatial
    recovery: str | None = None


class InitialConstantSection(Section):
    kind: Literal["initial_constant"]
    initial_mm: Spatial
    rate_mm_h: Spatial
    recovery: str | None = None


LossesSection = (
    CurveNumberSection
    | GreenAmptSection
    | HortonSection
    | PhilipSection
    | HoltanSection
    | InitialConstantSection
)


class TemperatureSection(Section):
    file: Files
    column: str | None = None
    read: ReadSeriesSection = ReadSeriesSection()


class SnowmeltSection(Section):
    temperature_c: Number | None = None
    temperature: TemperatureSection | None = None
    pack_mm: Spatial
    melt_ratio: Number = Snowmelt.melt_ratio
    degree_day_mm: Spatial = Snowmelt.degree_day_mm
    station_elevation_m: Number | None = None
    lapse_c_per_km: Number = Snowmelt.lapse_c_per_km
    snow_line_m: Number | None = None
    losses_under_snow: bool = False


class LinearSection(Section):
    kind: Literal["linear"]
    published: Word | None = None
    alpha_per_s: list[Number] | None = None
    q0_m_s: list[Number] | None = None
    initial_flow_m3s: Number | None = None


class NonlinearSection(Section):
    kind: Literal["nonlinear"]
    law: Word
    coefficients: list[Number]
    alpha_limits_per_s: Sequence[Number] = NonlinearReservoir.alpha_limits_per_s
    initial_flow_m3s: Number | None = None


ReservoirsSection = LinearSection | NonlinearSection


class ManningSection(Section):
    kind: Literal["manning"]
    channel_n: Spatial = ManningRouting.channel_n
    hillslope_n: Spatial = ManningRouting.hillslope_n
    roughness_factor: Number = ManningRouting.roughness_factor
    channel_area_km2: Number = ManningRouting.channel_area_km2
    width_coefficient: Number = ManningRouting.width_coefficient
    width_exponent: Number = ManningRouting.width_exponent
    channel_slope_length_m: Number = ManningRouting.channel_slope_length_m
    hillslope_slope_length_m: Number = ManningRouting.hillslope_slope_length_m
    min_slope: Number = ManningRouting.min_slope


class RiverSection(ManningSection):
    kind: Literal["river"]  # type: ignore[assignment]
    channel_n: Spatial = RiverRouting.channel_n
    bank_depth_coefficient: Number = RiverRouting.bank_depth_coefficient
    floodplain_n: Spatial = RiverRouting.floodplain_n
    floodplain_width_m: Spatial = RiverRouting.floodplain_width_m


class TravelTimeSection(Section):
    kind: Literal["travel_time"]
    formula: Word = TravelTimeRouting.formula
    muskingum_x: Number = TravelTimeRouting.muskingum_x
    time_factor: Number = TravelTimeRouting.time_factor


RoutingSection = RiverSection | ManningSection | TravelTimeSection
