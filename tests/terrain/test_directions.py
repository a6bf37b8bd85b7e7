import heapq

import numpy as np
import pytest
from affine import Affine
from builders import CRS, ESRI, assert_drains_whole, centre, receivers, terrain_of, valley
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import hydrodem as hd


@st.composite
def terrains(draw):
    """From white noise to smooth hills, with few or many ties, and with or without nodata."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.integers(1, 30)), draw(st.integers(1, 30))
    z = ndimage.gaussian_filter(random.normal(size=shape), draw(st.sampled_from([0, 1, 3])))
    z = np.round(z / np.abs(z).max() * draw(st.sampled_from([1, 4, 400]))).astype(np.float32)
    holes = random.random(shape) < draw(st.sampled_from([0, 0.05, 0.4]))
    holes[0, 0] = False
    return np.where(holes, np.float32(np.nan), z)


def spill_heights(z):
    """Priority flood: the height that water must reach to leave from each cell."""
    rim = ndimage.binary_dilation(np.isnan(z), np.ones((3, 3)), border_value=1) & ~np.isnan(z)
    heap = [(z[cell], cell) for cell in map(tuple, np.argwhere(rim))]
    heapq.heapify(heap)
    level = {cell: height for height, cell in heap}
    while heap:
        height, (row, column) = heapq.heappop(heap)
        for other in ((row + down, column + along) for down, along in ESRI.values()):
            inside = 0 <= other[0] < z.shape[0] and 0 <= other[1] < z.shape[1]
            if inside and other not in level and not np.isnan(z[other]):
                level[other] = max(height, z[other])
                heapq.heappush(heap, (level[other], other))
    return level, rim


@settings(max_examples=300)
@given(terrains())
def test_every_cell_drains_to_the_rim_by_its_lowest_way_out(z):
    given_z = z.copy()
    terrain = terrain_of(z)
    assert_drains_whole(terrain)
    np.testing.assert_array_equal(z, given_z)
    np.testing.assert_array_equal(terrain.elevation, given_z)

    bridged, below = terrain.drainage.elevation_m, receivers(terrain)
    assert np.nansum(terrain.upstream_area.values[terrain.flow_directions == 0]) == pytest.approx(
        0.01 * len(below)
    )
    level, rim = spill_heights(bridged)
    is_clipped = np.isnan(bridged).any()
    for start in below:
        cell, highest = start, bridged[start]
        while below[cell]:
            cell = below[cell]
            highest = max(highest, bridged[cell])
        assert rim[cell]
        assert highest == level[start] or (is_clipped and 0 < highest - level[start] <= 1.01)


def test_the_order_puts_each_cell_before_the_one_below():
    terrain = terrain_of(np.random.default_rng(0).integers(1, 9, (30, 30)))
    place = {divmod(int(cell), 30): i for i, cell in enumerate(terrain.drainage.order)}
    assert len(place) == 900
    assert all(place[cell] < place[below] for cell, below in receivers(terrain).items() if below)


@pytest.mark.parametrize(("width_m", "height_m", "code"), [(10, 30, 1), (30, 10, 4)])
def test_steepest_descent_is_over_true_distances(width_m, height_m, code):
    z = np.array([[9, 9, 9], [9, 5, 4], [9, 4, 9]])
    terrain = hd.Terrain.from_dem(z, crs=CRS, transform=Affine(width_m, 0, 5e5, 0, -height_m, 45e5))
    assert terrain.flow_directions.values[1, 1] == code


def test_a_long_flat_gathers_into_one_stream():
    z = np.pad(np.full((40, 9), 10.0), 1, constant_values=20)
    z[-1, 5] = 9
    area = terrain_of(z).upstream_area.values
    assert area[25].argmax() == 5
    assert area[25, 5] > 0.6 * 26 * 11 * 0.01  # parallel lines would carry a ninth each


def test_a_river_crosses_a_road_bank():
    z = valley()
    z[12] += 15
    assert terrain_of(z).upstream_area.values[-1, 5] == pytest.approx(2.2)


def test_a_river_crosses_a_lake_without_a_detour():
    z = np.maximum(valley(30), 135)
    z[24] = np.maximum(z[24], 136)
    z[25:] = valley(30)[25:]
    below, cell, steps = receivers(terrain_of(z)), (0, 5), 0
    while below[cell]:
        cell, steps = below[cell], steps + 1
    assert (cell, steps) == ((29, 5), 29)


def test_the_rim_of_a_clipped_dem_drains_inward():
    z = np.pad(valley(), 3, constant_values=np.nan)
    z[3:6, 3:6] = z[3, 3]  # a flat on the divide
    assert np.nanmax(terrain_of(z).upstream_area.values) == pytest.approx(2.2)


def clipped_triangle():
    """A basin of 400 cells, which narrows to its outlet at (19, 20)."""
    row, column = np.mgrid[:20, :41]
    return np.where(abs(column - 20) < 20 - row, 120 - row + abs(column - 20) / 2, np.nan)


@pytest.mark.parametrize(
    ("pit", "height_m"), [((17, 18), 101.8), ((0, 9), 123.8), ((9, 30), 113.6), ((17, 19), 101.9)]
)
def test_a_shallow_pit_on_the_rim_of_a_clipped_dem_drains_inward(pit, height_m):
    z = clipped_triangle()
    z[pit] = height_m
    terrain = terrain_of(z)
    assert terrain.upstream_area.values[19, 20] == pytest.approx(4)
    assert not any("leaks" in text for text in terrain.warnings)


def test_a_clipped_dem_that_leaks_is_told_where():
    z = clipped_triangle()
    z[17, 18] = 95
    with pytest.warns(hd.HydroWarning, match=r"leaks out elsewhere.*\(501850, 4498250\)"):
        terrain_of(z)


def test_a_pit_on_the_main_river_is_passed_with_a_warning():
    z = clipped_triangle()
    z[17, 18:21], z[18, 19:22] = (102.4, 102.5, 102.6), 102.9
    with pytest.warns(hd.HydroWarning, match=r"pit at \(501850, 4498250\).*lower way out"):
        assert terrain_of(z).upstream_area.values[19, 20] == pytest.approx(4)


def test_streams_that_reach_a_flat_coast_side_by_side_stay_apart():
    z = np.pad(np.tile(valley() / 100, 3), 2, constant_values=np.nan)
    area_km2 = terrain_of(z).upstream_area.values
    assert area_km2[21, [7, 18, 29]] == pytest.approx([2.2] * 3)


@pytest.mark.parametrize("sea", [0, np.nan])
def test_rivers_reach_a_sea_of_zeros_or_nodata(sea):
    z = np.vstack([valley() - 101, np.full((15, 11), sea)])
    terrain = terrain_of(z)
    assert_drains_whole(terrain)
    assert 2.1 < terrain.upstream_area.values[19, 5] < 2.21


def test_the_sea_does_not_run_into_a_hollow_on_the_coast():
    z = np.vstack([valley() - 101, np.zeros((30, 11))])
    z[19, 5] = -2
    assert terrain_of(z).upstream_area.values[19, 5] < 2.4


def test_a_river_crosses_a_small_void():
    z = valley()
    z[8:11, 3:8] = np.nan
    with pytest.warns(hd.HydroWarning, match=r"1 small void\(s\), 15 cells"):
        terrain = terrain_of(z)
    assert terrain.basin(*centre(19, 5), snap_m=0).area_km2 == pytest.approx(2.2)


def test_water_ends_in_a_large_void():
    z = valley(40, 21)
    z[10:25, 5:16] = np.nan
    with pytest.warns(hd.HydroWarning, match="does not cross"):
        terrain = terrain_of(z, 1000.0)
    assert terrain.flow_directions.values[9, 10] == 0
