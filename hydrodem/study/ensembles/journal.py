"""A sweep's finished members, saved as they come, so that it can resume."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from hydrodem.support.errors import InputError, warn
from hydrodem.support.files import split_variable
from hydrodem.support.given import Json, PathLike
from hydrodem.support.version import __version__

NAME = "sweep_unfinished.jsonl"
FORMAT_VERSION = 1
READ_BYTES = 50_000_000  # a larger input is known by its size and date


class Journal:
    """`done` holds each finished member's results, by its number."""

    def __init__(self, file: TextIO | None, done: dict[int, Json]) -> None:
        self._file, self.done = file, done

    def add(self, number: int, result: Json) -> None:
        self.done[number] = result
        if self._file is not None:
            self._file.write(json.dumps([number, result]) + "\n")
            self._file.flush()


@contextmanager
def open_journal(folder: Path | None, identity: str) -> Iterator[Journal]:
    if folder is None:
        yield Journal(None, {})
        return
    path, header = folder / NAME, {"format_version": FORMAT_VERSION, "identity": identity}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        done, whole_bytes = _read(path, header)
        file = path.open("a", encoding="utf-8", newline="\n")
        file.truncate(whole_bytes)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error}") from None
    with file:
        if not whole_bytes:
            file.write(json.dumps(header) + "\n")
        yield Journal(file, done)


def _read(path: Path, header: Json) -> tuple[dict[int, Json], int]:
    """The members in a journal, and its length without a line that was cut short."""
    lines, whole_bytes = [], 0
    for line in path.read_bytes().split(b"\n")[:-1] if path.exists() else ():
        try:
            lines.append(json.loads(line))
        except ValueError:
            break
        whole_bytes += len(line) + 1
    if lines[:1] == [header]:
        return dict(lines[1:]), whole_bytes
    if lines[1:]:
        path.replace(kept := path.with_suffix(".old"))
        warn(
            f"{path} is from another study, other inputs or another version, so this sweep starts "
            f"anew. That file is now {kept.name}."
        )
    return {}, 0


def identity_of(settings: object, files: Iterable[PathLike]) -> str:
    """Changes if anything that a member's result depends on does."""
    digest = hashlib.sha256(json.dumps([__version__, settings], default=str).encode())
    for given in (Path(split_variable(str(file))[0]) for file in files):
        beside = given.parent.glob(f"{given.stem}.prj") if given.suffix != ".prj" else ()
        for path in sorted(given.iterdir()) if given.is_dir() else [given, *beside]:
            if (status := path.stat()).st_size > READ_BYTES or path.is_dir():
                digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
            else:
                digest.update(path.read_bytes())
    return digest.hexdigest()
