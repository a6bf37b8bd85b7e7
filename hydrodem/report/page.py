"""Putting the page together."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import jinja2
from bokeh.embed import json_item
from bokeh.models import Plot
from bokeh.resources import Resources
from markupsafe import Markup

from hydrodem.analyses.dams.failure.scenarios import SCENARIOS
from hydrodem.report import dam_sections, run_sections
from hydrodem.report.blocks import Section
from hydrodem.report.flood_layers import add_failure, add_flood_map
from hydrodem.report.flood_map_section import flood_map_section
from hydrodem.report.frequency_sections import frequency_section
from hydrodem.report.own_layers import add_own_layer
from hydrodem.report.page_map import PageMap
from hydrodem.report.peaks_map import add_peaks
from hydrodem.report.peaks_section import peaks_section
from hydrodem.report.results import Results
from hydrodem.report.run_map import add_run
from hydrodem.report.stored_run import observed_in, run_data
from hydrodem.report.words import ASSETS, Words
from hydrodem.support.errors import MINOR, InputError, is_minor, warn
from hydrodem.support.files import check_outputs, staged
from hydrodem.support.given import Json, LayerLike, PathLike, PointsLike
from hydrodem.support.version import __version__

NAME, RUN = "report.html", "summary.json"
MOST_HEADLINES = 8
_SCRIPTS = ("view", "tiles", "overlays", "run", "peaks", "map", "page")

# The file that each command leaves, and its section.
SECTIONS: dict[str, Callable[[Results, Words], Section]] = {
    "dam_inundation.json": dam_sections.failure_section,
    "inundation.json": flood_map_section,
    "peaks.json": peaks_section,
    "basin.json": run_sections.basin_section,
    "calibration.json": run_sections.calibration_section,
    "worst.json": run_sections.worst_section,
    "methods.json": run_sections.methods_section,
    "river.csv": run_sections.river_section,
    "dams.csv": dam_sections.dams_section,
    "sweep.json": run_sections.sweep_section,
    "frequency.json": frequency_section,
    "routing.json": dam_sections.routing_section,
    "reserves.json": dam_sections.reserves_section,
    "breach.json": dam_sections.breach_section,
    "hazard.json": dam_sections.hazard_section,
}
_OF_THE_RUN = ("worst.json", "methods.json", "river.csv", "dams.csv")
_ON_THE_MAP: dict[str, Callable[[Results, PageMap, str], None]] = {
    "dam_inundation.json": add_failure,
    "inundation.json": add_flood_map,
    "peaks.json": add_peaks,
}


def write_report(
    folder: PathLike, *, lang: str = "en", layers: Sequence[LayerLike | PointsLike] = ()
) -> Path:
    """Write `report.html` from the results in a folder and in those just inside it.

    Parameters
    ----------
    folder : path
        The `--out` of any commands.
    lang : {"en", "es"}
    layers : list of paths, GeoDataFrames or tables of points
        Your own, such as towns or roads, in any CRS. A column `name` gives their labels.
    """
    folder, say = Path(folder), Words(lang)
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Give the --out of a run or another command.")
    check_outputs(folder, [NAME], [])
    inner = {own.name: own for own in sorted(folder.glob("[!.]*/"))}
    names = sorted(inner, key=lambda name: SCENARIOS.index(name) if name in SCENARIOS else -1)
    places = [Results(folder), *(Results(inner[name]) for name in names)]
    run = next((own for own in places if own.has(RUN)), None)
    shown, figures, sections = PageMap(say), dict[str, Plot](), list[Section]()
    if run is not None:
        with _reading(run, RUN):
            figures["hydrograph"] = add_run(run, data := run_data(run), shown)
            sections = list(run_sections.run_sections(run, observed_in(data), say))
    others = [own for results in places for own in _sections(results, folder, shown)]
    if not sections and not others:
        raise InputError(f"{folder} holds no results. Give the --out of a run or another command.")
    for number, layer in enumerate(layers if isinstance(layers, list | tuple) else [layers]):
        if not shown.boxes:
            raise InputError(
                f"{folder} has no map for a layer to go on. That takes a run, a flood map, a dam's "
                "failure or a map of peaks."
            )
        add_own_layer(layer, number, shown)

    title = (run or places[0]).folder.resolve().name
    page = _fill(title, shown, figures, [*sections[:1], *others, *sections[1:]])
    with staged(folder) as scratch:
        (scratch / NAME).write_text(page, encoding="utf-8")
    return folder / NAME


def _sections(results: Results, folder: Path, shown: PageMap) -> Iterator[Section]:
    """Those of one folder, besides its run's. What has a map is put on the page's."""
    say, own = shown.say, results.folder.name
    place = (say(own) if own in SCENARIOS else own) * (results.folder != folder)
    for name, make in SECTIONS.items():
        if not results.has(name) or (name in _OF_THE_RUN and not results.has(RUN)):
            continue
        with _reading(results, name):
            if results.has(RUN) and results.is_stale(name):
                warn(f"{results.folder / name} is from an earlier run, and was left out.")
                continue
            section = make(results, say)
            if name in _OF_THE_RUN:
                section.warnings = results.json(RUN)["warnings"]
            if name in _ON_THE_MAP:
                _ON_THE_MAP[name](results, shown, place)
        section.title, section.place = section.title + f" ({place})" * bool(place), place
        yield section


@contextmanager
def _reading(results: Results, name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{results.folder / name}, or a file beside it, is not as hydrodem wrote it "
            f"({type(error).__name__}: {error}). Give its command again."
        ) from error


def _headline(sections: list[Section]) -> list[tuple[str, str]]:
    """The first section's figures, and those of the folder's own results."""
    leading, figures = [own for own in sections if own.headline], dict[str, str]()
    for section in leading[:1] + [own for own in leading[1:] if not own.place]:
        figures |= {key: own for key, own in section.headline.items() if key not in figures}
    return list(figures.items())[:MOST_HEADLINES]


def _warnings(sections: list[Section], of_the_run: list[str]) -> dict[str, str]:
    """Each once; with its inner folder, such as a scenario's, if it comes from only one."""
    inner: dict[str, set[str]] = {}
    for section in sections:
        for text in section.warnings:
            inner.setdefault(text, set()).update({section.place} - {""})
    return {
        text: min(own) if len(own) == 1 and text not in of_the_run else ""
        for text, own in inner.items()
    }


