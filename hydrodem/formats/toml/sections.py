"""The kinds of value that a study file holds."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationInfo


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


def _dotted(table: Any) -> dict[str, Any]:
    """A table of study keys, whether or not their dots were put in quotes."""
    if not isinstance(table, dict):
        raise ValueError('should be a table, such as { "losses.moisture" = [0.4, 2] }')
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _dotted(value) if isinstance(value, dict) else {"": value}
        flat |= {f"{key}.{rest}".rstrip("."): own for rest, own in inner.items()}
    return flat


def _with_paths(value: Any, info: ValidationInfo) -> Any:
    """Any values, with those that name files made paths, so that they can be written elsewhere."""
    if isinstance(value, dict):
        return {key: _with_paths(inner, info) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_paths(inner, info) for inner in value]
    is_file = isinstance(value, str) and re.fullmatch(r"[^\0]+\.[A-Za-z]\w{1,6}", value)
    return _path(value, info) if is_file else value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


File = Annotated[Any, PlainValidator(_path)]
Files = Annotated[Any, PlainValidator(_paths)]
Spatial = Annotated[Any, PlainValidator(_number_or_path)]
Sinks = Annotated[Any, PlainValidator(_sinks)]
SoilGroup = Annotated[Any, PlainValidator(_soil_group)]
Dotted = Annotated[Any, PlainValidator(_dotted)]
AnyKeys = Annotated[Any, PlainValidator(_with_paths)]
Flags = Annotated[Any, PlainValidator(_flags)]
Moment = Annotated[Any, PlainValidator(_moment)]
Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Word = Annotated[str, BeforeValidator(_word)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


def kind_or(default: str) -> BeforeValidator:
    """Give a section its usual `kind`, if it names none."""

    def with_kind(table: Any) -> Any:
        return (
            table | {"kind": _word(table.get("kind", default))}
            if isinstance(table, dict)
            else table
        )

    return BeforeValidator(with_kind)
