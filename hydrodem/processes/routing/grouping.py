"""Grouping a fine network into larger units that route a flood as it does.

The tree is cut into patches, and each patch into bands of equal area by travel time to its
outlet. A band is a unit, and drains to the next. So a river crosses only the first band, and the
hillslopes keep their own, slower ones. Units that were compact pieces of ground would mix the
two, and understate sharp peaks by a third.

Under even runoff every flow is in proportion to its upstream area, so the ratios of travel times
are the same at any intensity. They are found once, with areas standing in for flows.
"""

from collections.abc import Sequence

import numpy as np

from hydrodem.processes.routing.floodplain import Floodplains, rows_of, steady_overbanks_m3
from hydrodem.processes.routing.muskingum_cunge import Reaches, steady_travel_times_s
from hydrodem.processes.routing.waterways import Channels
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel
from hydrodem.support.errors import check_range, warn
from hydrodem.terrain.grouped_units import Units
from hydrodem.terrain.network import Network
from hydrodem.terrain.tree import add_downstream, cut_tree, depth_first_places

PATCH_UNITS = 12  # a patch ends once it has gathered the cells of this many units
LEAST_UNITS = 600  # a point's basin gets smaller units if it would have fewer
LEAST_SPREAD = 0.2  # one floodplain cuts a sharp peak less than many small ones of that volume
_LEAST_S = _LEAST_M3 = 1e-6


def group_cells(
    fine: Network,
    reaches: Reaches,
    cell_size_m: float,
    point_cells: Sequence[int],
    work_cells: Sequence[int],
    least_units: int,
) -> tuple[Network, Reaches]:
    """Units of about `cell_size_m` squared, with one ending at each point and each work."""
    check_range("cell_size_m", cell_size_m, 0, 1e6)
    points = np.array([*point_cells, *work_cells])
    usual = cell_size_m**2 / float(fine.area_m2.mean())
    if usual < 0.8:
        warn(f"cell_size_m ({cell_size_m:g}) is finer than the terrain, so it has no effect.")
    unit_cells = np.full(fine.cells.size, usual, np.float32)
    for point in np.sort(points):  # outer basins first
        most = float(fine.upstream_cells[point]) / least_units
        unit_cells[fine.upstream_of(point)] = min(usual, most)
    if unit_cells.max() < 1.5:
        return fine, reaches

    patch_cells = np.where(unit_cells < 1.5, 1, PATCH_UNITS * unit_cells)
    ends = np.concatenate([points, *(_joining_below(fine, cell) for cell in work_cells)])
    outlets = cut_tree(fine.downstream, fine.upstream_cells, ends, patch_cells, 1.0)
    flow = fine.pick(fine.drainage.upstream_km2)
    k_s = steady_travel_times_s(reaches, flow)
    patch, time_s = _time_to_patch_outlets(fine.downstream, outlets, k_s)
    by_time = np.argsort(patch + time_s / (time_s.max() * 1.001))
    band_of, downstream, is_first = _cut_bands(fine.downstream, outlets, patch, by_time, unit_cells)
    del patch, by_time, patch_cells

    # A band's K is the mean time of the water that enters it, less that of the next band's.
    entering = fine.area_m2 / 1e6
    joining = outlets[fine.downstream[outlets] >= 0]
    np.add.at(entering, fine.downstream[joining], flow[joining])
    mean_s = np.bincount(band_of, entering * time_s) / np.bincount(band_of, entering)
    band_k_s = np.maximum(np.where(is_first, mean_s, mean_s - mean_s[downstream]), _LEAST_S)
    band_flow = add_downstream(downstream, np.bincount(band_of, fine.area_m2) / 1e6)

    # Each cell spreads a wave by a variance of D·k², and the band must spread it as much.
    weight = flow * k_s**2
    per_band = band_flow * band_k_s**2
    spread = np.bincount(band_of, weight * reaches.spread) / per_band
    diffusion = np.bincount(band_of, weight * reaches.diffusion_factor * flow * k_s) / per_band
    diffusion /= band_flow * band_k_s
    unit_factor = Reaches(np.ones(1), np.zeros(1), is_linear=reaches.is_linear)
    storage = band_k_s / steady_travel_times_s(unit_factor, band_flow)

    place = depth_first_places(downstream)
    order = np.argsort(place)
    downstream = np.where(downstream >= 0, place[downstream], -1).astype(np.int32)[order]
    return Units.of(fine, place[band_of], downstream), Reaches(
        storage[order], diffusion[order], spread[order], reaches.is_linear
    )


