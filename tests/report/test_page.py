import io
import re
import shutil
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import centre, rough_basin

import hydrodem as hd
from hydrodem.report import peaks_section, stations
from hydrodem.report.words import ASSETS

NAME = "</script><b>x"
DESIGN = '[rain]\nkind = "design"\ndaily_mm = 150\ntorrentiality = 10\n'


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@contextmanager
def opened(browser, path, width=1300):
    """The page with the network off. It may ask for nothing, and log no error."""
    page = browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page()
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    assert faults == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.context.close()


def run(folder, edit=lambda text: text):
    study = hd.copy_sample(folder / "inputs")
    study.write_text(edit(study.read_text("utf-8").replace("north_fork", NAME)), "utf-8")
    return hd.run_study(study, folder / "out")


def click_tributary(page, flood):
    """A stream of under 5 km², clicked with the mouse; and the API's hydrograph there."""
    areas = page.evaluate("JSON.parse(content.textContent).explorer.area_km2")
    station = next(i for i, area_km2 in enumerate(areas) if 2 < area_km2 < 5)
    page.mouse.click(*page.evaluate(f"stationAt({station})"))
    page.wait_for_function("place.textContent.match(/Stream|Cauce/)")
    shown = {key: float(value) for key, value in page.evaluate("({...peak.dataset})").items()}
    flow = flood.hydrograph(shown["x"], shown["y"])
    assert 1.5 < flow.attrs["area_km2"] < 6 and shown["m3s"] == pytest.approx(flow.max(), rel=1e-6)
    return flow


def test_a_click_on_a_tributary_gives_the_apis_hydrograph(browser, tmp_path):
    flood = run(tmp_path)
    with opened(browser, hd.write_report(tmp_path / "out")) as page:
        assert page.inner_text("#peak") == f"{flood.hydrographs.outlet.max():.4g}"
        flow = click_tributary(page, flood)
        assert float(page.inner_text("#peak")) == pytest.approx(flow.max(), rel=5e-4)
        with page.expect_download() as download:
            page.click("#download")
        saved = pd.read_csv(
            io.BytesIO(download.value.path().read_bytes()), index_col=0, parse_dates=True
        )
        assert saved.index.equals(flow.index)
        np.testing.assert_allclose(saved.flow_m3s, flow, atol=2e-5 * flow.max())

        page.select_option("#point", label=NAME)
        assert page.inner_text("#place") == NAME and NAME in page.inner_text("table")
        assert page.locator("b").count() == 0
        with page.expect_download() as download:
            page.click("#download")
        np.testing.assert_allclose(
            pd.read_csv(download.value.path()).rain_mm, flood.hyetographs[NAME], atol=0.01
        )

        pictures = set()
        for layer in ("", "rain_total", "isochrones", "slope", "peak_flow", "storm", "storm"):
            page.select_option("#layer", layer)
            page.wait_for_timeout(250)
            pictures.add(page.locator("#map").screenshot())
            if layer == "storm":
                page.locator("#time").fill("150")
        assert len(pictures) == 7 and page.inner_text("#now") == "2000-10-22 13:45"


def test_a_design_storm_on_few_stations_in_spanish_on_a_phone(browser, tmp_path, monkeypatch):
    def edit(text):
        text = re.sub(r"\[time\].*?(?=\[losses\])", DESIGN, text, flags=re.DOTALL)
        return text.replace('"dem.tif"', '"dem.tif"\ncell_size_m = 250')

    monkeypatch.setattr(stations, "MOST_STATIONS", 60)
    flood = run(tmp_path, edit)
    with opened(browser, hd.write_report(tmp_path / "out", lang="es"), 380) as page:
        flow = click_tributary(page, flood)
        assert page.inner_text("#peak") == f"{flow.max():.4g}".replace(".", ",")
        assert "Balance de agua" in page.inner_text("nav") and "celda marcada" in page.inner_text(
            "main"
        )
        assert len(page.evaluate("JSON.parse(content.textContent).explorer.x")) <= 60


