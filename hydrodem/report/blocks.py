"""What the page's sections are made of. Text is escaped when the page is filled."""

import base64
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bokeh.models import Plot

from hydrodem.report.words import Words
from hydrodem.support.given import Json

MOST_ROWS = 200
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(?::00)?")
_WORDS = (
    "method",
    "family",
    "verdict",
    "check",
    "own_parameters",
    "left_out",
    "note",
    "law",
    "scenario",
    "criterion",
)


@dataclass
class Section:
    title: str
    blocks: list[Json] = field(default_factory=list)
    headline: dict[str, str] = field(default_factory=dict)  # the figures for the top of the page
    warnings: list[str] = field(default_factory=list)
    place: str = ""  # the name of its folder, if that lies inside the report's

    def text(self, text: str, *, is_note: bool = True) -> None:
        self.blocks.append({"kind": "text", "text": text, "is_note": is_note})

    def chart(self, title: str, figure: Plot) -> None:
        self.blocks.append({"kind": "chart", "title": title, "figure": figure})

    def picture(self, title: str, png: bytes) -> None:
        address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self.blocks.append({"kind": "picture", "title": title, "address": address})

    def lead(self, say: Words, values: Mapping[str, Any]) -> None:
        self.headline |= {say(k): _cell(say, k, v) for k, v in values.items() if v is not None}

    def table(
        self, say: Words, title: str, rows: Iterable[Mapping[str, Any]], keys: str | None = None
    ) -> None:
        """A row for each record, with those of `keys` that some record has a value for."""
        listed = list(rows)
        wanted = keys.split() if keys else list(dict.fromkeys(key for row in listed for key in row))
        columns = [key for key in wanted if any(row.get(key) not in (None, "") for row in listed)]
        if not columns:
            return
        cells = [[_cell(say, key, row.get(key)) for key in columns] for row in listed[:MOST_ROWS]]
        self.blocks.append(
            {
                "kind": "table",
                "title": title,
                "headings": list(map(say, columns)),
                "is_text": [
                    "time" not in key and any(isinstance(row.get(key), str) for row in listed)
                    for key in columns
                ],
                "rows": cells,
                "rest": say("more_rows", count=len(listed) - MOST_ROWS)
                if listed[MOST_ROWS:]
                else "",
            }
        )

    def pairs(self, say: Words, title: str, values: Mapping[str, Any]) -> None:
        """A figure on each row."""
        rows = [
            [say(key), _cell(say, key, value)] for key, value in values.items() if value is not None
        ]
        self.blocks.append({"kind": "table", "title": title, "headings": [], "rows": rows})


def _cell(say: Words, key: str, value: object) -> str:
    if isinstance(value, str):
        return (
            say(value) if key in _WORDS else _STAMP.sub(r"\1 \2", value) if "time" in key else value
        )
    if isinstance(value, float) and value == value:
        if key.endswith("level_m"):
            return say.decimal(f"{value:.2f}")
        if key.split(".")[-1] in ("x", "y"):
            return say.decimal(f"{round(value, 5 if abs(value) <= 360 else 0):.10g}")
        if key in ("peak_error", "volume_error"):
            return f"{100 * value:+.0f} %"
        if key == "flood_peak_error":
            return f"{100 * value:.0f} %"
        if key.endswith(("wetness", "flood_nse")) or key in (
            "nse",
            "kge",
            "ioa",
            "r",
            "unfitted_nse",
            "ratio",
            "distributed_ratio",
            "rational_ratio",
            "variance_share",
        ):
            return say.decimal(f"{value:.2f}")
    return say.cell(value)
