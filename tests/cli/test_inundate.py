import json

import geopandas as gpd
import pandas as pd
import pytest
from builders import NORTH, WEST, placed, write_raster
from ground import channel

import hydrodem as hd
from hydrodem.inundation import spread

STUDY = f"""
[inundation]
dem = "dem.tif"
manning_n = 0.04
edges = ["east"]
duration = "1h"
gauges = "places.csv"
marks = "marks.csv"
[[inundation.inflows]]
x = {WEST + 10}
y = {NORTH - 12}
flow_m3s = 12.5
"""


@pytest.fixture
def study(tmp_path):
    write_raster(tmp_path / "dem.tif", channel(0.01), placed(5.0))
    (tmp_path / "places.csv").write_text(f"name,x,y\n<b>bridge,{WEST + 152},{NORTH - 12}\n")
    level_m = 98.5 + (0.5 * 0.04 / 0.1) ** 0.6
    (tmp_path / "marks.csv").write_text(f"x,y,level_m\n{WEST + 152},{NORTH - 12},{level_m - 0.2}\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_its_files_go_into_the_report_and_the_classification(hydrodem, study, tmp_path):
    out = tmp_path / "out"
    assert hydrodem("inundate", study, "--out", out).status == 0
    summary = json.loads((out / "inundation.json").read_text())
    assert summary["marks"]["rmse_m"] == pytest.approx(0.2, abs=0.003) and summary["cells"] == 300
    assert gpd.read_file(out / "inundation.gpkg", layer="extent").area.sum() == pytest.approx(7500)
    assert gpd.read_file(out / "inundation.gpkg", layer="fronts").hours.tolist() == [1, 0.5]
    assert pd.read_csv(out / "gauges.csv").speed_m_s.iloc[-1] == pytest.approx(
        0.5 / 0.2**0.6, rel=0.01
    )
    page = hd.write_report(out, lang="es").read_text()
    assert page.count("data:image/png") > 30 and "&lt;b&gt;bridge" in page

    house = pd.DataFrame({"kind": ["dwelling"], "x": [WEST + 152], "y": [NORTH - 12]})
    names = {"depth": "max_depth", "velocity": "max_speed", "depth_velocity": "max_depth_speed"}
    maps = {key: out / f"{name}.tif" for key, name in names.items()}
    assert hd.classify_dam(house, maps).category == "B"


def test_an_interrupted_run_leaves_the_earlier_outputs(study, tmp_path, monkeypatch):
    hd.inundate(study, out := tmp_path / "out", duration="60s")
    before = {path.name: path.read_bytes() for path in out.iterdir()}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(spread, "report_progress", interrupt)
    with pytest.raises(KeyboardInterrupt):
        hd.inundate(study, out, threads=2)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_a_wrong_key_is_named(hydrodem, study, tmp_path):
    study.write_text(STUDY.replace("manning_n", "maning_n"))
    done = hydrodem("inundate", study, "--out", tmp_path / "out")
    assert done.status == 2 and "Did you mean 'manning_n'" in done.err
