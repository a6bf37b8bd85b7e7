"""Putting the page together."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import jinja2
from bokeh.embed import json_item
from bokeh.resources import Resources
from markupsafe import Markup

from hydrodem.analyses.dams.failure.scenarios import SCENARIOS
from hydrodem.engine.excerpt import largest_flood
from hydrodem.engine.flood import Flood
from hydrodem.report import dam_sections, run_sections
from hydrodem.report.blocks import Section
from hydrodem.report.explorer import explore
from hydrodem.report.flood_map_section import flood_map_section
from hydrodem.report.frequency_sections import frequency_section
from hydrodem.report.peaks_section import peaks_section
from hydrodem.report.results import Results
from hydrodem.report.words import ASSETS, Words
from hydrodem.support.errors import InputError, warn
from hydrodem.support.files import check_outputs, staged
from hydrodem.support.given import Json, PathLike
from hydrodem.support.version import __version__

NAME, RUN = "report.html", "summary.json"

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


def write_report(folder: PathLike, *, lang: str = "en") -> Path:
    """Write `report.html` from the results in a folder and in those just inside it.

    Parameters
    ----------
    folder : path
        The `--out` of any commands. For the map, a run's inputs must still be in their place.
    lang : {"en", "es"}
    """
    folder, say, flood = Path(folder), Words(lang), None
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Give the --out of a run or another command.")
    check_outputs(folder, [NAME], [])
    places = [Results(own) for own in (folder, *sorted(folder.glob("[!.]*/")))]
    run = next((own for own in places if own.has(RUN)), None)
    sections, notes, warnings = [], [], []
    if run is not None:
        with _reading(run, RUN):
            warnings = run.json(RUN)["warnings"]
            try:
                flood = run.flood()
            except InputError as error:
                warn(
                    f"The report has no map, as the run in {run.folder} cannot be repeated: {error}"
                )
                notes = [say("no_map")]
            sections = list(run_sections.run_sections(run, flood, say))
    others = []
    for results in places:
        for name, make in SECTIONS.items():
            if results.has(name) and (name not in _OF_THE_RUN or results.has(RUN)):
                with _reading(results, name):
                    if results.has(RUN) and results.is_stale(name):
                        warn(f"{results.folder / name} is from an earlier run, and was left out.")
                        continue
                    others.append(make(results, say))
                    if name in _OF_THE_RUN:
                        others[-1].warnings(say, results.json(RUN)["warnings"])
                place = say(own) if (own := results.folder.name) in SCENARIOS else own
                others[-1].title += f" ({place})" * (results.folder != folder)
    if not sections and not others:
        raise InputError(f"{folder} holds no results. Give the --out of a run or another command.")
    for block in (b for section in others for b in section.blocks if b["kind"] == "warnings"):
        block["items"] = [text for text in block["items"] if text not in warnings]

    title = (run or places[0]).folder.resolve().name
    page = _fill(say, title, flood, [*sections[:1], *others, *sections[1:]], notes, warnings)
    with staged(folder) as scratch:
        (scratch / NAME).write_text(page, encoding="utf-8")
    return folder / NAME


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


def _fill(
    say: Words,
    title: str,
    flood: Flood | None,
    sections: list[Section],
    notes: list[str],
    warnings: list[str],
) -> str:
    charts = [block for section in sections for block in section.blocks if block["kind"] == "chart"]
    figures: Json = {}
    for number, block in enumerate(charts):
        block["id"] = f"chart-{number}"
        figures[block["id"]] = block["figure"]
    content: Json = {"lang": say.lang, "stream": say("stream"), "explorer": None}
    content["peaks"] = {block["id"]: block["peaks"] for block in charts if "peaks" in block}
    if flood is not None:
        explorer = explore(shown := largest_flood(flood), say)
        figures = {"map": explorer.map, "hydrograph": explorer.chart} | figures
        content["explorer"], notes = explorer.data, explorer.notes
        notes = [say("largest_flood_only")] * (shown is not flood) + notes
    content["figures"] = {name: json_item(figure) for name, figure in figures.items()}

    loader = jinja2.FileSystemLoader(ASSETS)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
    libraries = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    scripts = [(ASSETS / name).read_text("utf-8") for name in ("peaks.js", "page.js", "film.js")]
    # In JSON "<" can stand only inside a string, so no name can end the script.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return template.render(
        say=say, title=title, explorer=content["explorer"], notes=notes, warnings=warnings,
        sections=sections, version=__version__, data=Markup(data),
        style=Markup((ASSETS / "page.css").read_text("utf-8")),
        scripts=map(Markup, [*libraries, *scripts]),
    )  # fmt: skip