def _fill(title: str, shown: PageMap, figures: dict[str, Plot], sections: list[Section]) -> str:
    charts = [block for section in sections for block in section.blocks if block["kind"] == "chart"]
    for number, block in enumerate(charts):
        block["id"] = f"chart-{number}"
        figures[block["id"]] = block["figure"]
    say, warnings = shown.say, _warnings(sections, sections[0].warnings if shown.explorer else [])
    content: Json = {
        "lang": say.lang,
        "words": {key: say(key) for key in ("stream", "highest", "no_tiles")},
        "map": shown.content(),
        "explorer": shown.explorer,
        "peaks": shown.peaks,
        "figures": {name: json_item(figure) for name, figure in figures.items()},
    }
    base_maps = content["map"]["base"]["maps"] if content["map"] else {}

    loader = jinja2.FileSystemLoader(ASSETS)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
    libraries = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    scripts = [(ASSETS / f"{name}.js").read_text("utf-8") for name in _SCRIPTS]
    # In JSON "<" can stand only inside a string, so no name can end the script.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return template.render(
        say=say, title=title, map=content["map"], explorer=shown.explorer, peaks=shown.peaks,
        first_layer=next((key for key, own in shown.layers.items() if "peaks" in own), ""),
        base_maps=base_maps, notes=shown.notes, headline=_headline(sections), sections=sections,
        hosts=sorted({"/".join(own["tiles"].split("/")[:3]) for own in base_maps.values()}),
        warnings=[own for own in warnings.items() if not is_minor(own[0])],
        minor=[(own[0].replace(MINOR, ""), own[1]) for own in warnings.items() if is_minor(own[0])],
        version=__version__, data=Markup(data),
        style=Markup((ASSETS / "page.css").read_text("utf-8")),
        scripts=map(Markup, [*libraries * bool(figures), *scripts]),
    )  # fmt: skip
