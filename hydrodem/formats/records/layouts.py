"""What each gauge network's exports need said about them."""

import re
from typing import NamedTuple

from hydrodem.formats.tables.table import Table, bare_heading
from hydrodem.formats.tables.text import plain


class Layout(NamedTuple):
    network: str
    headings: tuple[str, ...] = ()  # it is this layout if the table has all of these
    title: str = ""  # and if this pattern is in its title, or its file's name
    form: str = ""
    values: tuple[str, ...] = ()  # the first of these that is there is the one signal
    rain_unit: str | None = None
    day_starts_h: int | None = None  # a daily row is dated at its day's start, at this hour
    is_utc: bool = False
    depths_by_step: bool = False  # its "accumulated" rain is each step's own, and no counter
    words: tuple[tuple[str, str], ...] = ()  # to be read as numbers


_EBRO = Layout(
    "SAIH Ebro", values=("acumulado", "media", "valor"), day_starts_h=0, depths_by_step=True
)
LAYOUTS = (
    _EBRO._replace(headings=("fecha grupo",)),
    _EBRO._replace(headings=("fecha", "fecha maximo")),
    Layout("SAIH Júcar", ("fecha", "valor", "estado"), form="json", rain_unit="mm/h", is_utc=True),
    Layout("SAIH Júcar", ("fecha", "caudal", "estado")),
    Layout("SAIH Hidrosur", ("estacion", "sensor", "fecha"), depths_by_step=True),
    Layout("SAIH Cantábrico", ("nombre senal", "valor")),
    Layout("CEDEX", ("indroea", "fecha"), day_starts_h=0),
    Layout(
        "AEMET", ("indicativo", "fecha"), values=("prec",), day_starts_h=7, is_utc=True,
        words=(("Ip", "0"), ("Acum", "")),
    ),
    Layout("SAIH Cantábrico", title="cantabrico"),
    Layout("SAIH Duero", title="duero"),
    Layout("SAIH Guadalquivir", title="guadalquivir"),
    Layout("SAIH Guadalquivir", form="workbook", title=r"\bdatos$"),
)  # fmt: skip


def recognise(table: Table) -> Layout:
    headings, title = set(map(bare_heading, table.headings)), plain(f"{table.title} {table.name}")
    for layout in LAYOUTS:
        fits = headings >= set(layout.headings) and layout.form in ("", table.sheet.form)
        if fits and re.search(layout.title, title):
            return layout
    return Layout("")


def station_of(table: Table) -> tuple[str, str]:
    """The station that a file's name or title gives, and words there for what is measured."""
    if tag := re.search(
        r"(?<![A-Z0-9])([A-Z][A-Z0-9]{3})[A-Z]\d\d([A-Z][A-Z0-9]{4})", table.sheet.stem
    ):
        return tag[1], tag[2]  # an Ebro signal, such as A284Z65QRIO1
    named = re.search(r"(?im)^\W*(?:estaci[oó]n|station)\s*[:;=]+[\s;]*([^;\n]+)", table.title)
    return named[1].strip() if named else "", ""
