"""A dam's keys, in a study or in a file of its own."""

from pathlib import Path

from hydrodem.formats.toml.reading import FORMAT_VERSION, blame
from hydrodem.formats.toml.sections import Section, many, section
from hydrodem.processes.routing.dams.dam import Dam
from hydrodem.processes.routing.dams.outlets import Gates, Orifice, Weir
from hydrodem.support.given import Json

OUTLET_KEYS: Json = {
    "weirs": many(section(Weir)),
    "orifices": many(section(Orifice)),
    "gates": (section(Gates), None),
}
DamSection = section(Dam, **OUTLET_KEYS)


def dam_file(**own: object) -> type[Section]:
    """Each command has its own section, and ignores the others."""
    others = dict.fromkeys(("reserves", "breach", "inundation", "downstream_dams"), (object, None))
    return section(format_version=(int, FORMAT_VERSION), **{"dam": DamSection} | others | own)


def dam_in(file: Section, path: Path) -> Dam:
    with blame(path, "[dam]"):
        return Dam(**file.dam.model_dump())
