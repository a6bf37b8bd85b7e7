"""Tables out: UTF-8, decimal point, ISO times, and users' names kept as text."""

from pathlib import Path

import pandas as pd

from hydrodem.support.files import as_text


def write_series(table: pd.DataFrame, path: Path) -> None:
    times = pd.DataFrame({"time": table.index})
    values = table.rename(columns=lambda name: "time " if name == "time" else name)
    write_table(pd.concat([times, values.reset_index(drop=True)], axis=1), path)


def write_by_point(tables: dict[str, pd.DataFrame], path: Path, heading: str = "point") -> None:
    """Some points' tables, one under another."""
    write_table(pd.concat(tables, names=[heading]).swaplevel().reset_index(), path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    def written(column: pd.Series) -> pd.Series:
        if column.dtype.kind == "M":
            return column.map(pd.Timestamp.isoformat)
        return column if column.dtype.kind in "fiub" else column.map(_as_cell)

    text = pd.DataFrame({as_text(str(name)): written(column) for name, column in table.items()})
    text.to_csv(path, index=False, float_format="%.15g", lineterminator="\n")


def _as_cell(value: object) -> object:
    return as_text(value) if isinstance(value, str) else value
