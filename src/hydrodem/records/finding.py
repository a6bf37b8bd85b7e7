"""Finding the tables in a sheet: headers and rows, among titles, notes and totals."""

import io
import re
from collections import Counter
from itertools import pairwise

import pandas as pd

from hydrodem.errors import InputError, warn
from hydrodem.files import PathLike
from hydrodem.records.long_files import read_long_file
from hydrodem.records.options import ReadOptions
from hydrodem.records.sheets import Sheet, read_sheets
from hydrodem.records.tables import NUMBERS, Key, Table, bare_heading
from hydrodem.records.text import guess_separator, plain, split_rows
from hydrodem.records.units import is_unit

SAMPLE_ROWS = 300
_TOTALS = re.compile(
    r"((sub)?total|suma?|media|mean|average|promedio|m[aá]x(im[oa])?|m[ií]n(im[oa])?)\b",
    re.IGNORECASE,
)
_TIME_WORDS = ("time", "date", "fecha")  # `time, mm` is a header, and no row of units


def read_tables(path: PathLike, key: Key, options: ReadOptions) -> list[Table]:
    """Every table in a file. Sheets with none, such as a page of notes, are passed over."""
    sheets = read_sheets(path, options)
    found = [_tables_in(sheet, key, options) for sheet in sheets]
    if not any(found):
        filled = any(sheet.text.strip() or any(map(any, sheet.rows)) for sheet in sheets)
        raise InputError(
            f"{path} has no column of {key.wanted}." if filled else f"{path} is empty."
        )
    for sheet, tables in zip(sheets, found, strict=True):
        if not tables and (sheet.form != "workbook" or len(sheet.rows) > 50):
            warn(f"{sheet.name} has no column of {key.wanted}, and was left out.")
    return [table for tables in found for table in tables]


def _tables_in(sheet: Sheet, key: Key, options: ReadOptions) -> list[Table]:
    if sheet.form != "text":
        lines = [number for number, row in enumerate(sheet.rows, start=1) if any(row)]
        return _split(sheet, [sheet.rows[line - 1] for line in lines], lines, ";", key, options)
    text = sheet.text
    sample = "".join(
        line for line, _ in zip(io.StringIO(text[:5_000_000]), range(SAMPLE_ROWS), strict=False)
    )
    separator = options.separator or guess_separator(sample, sheet.name)
    if separator == " ":  # keep each date with its hour
        text = re.sub(r'(?<![\d"])(\d+[-/.]\d+[-/.]\d+) +(\d+:\d\d)', r"\1T\2", text)
    elif len(text) > 10 * len(sample) and key is not NUMBERS:
        first = _split(sheet, *split_rows(sample, separator, sheet.name), separator, key, options)
        if len(first) == 1 and (table := read_long_file(first[0], key, options)):
            return [table]
    return _split(sheet, *split_rows(text, separator, sheet.name), separator, key, options)


def _split(
    sheet: Sheet,
    rows: list[list[str]],
    lines: list[int],
    separator: str,
    key: Key,
    options: ReadOptions,
) -> list[Table]:
    """One table, or one for each time that the header changes."""
    if options.header_line:
        if options.header_line not in lines:
            raise InputError(
                f"{sheet.name} has nothing on line {options.header_line}, its header_line."
            )
        start = lines.index(options.header_line)
        rows, lines = rows[start:], lines[start:]
    votes = Counter(
        i for row in rows[:SAMPLE_ROWS] for i, cell in enumerate(row) if key.passes(cell)
    )
    if not votes:
        return []
    column = min(votes, key=lambda i: (-votes[i], i))
    is_data = [len(row) > column and key.passes(row[column]) for row in rows]
    above = _find_header(rows, is_data) if options.header_line is None else None
    if options.header_line:
        above, is_data[0] = 0, False
    header = [] if above is None else list(map(bare_heading, rows[above]))
    preferred = (header.index(name) for name in key.headings if name in header)
    better = next((i for i in preferred if votes[i] > votes[column] / 2), column)
    if better != column:
        column, is_data = better, [len(row) > better and key.passes(row[better]) for row in rows]

    title = "\n".join(";".join(row) for row in rows[: above or 0] if row[0][:4].lower() != "sep=")
    starts = [above or 0]
    if column < len(header) and header[column]:  # the key's heading again begins another table
        starts += [
            i
            for i in range(starts[0] + 1, len(rows))
            if not is_data[i]
            and [bare_heading(c) for c in rows[i][column:][:1]] == [header[column]]
        ]
    tables = []
    for start, stop in pairwise([*starts, len(rows)]):
        body = range(start + bool(header), stop)
        data = [i for i in body if is_data[i]]
        if data:
            headings = _headings(rows[start : data[0]]) if header else []
            kept = [i for i in range(data[0], data[-1] + 1) if is_data[i] or not _is_note(rows[i])]
            if key is NUMBERS:
                kept = [i for i in kept if i < data[-1] or not _TOTALS.match(rows[i][0])]
            _check_tail(sheet, rows[data[-1] + 1 : stop], lines[data[-1] + 1 : stop], column, key)
            cells = _as_frame(
                sheet, [rows[i] for i in kept], [lines[i] for i in kept], len(headings)
            )
            headings += [""] * (cells.shape[1] - len(headings))
            if kept and column < len(headings):
                tables.append(Table(sheet, headings, cells, column, title, separator=separator))
    return tables