def group_floodplains(
    units: Network, channels: Channels, plains: Floodplains, step_s: float
) -> Floodplains:
    """A unit's table is the sum of its cells', each at its own share of the unit's flow.

    Floodplains are not alike at every intensity, so one factor could not stand for them.
    """
    if not isinstance(units, Units) or not plains.spread.size:
        return plains
    owners, owner = np.unique(units.unit_of[channels.cells], return_inverse=True)
    share = channels.area_km2 / units.upstream_km2[owners][owner]
    own_m3s, middle = plains.flow_m3s / share[:, np.newaxis], plains.flow_m3s.shape[1] // 2
    weight = plains.storage_m3[:, middle] + _LEAST_M3
    flow_m3s = np.exp(
        np.column_stack([np.bincount(owner, weight * np.log(own)) for own in own_m3s.T])
        / np.bincount(owner, weight)[:, np.newaxis]
    )
    np.minimum.at(flow_m3s[:, 0], owner, own_m3s[:, 0])  # the first cell to spill
    rows = plains.row_of[channels.cells]
    stored_m3 = [steady_overbanks_m3(plains, rows, own[owner] * share) for own in flow_m3s.T]
    storage_m3 = np.column_stack([np.bincount(owner, own).astype(float) for own in stored_m3])

    # As for the channels, the variances D·k² add up.
    variance = np.bincount(owner, plains.spread * stored_m3[middle] ** 2 / share)
    spread = variance / (storage_m3[:, middle] + _LEAST_M3) ** 2
    grouped = Floodplains(rows_of(owners, units.cells.size), flow_m3s, storage_m3, spread)
    return grouped.spreading(np.maximum(spread, LEAST_SPREAD), step_s)


def _joining_below(fine: Network, cell: int) -> Ints:
    """The cells that enter the river at or below a work. They must not share its flow."""
    is_river = np.zeros(fine.downstream.size, bool)
    is_river[[cell, *fine.downstream_of(cell)]] = True
    return np.flatnonzero(is_river[fine.downstream] & (fine.downstream >= 0) & ~is_river)


@kernel
def _time_to_patch_outlets(downstream: Ints, outlets: Ints, k_s: Floats) -> tuple[Ints, Floats]:
    """Each cell's patch, and the time from the top of the cell to the end of that patch."""
    patch, time_s, started = np.empty(downstream.size, np.int32), k_s.copy(), 0
    for cell in range(downstream.size):
        if started < outlets.size and cell == outlets[started]:
            patch[cell], started = started, started + 1
        else:
            patch[cell] = patch[downstream[cell]]
            time_s[cell] += time_s[downstream[cell]]
    return patch, time_s


@kernel
def _cut_bands(
    downstream: Ints, outlets: Ints, patch: Ints, by_time: Ints, unit_cells: Floats
) -> tuple[Ints, Ints, np.ndarray]:
    """Each cell's band; the band that each band drains to; and which are first in their patch."""
    sizes = np.bincount(patch)
    counts = np.empty_like(sizes)
    for number, size in enumerate(sizes):
        counts[number] = min(max(round(size / unit_cells[outlets[number]]), 1), size)
    below = (np.arange(counts.sum()) - 1).astype(np.int32)
    band_of, is_first = np.empty(downstream.size, np.int32), np.zeros(below.size, np.bool_)
    start = first = 0
    for number, outlet in enumerate(outlets):
        for rank in range(sizes[number]):
            band_of[by_time[start + rank]] = first + rank * counts[number] // sizes[number]
        band_of[outlet], is_first[first] = first, True
        below[first] = band_of[downstream[outlet]] if downstream[outlet] >= 0 else -1
        start, first = start + sizes[number], first + counts[number]
    return band_of, below, is_first