@pytest.mark.parametrize(
    ("lang", "width", "most"),
    [("en", 1300, 30_000), pytest.param("es", 380, 60, marks=pytest.mark.validation)],
)
def test_a_click_gives_a_streams_quantiles(browser, tmp_path, monkeypatch, lang, width, most):
    rough_basin(3, 30, 400.0)[0].save(tmp_path / "terrain")
    x, y = centre(29, 0, 400.0)
    place = f'name = "{NAME}"\nx = {x}\ny = {y}\nsnap_m = 0\n'
    pd.DataFrame({"year": range(1990, 2020), "flow": np.arange(30) * 7 % 30 + 40}).to_csv(
        tmp_path / "maxima.csv", index=False
    )
    (tmp_path / "study.toml").write_text(
        f'[terrain]\ndem = "terrain"\n{DESIGN}[losses]\ncurve_number = 70\n[[points]]\n{place}'
        f'[[peaks.gauges]]\n{place}file = "maxima.csv"\n'
    )
    peaks = hd.design_peaks(tmp_path / "study.toml", tmp_path / "out", daily_mm={10: 90, 500: 200})
    monkeypatch.setattr(peaks_section, "MOST_CELLS", most)
    with opened(browser, hd.write_report(tmp_path / "out", lang=lang), width) as page:
        data = page.evaluate("JSON.parse(content.textContent).peaks['chart-0']")
        assert len(data["x"]) <= most
        x, y = data["x"][-10], data["y"][-10]
        page.mouse.click(
            *page.evaluate(f"document.querySelector('.peaks').cellAt({len(data['x']) - 10})")
        )
        page.wait_for_selector(f"[data-shows=position]:text-is('{x:.0f}, {y:.0f}')")
        cells = page.locator("[data-shows=quantiles] td").all_inner_texts()
        shown = [float(text.strip(" *").replace(",", ".")) for text in cells]
        wanted = [
            [
                period,
                *(peaks.peak_flow(period, m).sel(x=x, y=y) for m in ("distributed", "rational")),
            ]
            for period in (10, 500)
        ]
        np.testing.assert_allclose(shown, np.ravel(wanted), 6e-4)
        assert any("*" in text for text in cells) == bool(data["codes"][-10])
        assert page.inner_text("main").count(NAME) >= 4 and page.locator("b").count() == 0
        assert ("Racional / aforo" in page.inner_text("main")) == (lang == "es")


@pytest.mark.parametrize("change", ["moved", "edited"])
def test_if_the_inputs_are_no_longer_the_runs_there_is_no_map(tmp_path, change):
    run(tmp_path)
    rain = tmp_path / "inputs/rain_mm.csv"
    if change == "moved":
        rain.unlink()
    else:
        (pd.read_csv(rain, index_col=0) * 1.1).to_csv(rain)
    with pytest.warns(hd.HydroWarning, match="has no map"):
        text = hd.write_report(tmp_path / "out").read_text("utf-8")
    assert 'id="map"' not in text and 'id="chart-1"' in text and str(tmp_path) not in text


def test_what_an_earlier_run_left_is_left_out(hydrodem, tmp_path):
    study = hd.copy_sample(tmp_path)
    assert hydrodem("lumped", study, "--out", tmp_path / "out").status == 0
    study.write_text(study.read_text("utf-8").replace("moisture = 0.5", "moisture = 2"), "utf-8")
    hd.run_study(study, tmp_path / "out")
    with pytest.warns(hd.HydroWarning, match="from an earlier run"):
        assert "Lumped methods" not in hd.write_report(tmp_path / "out").read_text("utf-8")


