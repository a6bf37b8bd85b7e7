"""Quantities and their units, as headings name them."""

import re
from typing import NamedTuple

from hydrodem.formats.tables.text import plain
from hydrodem.support.errors import InputError, suggest

QUANTITIES = {"rain": "mm", "flow": "m3/s", "stage": "m"}  # with the unit that each ends in


class Unit(NamedTuple):
    name: str
    quantity: str | None  # None for a length, which may be rain or stage
    factor: float  # to mm for a length or an intensity, and to m³/s for a flow
    per_s: float | None = None  # for an intensity


_UNITS = {
    Unit("mm", None, 1): "mm",
    Unit("l/m2", "rain", 1): "l m2|lm2|kg m2|litros m2",
    Unit("0.1 mm", "rain", 0.1): "0 1 mm|0 1mm|decimas de mm|decimas mm|decimas|mm 10",
    Unit("in", None, 25.4): "in|inch|inches",
    Unit("ft", None, 304.8): "ft|feet",
    Unit("cm", None, 10): "cm|cms",
    Unit("m", None, 1000): "m|msnm|m s n m",
    Unit("mm/h", "rain", 1, 3600): "mm h|mmh|mm hr|mm hora|mm hour|mm h 1|l m2 h",
    Unit("mm/min", "rain", 1, 60): "mm min",
    Unit("mm/d", "rain", 1, 86400): "mm d|mm day|mm dia",
    Unit("m3/s", "flow", 1): "m3 s|m3s|m3 seg|m3 sg|m3 s 1|m 3 s|cumecs",
    Unit("l/s", "flow", 1e-3): "l s|lps|l seg|l sg|litros s|lts s|lt s|litros segundo|l s 1",
    Unit("l/min", "flow", 1e-3 / 60): "l min",
    Unit("m3/d", "flow", 1 / 86400): "m3 d|m3 dia|m3 day",
    Unit("m3/h", "flow", 1 / 3600): "m3 h",
    Unit("hm3/d", "flow", 1e6 / 86400): "hm3 d|hm3 dia|hm3 day",
    Unit("hm3/h", "flow", 1e6 / 3600): "hm3 h",
    Unit("ft3/s", "flow", 0.3048**3): "ft3 s|cfs",
}
_BY_SPELLING = {word: unit for unit, words in _UNITS.items() for word in words.split("|")}
_WORDS = {
    "rain": r"rain\w*|lluvia\w*|pluj\w+|precip\w*|prec|pluvio\w*|intensi\w+|pacum\w*",
    "flow": r"flow|streamflow|discharge|caudal\w*|cabal|qrio\w*",
    "stage": r"stage|level|nivel|altura|calado|nrio\w*",
    "other": r"temp|temperatur\w+|viento|wind|"
    "humedad|presion|bateria|volumen|storage|embalsad[oa]|oxigeno|turbidez|conductividad",
}
_COUNTER = r"acum\w*|accum\w*|cumul\w*|counter|contador"
_GENERIC = r"total|valor|value|dato|media|medio|mean|q|p|h|del?|rio|diari[oa]|daily|column \d+"
_OTHER_UNIT = r"%|[°º]\s?c|hm[3³]|hpa|m/s|km/h|v"


def unit_named(text: str) -> Unit:
    if plain(text) not in _BY_SPELLING:
        raise InputError(f"unit cannot be '{text}'. {suggest(text, [u.name for u in _UNITS])}")
    return _BY_SPELLING[plain(text)]


def is_unit(text: str) -> bool:
    return plain(text) in _BY_SPELLING or bool(re.fullmatch(_OTHER_UNIT, text.lower()))


def quantity_in(text: str) -> str | None:
    """The one quantity that some words name, "other" included."""
    named = [name for name, words in _WORDS.items() if re.search(rf"\b({words})\b", plain(text))]
    return named[0] if len(named) == 1 else None


class Heading(NamedTuple):
    label: str  # without a unit that would be wrong once the values are converted
    unit: Unit | None
    quantity: str | None


def parse_heading(text: str) -> Heading:
    """Read `Caudal (l/s)`, `P049 [mm]`, `rain_mm_h` and the like."""
    label, unit, quantity = text, None, quantity_in(text)
    for inner in re.finditer(r"\s*[(\[]([^()\[\]]*)[)\]]", text):
        if is_unit(inner[1]):
            unit = _BY_SPELLING.get(plain(inner[1]))
            label = text.replace(inner[0], "") if unit else text
            quantity = quantity if unit else "other"
    if unit is None:
        for gap in re.finditer(r"^|[\s_,]+", text):
            found = _BY_SPELLING.get(plain(text[gap.end() :]))
            if found and (quantity or found.quantity or found.name == "mm"):
                unit = found
                label = text if found.name in ("mm", "m3/s") else text[: gap.start()]
                break
    for inner in re.finditer(r"\b\w+/\w+\b", text) if unit is None else ():
        if unit := _BY_SPELLING.get(plain(inner[0])):
            label = " ".join(text.replace(inner[0], "").split())
            break
    if unit and quantity != "other":
        quantity = unit.quantity or quantity or ("rain" if unit.factor < 100 else "stage")
    return Heading(label.strip(), unit, quantity)


def unknown_unit_in(label: str) -> str | None:
    """What looks like a unit, in a label from which the known ones are gone."""
    found = re.search(r"(?i)\b[^\W\d]{1,6}\d?/\w{1,8}\b|(?<=[(\[])[^\W\d]{1,3}\d?(?=[)\]])", label)
    return found[0] if found else None


def station_in(label: str) -> str:
    """What is left of a label, for matching, without the words for what is measured."""
    words = "|".join([*_WORDS.values(), _COUNTER, _GENERIC, "mm|m3 ?s"])
    return " ".join(re.sub(rf"\b({words})\b", " ", plain(label)).split())


def says_accumulated(text: str) -> bool:
    return bool(re.search(rf"\b({_COUNTER})\b", plain(text)))
