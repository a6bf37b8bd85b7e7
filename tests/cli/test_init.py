import json
import tomllib

import numpy as np
import pytest
from builders import centre, series, valley, write_raster


@pytest.fixture
def init(tmp_path, hydrodem, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_raster(tmp_path / "my $dem.tif", valley())
    return lambda *more: hydrodem("init", "my $dem.tif", "--at", *centre(19, 5), *more)


def test_a_starter_runs_as_it_is_and_with_its_comments_turned_on(init, hydrodem, tmp_path):
    name = 'Río "Seco" \\ $x'
    assert init("--name", name, "--out", "studies/first.toml").status == 0
    path = tmp_path / "studies/first.toml"
    assert hydrodem("run", path, "--out", "plain").status == 0
    assert list(json.loads((tmp_path / "plain/summary.json").read_text("utf-8"))["points"]) == [
        name
    ]

    text = path.read_text("utf-8")
    for start in (
        "cell_size_m",
        "start =",
        "end =",
        "step =",
        "zone",
        "moisture",
        "recovery",
        "[r",
        "[s",
        "published",
        "channel_n",
        "hillslope_n",
        '"losses',
    ):
        assert f"\n# {start}" in text
        text = text.replace(f"\n# {start}", f"\n{start}")
    assert '[routing]\nkind = "river"' in text
    path.write_text(text, "utf-8")
    assert hydrodem("sweep", path, "--out", "all").status == 0


def test_of_a_long_record_it_takes_the_wettest_storm(init, tmp_path):
    rain_mm = np.zeros(24 * 60)
    rain_mm[[100, 24 * 30 + 10]] = 15, 40
    series(rain_mm, "1h").to_csv("rain.csv")
    assert init("--rain", "rain.csv").status == 0
    time = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))["time"]
    assert (time["start"].isoformat(), time["end"].isoformat()) == (
        "2020-01-31T00:00:00",
        "2020-02-03T00:00:00",
    )


def test_it_never_replaces_a_study(init, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    outcome = init()
    assert outcome.status == 2 and "exists" in outcome.err
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_it_takes_one_column_of_rain_on_a_step_that_suits_the_basin(init, hydrodem, tmp_path):
    series([[1, 20], [1, 10], [0, 0]], "1h", columns=["a", "b"]).to_csv("rain.csv")
    assert "--rain-column" in init("--rain", "rain.csv").err
    assert init("--rain", "rain.csv", "--rain-column", "b").status == 0
    assert hydrodem("run", "study.toml", "--out", "run").status == 0
    summary = json.loads((tmp_path / "run/summary.json").read_text("utf-8"))
    assert summary["points"]["outlet"]["rain_mm"] == pytest.approx(30)
    assert not any("concentration time" in text for text in summary["warnings"])
