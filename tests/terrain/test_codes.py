import numpy as np
import pytest
from builders import assert_drains_whole, placed, terrain_of, valley, write_raster

import hydrodem as hd

# Every neighbour of the middle cell points at it; the middle one points south, and so on out.
BOWL = np.array([[9, 9, 9], [9, 5, 9], [9, 1, 9]])
GRIDS = {
    "esri": [[2, 4, 8], [1, 4, 16], [128, 4, 32]],
    "grass": [[7, 6, 5], [8, 6, 4], [1, -6, 3]],
    "taudem": [[8, 7, 6], [1, 7, 5], [2, 7, 4]],
    "whitebox": [[4, 8, 16], [2, 8, 32], [1, 0, 64]],
    "ldd": [[3, 2, 1], [6, 2, 4], [9, 5, 7]],
}


@pytest.mark.parametrize("codes", GRIDS)
def test_each_programs_codes(codes):
    terrain = terrain_of(BOWL, flow_directions=np.array(GRIDS[codes]), codes=codes)
    assert terrain.flow_directions.values.tolist() == [[2, 4, 8], [1, 4, 16], [128, 0, 32]]
    assert terrain.upstream_area.values[2, 1] == pytest.approx(0.09)
    assert terrain.warnings == []


def test_unknown_codes_are_refused_with_the_kind_that_fits():
    with pytest.raises(hd.InputError, match=r'value 3 at .* no esri direction.*codes = "ldd"'):
        terrain_of(BOWL, flow_directions=np.array(GRIDS["ldd"]))


def test_codes_that_fit_but_point_uphill_are_doubted():
    with pytest.warns(hd.HydroWarning, match="Read as grass.*read as taudem"):
        terrain_of(
            valley(), flow_directions=np.tile([1] * 5 + [7] + [5] * 5, (20, 1)), codes="grass"
        )


@pytest.mark.parametrize(("written", "read"), [("whitebox", "esri"), ("esri", "whitebox")])
def test_codes_that_are_one_turn_off_are_doubted_though_they_run_downhill(written, read):
    row, column = np.mgrid[:9, :9]
    south_east = np.full((9, 9), {"esri": 2, "whitebox": 4}[written])
    with pytest.warns(hd.HydroWarning, match=f'They fit codes = "{written}"'):
        terrain_of(99.0 - row - column, flow_directions=south_east, codes=read)


def test_a_loop_is_opened_at_its_lowest_cell():
    with pytest.warns(hd.HydroWarning, match=r"1 loop.*\(500150, 4499850\)"):
        terrain = terrain_of(
            np.array([[4, 3], [2, 1]]), flow_directions=np.array([[1, 4], [64, 16]])
        )
    assert_drains_whole(terrain)
    assert terrain.upstream_area.values[1, 1] == pytest.approx(0.04)


def test_directions_on_part_of_the_dem_and_with_no_crs(tmp_path):
    path = write_raster(tmp_path / "d8.tif", np.full((5, 4), 4, np.uint8), placed(), crs=None)
    terrain = terrain_of(valley(), flow_directions=path)
    assert terrain.crs.to_epsg() == 25830
    np.testing.assert_allclose(terrain.elevation, valley()[:5, :4])
