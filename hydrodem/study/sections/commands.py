"""What only one command reads."""

from dataclasses import fields
from typing import Any

from pydantic import Field, create_model

from hydrodem.analyses.design.options import LumpedOptions
from hydrodem.formats.toml.sections import (
    Dotted,
    File,
    Moment,
    Number,
    Section,
    Word,
)


class CalibrateSection(Section):
    parameters: list[str] | None = None
    bounds: Dotted = Field(default_factory=dict)
    per_event: list[str] | None = None
    reservoir_count: int | None = None
    reservoir_law: Word | None = None
    score: Word = "nse"
    points: list[str] | None = None
    start: Moment = None
    end: Moment = None
    trials: int | None = None
    seed: int = 0
    near_best: Number = 0.02
    validation: bool = True


LumpedSection: Any = create_model(
    "LumpedSection",
    __base__=Section,
    **dict[str, Any](
        {field.name: (Number | None, None) for field in fields(LumpedOptions)},
        tc_formula=(Word | None, None),
        intensity_curve=(File, None),
    ),
)