def _as_frame(sheet: Sheet, rows: list[list[str]], lines: list[int], width: int) -> pd.DataFrame:
    width = width or max(map(len, rows), default=0)
    for row, line in zip(rows, lines, strict=True):
        if sheet.form == "text" and any(row[width:]):
            raise InputError(
                f"{sheet.name}, line {line} has {len(row)} cells under {width} headings. "
                "A decimal comma needs quotes, or another separator."
            )
    padded = [row[:width] + [""] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, index=lines, dtype=object)


def _check_tail(
    sheet: Sheet, rows: list[list[str]], lines: list[int], column: int, key: Key
) -> None:
    """Totals and notes may follow the data. A row that begins like data is reported."""
    for row, line in zip(rows, lines, strict=True):
        if key is not NUMBERS and len(row) > column and re.match(r"\d+[-/.]", row[column]):
            warn(f"{sheet.name}: line {line} ('{row[column][:30]}') is no date, and was left out.")
            return


def _find_header(rows: list[list[str]], is_data: list[bool]) -> int | None:
    """The fullest row that leads straight into data, or into a row of units."""
    header, most = None, sum(map(bool, rows[0])) - 2 if is_data[0] else 0
    for i in range(1, min(len(rows), SAMPLE_ROWS)):
        if is_data[i] and not is_data[i - 1]:
            above = i - 1
            while above > 0 and not is_data[above - 1] and _is_units_or_rule(rows[above]):
                above -= 1
            filled, width = sum(map(bool, rows[above])), sum(map(bool, rows[i]))
            # Lines such as "From; 01/10/2024" are no table, but three like this one are.
            earlier = [j for j in range(above) if is_data[j] and len(rows[j]) == len(rows[i])]
            follows_table = sum(j - 1 in earlier for j in earlier) > 1 or (
                header is not None and bare_heading(rows[header][0]) == bare_heading(rows[above][0])
            )
            if filled >= max(most, width / 2 - 1, 1) and not follows_table:
                header, most = above, filled
    return header


def _is_units_or_rule(row: list[str]) -> bool:
    def fits(cell: str) -> bool:
        return is_unit(cell) or plain(cell) in ("", "utc", "local")

    return all(map(fits, row[1:])) and not (len(row) == 2 and plain(row[0]) in _TIME_WORDS)


def _headings(rows: list[list[str]]) -> list[str]:
    """The header, with the units of the row below it in brackets."""
    headings = [
        cell[1:] if re.match(r"'\s*[-=+@]", cell) else cell.lstrip("# ") for cell in rows[0]
    ]
    for row in rows[1:]:
        for i, cell in enumerate(row[: len(headings)]):
            if is_unit(cell) or plain(cell) == "utc":
                headings[i] += f" ({cell.strip('()[]')})"
    return headings


def _is_note(row: list[str]) -> bool:
    """Whether a row amid the data is a comment or a subtotal."""
    return (
        row[0].startswith("#") or bool(_TOTALS.match(row[0])) or not re.search(r"\d", "".join(row))
    )
