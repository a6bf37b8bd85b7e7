"""Finding the table in a file: its header and its rows, among titles, notes and totals."""

import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodem.errors import InputError
from hydrodem.files import PathLike
from hydrodem.records.options import ReadOptions
from hydrodem.records.text import decode, guess_separator, plain, read_bytes, split_rows

SAMPLE_ROWS = 300
_UNIT = re.compile(r"[(\[]?(mm|mm/h|l/m[2²]|m[3³]/s|l/s|m|km[2²]|utc|local)?[)\]]?", re.IGNORECASE)

IsKey = Callable[[str], bool]


@dataclass(frozen=True)
class Table:
    """Rows of text under their headings, indexed by line in the file."""

    name: str
    headings: list[str]
    cells: pd.DataFrame  # its columns are numbered
    key: int  # the column by which data rows were told from others
    separator: str

    def find(self, *names: str) -> int | None:
        """The column with the first of these headings, whatever its case, accents or unit."""
        bare = [plain(re.sub(r"[(\[].*[)\]]", "", heading)) for heading in self.headings]
        return next((bare.index(name) for name in names if name in bare), None)


def read_table(path: PathLike, is_key: IsKey, wanted: str, options: ReadOptions) -> Table:
    """The table whose data rows have, in one column, cells that pass `is_key`.

    `wanted` says what those cells are, for the error when there are none.
    """
    name = os.fspath(path)
    text = decode(read_bytes(path), name, options.encoding)
    sample = "\n".join(text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS])
    separator = options.separator or guess_separator(sample, name)
    if separator == " ":
        text = _join_stamps(text)
    rows, lines = split_rows(text, separator, name)

    votes = Counter(i for row in rows[:SAMPLE_ROWS] for i, cell in enumerate(row) if is_key(cell))
    if not votes:
        raise InputError(f"{name} has no column of {wanted}." if rows else f"{name} is empty.")
    key = min(votes, key=lambda column: (-votes[column], column))
    is_data = [len(row) > key and is_key(row[key]) for row in rows]
    header, first = _find_header(rows, is_data)
    last = len(rows) - is_data[::-1].index(True)

    width = len(header) if header else max(len(row) for row in rows[first:last])
    kept = [i for i in range(first, last) if is_data[i] or not _is_note(rows[i], header)]
    for i in kept:
        if any(rows[i][width:]):
            raise InputError(
                f"{name}, line {lines[i]} has {len(rows[i])} cells under {width} headings. "
                "A decimal comma needs quotes, or another separator."
            )
    cells = pd.DataFrame(
        [rows[i][:width] + [""] * (width - len(rows[i])) for i in kept],
        index=[lines[i] for i in kept],
        dtype=object,
    )
    headings = [_unescaped(heading) for heading in header] or [""] * width
    return Table(name, headings, cells, key, separator)


def _join_stamps(text: str) -> str:
    """In a table set out with spaces, keep each date with its hour."""
    return re.sub(r'(?<![\d"])(\d+[-/.]\d+[-/.]\d+) +(\d+:\d\d)', r"\1T\2", text)


def _find_header(rows: list[list[str]], is_data: list[bool]) -> tuple[list[str], int]:
    """The headings, or none, and the first data row.

    The header is the fullest row that leads straight into data, or into a row of units.
    """
    header: list[str] = []
    first = is_data.index(True)
    most = sum(map(bool, rows[first])) - 2 if first == 0 else 0
    for i in range(1, min(len(rows), SAMPLE_ROWS)):
        if is_data[i] and not is_data[i - 1]:
            above = i - 1
            while above > 0 and not is_data[above - 1] and _is_units_or_rule(rows[above]):
                above -= 1
            filled = sum(map(bool, rows[above]))
            follows_table = sum(is_data[:above]) > sum(map(len, rows[:above])) / len(rows[i]) / 2
            if filled > most and filled >= len(rows[i]) / 2 - 1 and not follows_table:
                header, first, most = rows[above], i, filled
    return header, first


def _is_units_or_rule(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) or not cell.strip("-=: ") for cell in row[1:])


def _is_note(row: list[str], header: list[str]) -> bool:
    """Whether a row amid the data is a comment, or the header again."""
    return (
        row == header or row[0].startswith("#") or not np.any([c.isdigit() for c in "".join(row)])
    )


def _unescaped(heading: str) -> str:
    """Undo the quote that keeps a name from being taken for a formula."""
    return heading[1:] if re.match(r"'\s*[-=+@]", heading) else heading.lstrip("# ")
