"""Which routing a study gets."""

import tomllib

import pytest
from builders import centre, series, uniform, valley, valley_basin, write_raster

import hydrodem as hd

STORM = [20] * 4 + [0] * 20


@pytest.fixture
def study(tmp_path):
    write_raster(tmp_path / "dem.tif", valley(40, 21))
    series(STORM).to_csv(tmp_path / "rain.csv")
    x, y = centre(39, 10)

    def with_(routing):
        (tmp_path / "study.toml").write_text(
            f"""
            terrain.dem = "dem.tif"
            points = [{{ name = "outlet", x = {x}, y = {y}, snap_m = 0 }}]
            time = {{ start = 2020-01-01T00:00:00, end = 2020-01-01T06:00:00, step = "15min" }}
            rain = {{ kind = "uniform", series = "rain.csv" }}
            losses.curve_number = 90
            {routing}"""
        )
        return tmp_path / "study.toml"

    return with_


def peak_m3s(routing):
    flood = hd.simulate(
        valley_basin(40, 21), uniform(STORM), losses=hd.CurveNumber(90), routing=routing
    )
    return flood.hydrographs.values.max()


@pytest.mark.parametrize(
    ("section", "kind", "is_asked"),
    [
        ("", hd.RiverRouting, False),
        ('routing.kind = "river"', hd.RiverRouting, False),
        ('routing.kind = "manning"', hd.ManningRouting, False),
        ("routing.hillslope_n = 0.18", hd.ManningRouting, True),
        ("[routing]", hd.ManningRouting, True),
    ],
)
def test_the_kind_is_settled_before_a_key_is_changed(study, tmp_path, section, kind, is_asked):
    flood = hd.run_study(study(section), tmp_path / "out")
    sweep = hd.sweep_study(study(section), vary={"routing.channel_n": [0.05]})
    assert flood.hydrographs.values.max() == pytest.approx(peak_m3s(kind()))
    assert sweep.table.peak_m3s.tolist() == [pytest.approx(peak_m3s(kind(channel_n=0.05)))]
    for result in flood, sweep:
        assert sum("has no kind" in text for text in result.warnings) == is_asked
    resolved = tmp_path / "out/study_resolved.toml"
    assert tomllib.loads(resolved.read_text())["routing"]["kind"] in kind.__name__.lower()
    assert hd.run_study(resolved).hydrographs.equals(flood.hydrographs)


def test_simulate_has_the_same_default():
    assert peak_m3s(None) == peak_m3s(hd.RiverRouting()) < peak_m3s(hd.ManningRouting())


def test_a_rivers_key_needs_its_kind(study):
    with pytest.raises(hd.InputError, match='It goes with kind = "river"'):
        hd.run_study(study("routing.floodplain_n = 0.1"))
