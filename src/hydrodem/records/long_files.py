"""The quick way through a long text file whose first rows have shown its form."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrodem.records.numbers import MISSING_WORDS, decimal_marks, looks_like_number
from hydrodem.records.options import ReadOptions
from hydrodem.records.tables import Key, Table
from hydrodem.records.text import plain


def read_long_file(sample: Table, key: Key, options: ReadOptions) -> Table | None:
    """The whole of a regular file through pandas' parser; None if it needs reading row by row."""
    numeric = [
        column
        for column, cells in sample.cells.items()
        if column != sample.key
        and all(
            looks_like_number(c) and not re.match(r"0\d", c)
            for c in cells.unique()
            if plain(c) not in MISSING_WORDS
        )
    ]
    marks = (
        {options.decimal}
        if options.decimal
        else decimal_marks(pd.unique(sample.cells[numeric].to_numpy().ravel()))
    )
    decimal = next(iter(marks)) if len(marks) == 1 else "." if sample.separator == "," else None
    first_line, width = int(sample.cells.index[0]), len(sample.headings)
    if decimal is None and not marks:  # whole numbers so far: let any mark go the slow way
        decimal = "\x01"
    if decimal is None or decimal == sample.separator:
        return None
    data = sample.sheet.text.encode()

    def parse(as_numbers: list[int]) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(data), sep=sample.separator, decimal=decimal, header=None,
                skiprows=first_line - 1, skip_blank_lines=False, skipinitialspace=True,
                dtype={column: object for column in range(width) if column not in as_numbers},
                keep_default_na=False, na_values=["", "NA", "NaN", "nan", "n/d", "null"],
            )  # fmt: skip

    try:
        cells = parse(numeric)
        clean = [c for c in numeric if c in cells and cells[c].dtype.kind in "if"]
        if clean != numeric:  # a column with a word in it must keep all its text
            cells = parse(clean)
    except ValueError:
        return None
    cells.index += first_line
    if cells.shape[1] != width:
        return None
    if (blank := cells[sample.key].isna()).any():
        if cells[blank].notna().any(axis=None):
            return None
        cells = cells[~blank]
    for column in cells:
        if cells[column].dtype.kind not in "if":
            stripped = list(map(str.strip, cells[column].fillna("").tolist()))
            cells[column] = pd.Series(np.array(stripped, object), cells.index, object)
    keys = cells[sample.key].tolist()
    alike = len(set(map(len, keys))) == 1  # then the rest are checked as they are parsed
    if not all(map(key.passes, (min(keys), max(keys), keys[-1]) if alike else keys)):
        return None
    return replace(sample, cells=cells, decimal=decimal if len(marks) == 1 else None)