def test_what_is_no_result_is_refused(tmp_path):
    with pytest.raises(hd.InputError, match="holds no results"):
        hd.write_report(tmp_path)
    (tmp_path / "sweep.json").write_text('{"format_version": 1')
    with pytest.raises(hd.InputError, match="not as hydrodem wrote it"):
        hd.write_report(tmp_path)
    (tmp_path / "sweep.json").write_text('{"format_version": 99}')
    with pytest.raises(hd.InputError, match="from a later hydrodem"):
        hd.write_report(tmp_path)


def test_every_phrase_has_both_languages_with_the_same_blanks():
    phrases = tomllib.loads((ASSETS / "words.toml").read_text("utf-8"))
    for english, spanish in phrases.values():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", spanish))
    source = "".join(
        path.read_text("utf-8") for path in [*ASSETS.parent.glob("*.py"), ASSETS / "page.html"]
    )
    assert set(re.findall(r"""\bsay\(["'](\w+)["']""", source)) <= set(phrases)


@pytest.mark.validation
def test_every_command_gets_its_section(browser, hydrodem, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "data_samples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    study = hd.copy_sample("inputs")
    text = study.read_text("utf-8").replace('"dem.tif"', '"dem.tif"\ncell_size_m = 500')
    study.write_text(text, "utf-8")
    hd.run_study(study).hydrographs.outlet.to_csv("inputs/flow.csv")
    text = text.replace("area_km2 = 71", 'area_km2 = 71\nobserved = { file = "flow.csv" }\n')
    study.write_text(
        f"""{text}
        [[dams]]
        x = -84.2945
        y = 36.5264
        storage = "../gated_dam/storage.csv"
        weirs = [{{ crest_level_m = 600, length_m = 300 }}]
        [calibrate]
        parameters = ["losses.moisture"]
        trials = 50
        [sweep]
        "rain.factor" = [0.8, 1.2]
        [worst]
        "rain.factor" = [0.8, 1.2]
        trials = 10
        """,
        "utf-8",
    )
    pd.DataFrame(
        np.random.default_rng(0).gumbel(100, 30, (30, 3)), range(1990, 2020), list("abc")
    ).to_csv("sites.csv", index_label="year")
    dam = Path("reserves/dam.toml")
    quick = "return_period = 100\nfloods = 1000\nreserves_hm3 = [20, 40]\n"
    dam.write_text(dam.read_text("utf-8") + quick, "utf-8")
    rasters = "--depth hazard/no_flood_depth.asc --velocity hazard/no_flood_velocity.asc"
    for command in (
        f"calibrate {study} --out out",
        *(f"{name} {study} --out out/{name}" for name in ("sweep", "worst", "lumped", "river")),
        "basin inputs/dem.tif --at -84.2945 36.5264 --out out/basin",
        "frequency bergantes_annual_peaks.csv --value 1000 --law gev --law wrc --out out/site",
        "frequency sites.csv --regional --out out/region",
        "frequency inputs/rain_mm.csv --event --column P049 --quantity rain --out out/event",
        "dam route gated_dam/dam.toml --inflow gated_dam/flood.csv --out out/route",
        "dam reserves reserves/dam.toml --inflow reserves/inflow_daily.csv --out out/reserves",
        "dam breach tejarejos/dam.toml --out out/breach",
        f"dam classify --elements hazard/elements.geojson --crs EPSG:25830 {rasters} --out out/c",
        "report out",
    ):
        assert hydrodem(*command.split()).status == 0, command
    with opened(browser, tmp_path / "out/report.html", 380) as page:
        titles = {re.sub(r" \(.*", "", title) for title in page.locator("nav a").all_inner_texts()}
        assert titles == {
            "Warnings", "Points", "Calibration", "Dams", "Basin", "Sweep", "The worst storm",
            "Lumped methods", "Down the river", "Frequency", "A flood through the dam", "Breach",
            "Seasonal reserves", "Hazard class", "Water balance", "Parameters",
        }  # fmt: skip
        assert (
            page.locator("[id^=chart-] canvas").count() >= page.locator("[id^=chart-]").count() > 12
        )
