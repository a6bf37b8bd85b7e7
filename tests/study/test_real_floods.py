import pytest

import hydrodem as hd


def test_the_arno_flood_unfitted(shared):
    summary = hd.run_study(shared / "cases/arno_2023/study.toml").summary()
    assert summary["points"]["carza"]["nse"] >= 0.70
    assert summary["points"]["bisenzio"]["nse"] >= 0.70
    assert summary["balance"]["relative_error"] < 1e-9


def test_the_bergantes_has_its_published_area_and_rain(shared):
    summary = hd.run_study(shared / "cases/bergantes_2000/study.toml").summary()
    assert summary["points"]["zorita"]["area_km2"] == pytest.approx(1052.17, rel=0.05)
    assert summary["points"]["zorita"]["rain_mm"] == pytest.approx(465, rel=0.03)
    assert any("outlasts the rain record" in text for text in summary["warnings"])
