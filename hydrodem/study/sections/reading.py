"""How a file of records is read."""

from typing import Annotated

from pydantic import Field

from hydrodem.formats.toml.sections import (
    File,
    Section,
    Word,
)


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
