"""Reading and writing study files."""

import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomli_w
from pydantic import BaseModel, ValidationError

from hydrodem.formats.tables.text import decode, read_bytes
from hydrodem.study.schema import FORMAT_VERSION, Study
from hydrodem.support.errors import InputError, suggest, warn

File = TypeVar("File", bound=BaseModel)


def read_study(path: Path) -> Study:
    return parse_file(Study, with_routing_kind(read_toml(path), path), path)


def with_routing_kind(tables: dict[str, Any], path: Path) -> dict[str, Any]:
    """A study's tables, with a kind of routing that no later change of a key can alter."""
    routing = tables.get("routing", {"kind": "river"})
    if isinstance(routing, dict) and "kind" not in routing:
        warn(
            f'[routing] in {path.name} has no kind, so it is "manning", whose rivers never leave '
            'their banks and whose large floods peak too high. Add kind = "river"; or '
            'kind = "manning", to keep these numbers.'
        )
        routing = routing | {"kind": "manning"}
    return tables | {"routing": routing}


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), str(path))
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    version = tables.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this hydrodem reads up to "
            f"{FORMAT_VERSION}. Upgrade hydrodem."
        )
    return tables


def parse_file(kind: type[File], tables: dict[str, Any], path: Path) -> File:
    """A study, or a dam's file, with its paths joined to that file's folder."""
    try:
        return kind.model_validate(tables, context={"folder": path.parent})
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError("\n".join(f"{path}: {_explain(kind, p)}" for p in problems[:8])) from None


def write_study(study: Study, path: Path, folder: Path) -> None:
    """Write a study with every default filled in, and its paths as seen from `folder`."""

    def portable(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                key: portable(inner) for key, inner in value.items() if inner not in (None, {}, [])
            }
        if isinstance(value, list | tuple):
            return [portable(inner) for inner in value]
        return seen_from(value, folder) if isinstance(value, Path) else value

    path.write_text(tomli_w.dumps(portable(study.model_dump(exclude_none=True))), encoding="utf-8")


def seen_from(path: Path, folder: Path) -> str:
    target = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()


def paths_in(value: Any, key: str = "") -> Iterator[tuple[str, Path]]:
    """Every path in a study, with its key."""
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, BaseModel):
        for name, inner in value:
            yield from paths_in(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for inner in value:
            yield from paths_in(inner, key)


def _toml_hint(text: str, error: Exception) -> str:
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    for pattern, hint in (
        (r'"[^"]*\\', "Write paths with /, or between single quotes."),
        (r"=\s*-?\d+,\d+", "Numbers take a decimal point."),
        (r"[“”‘’]", "Use straight quotes."),
        (r"=\s*\d+[-/]\d+[-/]\d+", "Write times as 2023-11-02T06:00:00."),
        (r"=\s*\d*[A-Za-z]", "Text needs quotes."),
    ):
        if re.search(pattern, line):
            return f"\n  {line[:120]}\n{hint}"
    return f"\n  {line[:120]}" if line else ""


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for inner in get_args(annotation) for section in _sections_in(inner)]


def _explain(whole: type[BaseModel], problem: Any) -> str:
    """One of pydantic's complaints, in the study's own terms."""
    key, sections, known = "", [whole], list[str]()
    for part in problem["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif len(sections) > 1:  # the part is a `kind`, which chooses between sections
            sections = [s for s in sections if part in get_args(s.model_fields["kind"].annotation)]
        else:
            fields = sections[0].model_fields if sections else {}
            key, known = f"{key}.{part}" if key else part, list(fields)
            sections = _sections_in(fields[part].annotation) if part in fields else []

    kind, value = problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return f"unknown key '{key}'. {_home_of(whole, problem['loc'], known)}"
    if kind == "missing":
        return f"'{key}' is missing."
    if kind == "union_tag_invalid":
        tag, tags = problem["ctx"]["tag"], re.findall(r"\w+", problem["ctx"]["expected_tags"])
        return f"{key}.kind cannot be '{tag}'. {suggest(tag, tags)}"
    if kind == "list_type" and isinstance(value, dict):
        return f"write [[{key}]], with double brackets."
    if kind in ("model_type", "model_attributes_type"):
        return f"{key} should be a table of keys, not {value!r:.60}."
    complaint = re.sub("^(Input|Value error,|List) ", "", problem["msg"]).split(", unable")[0]
    return f"{key} {complaint}; it is {value!r:.60}."


def _home_of(whole: type[BaseModel], location: tuple[Any, ...], known: list[str]) -> str:
    """Where an unknown key belongs, or else the nearest known one."""
    word = str(location[-1])
    for name, field in whole.model_fields.items():
        owners = [s for s in _sections_in(field.annotation) if word in s.model_fields]
        if owners and name == location[0] and len(_sections_in(field.annotation)) > 1:
            kinds = get_args(owners[0].model_fields["kind"].annotation)
            return f'It goes with kind = "{kinds[0]}". {suggest(word, known)}'
        if owners and word not in ("kind", "crs", "file"):
            return f"It belongs under [{name}]."
    return suggest(word, known)
