"""Inverse distance squared on the nearest gauges that recorded each step.

With one neighbour this is Thiessen's method. Gauges that tie for the last place all count.
"""

from typing import NamedTuple

import numpy as np

from hydrodem.processes.rain.blend import blend
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel

_AT_GAUGE_M2 = 1e-9


class NearGauges(NamedTuple):
    """The gauges that can matter to a sub-basin."""

    x_m: Floats
    y_m: Floats
    depth_mm: Floats  # by step and gauge; NaN where it is missing, or too far in that step
    ever_mm: Floats  # by gauge; NaN where that is so in every step
    steps: Ints  # all steps, in groups that have the same gauges
    group_starts: Ints


def inverse_distance(
    depth_mm: Floats,
    gauge_x_m: Floats,
    gauge_y_m: Floats,
    neighbours: int,
    x_m: Floats,
    y_m: Floats,
) -> Floats:
    """The rain by step at a few points, outside the engine."""
    depth_mm, rain_mm = np.ascontiguousarray(depth_mm), np.empty((len(depth_mm), x_m.size))
    near = find_near_gauges(depth_mm, gauge_x_m, gauge_y_m, neighbours, x_m, y_m)
    fill_from_nearest(near, neighbours, x_m, y_m, rain_mm)
    return rain_mm


@kernel
def no_gauges() -> NearGauges:
    none, steps, starts = np.empty(0), np.empty(0, np.uint32), np.empty(0, np.int64)
    return NearGauges(none, none, np.empty((0, 0)), none, steps, starts)


@kernel
def _argsort(values: Floats) -> Ints:
    return np.argsort(values, kind="mergesort")


@kernel
def find_near_gauges(
    depth_mm: Floats,
    gauge_x_m: Floats,
    gauge_y_m: Floats,
    neighbours: int,
    x_m: Floats,
    y_m: Floats,
) -> NearGauges:
    """Leave out the gauges that are among the nearest of none of these cells."""
    west, east, south, north = x_m.min(), x_m.max(), y_m.min(), y_m.max()
    across_m = np.hypot(east - west, north - south) + 1.0
    distance_m = np.empty(gauge_x_m.size)
    for i in range(gauge_x_m.size):
        distance_m[i] = np.hypot(
            gauge_x_m[i] - (west + east) / 2, gauge_y_m[i] - (south + north) / 2
        )
    gauges, steps = _argsort(distance_m), depth_mm.shape[0]

    # No cell's k-th gauge is further from the middle than the middle's own, plus the diameter.
    counts, keys = np.zeros(steps, np.int64), np.zeros(steps)
    for step in range(steps):
        found, reach_m = 0, np.inf
        for gauge in gauges:
            if distance_m[gauge] > reach_m:
                break
            counts[step] += 1
            if not np.isnan(depth_mm[step, gauge]):
                keys[step] += np.sqrt(gauge + np.pi)  # the same gauges give the same key
                found += 1
                if found == neighbours:
                    reach_m = distance_m[gauge] + across_m

    gauges = gauges[: counts.max()]
    near_mm, ever_mm = np.full((steps, gauges.size), np.nan), np.full(gauges.size, np.nan)
    order, starts = _argsort(keys), []
    for i, step in enumerate(order):
        differs = i == 0
        for j in range(gauges.size):
            if j < counts[step]:
                near_mm[step, j] = depth_mm[step, gauges[j]]
                ever_mm[j] = np.fmax(ever_mm[j], near_mm[step, j])
            differs |= np.isnan(near_mm[step, j]) != np.isnan(near_mm[order[i - 1], j])
        if differs:
            starts.append(i)
    starts.append(steps)
    x_m, y_m = gauge_x_m[gauges], gauge_y_m[gauges]
    return NearGauges(x_m, y_m, near_mm, ever_mm, order.astype(np.uint32), np.array(starts))


@kernel
def fill_from_nearest(
    near: NearGauges, neighbours: int, x_m: Floats, y_m: Floats, rain_mm: Floats
) -> None:
    gauges, lanes = near.x_m.size, x_m.size
    closeness = np.empty((gauges, lanes))
    for gauge in range(gauges):
        gauge_x_m, gauge_y_m = near.x_m[gauge], near.y_m[gauge]
        for lane in range(lanes):
            squared_m2 = (x_m[lane] - gauge_x_m) ** 2 + (y_m[lane] - gauge_y_m) ** 2
            closeness[gauge, lane] = 1.0 / max(squared_m2, _AT_GAUGE_M2)

    # Most steps have every gauge that these cells would choose, and share one set of weights.
    usual, usual_weights = _weigh(closeness, near.ever_mm, neighbours)
    for group in range(near.group_starts.size - 1):
        steps = near.steps[near.group_starts[group] : near.group_starts[group + 1]]
        depth_mm, used, weights = near.depth_mm[steps[0]], usual, usual_weights
        for gauge in usual:
            if np.isnan(depth_mm[gauge]):
                used, weights = _weigh(closeness, depth_mm, neighbours)
                break
        blend(near.depth_mm, steps, used, weights, rain_mm)


@kernel
def _weigh(closeness: Floats, depth_mm: Floats, neighbours: int) -> tuple[Ints, Floats]:
    """The gauges that some lane uses, of those with a depth, and their weights in each lane."""
    gauges, lanes = closeness.shape
    closest, passed_on = np.zeros((neighbours, lanes)), np.empty(lanes)
    least, used, count = closest[neighbours - 1], np.empty(gauges, np.uint32), 0
    for gauge in range(gauges):
        if np.isnan(depth_mm[gauge]) or not _is_wanted(closeness, gauge, least):
            continue
        used[count], count = gauge, count + 1
        for lane in range(lanes):
            passed_on[lane] = closeness[gauge, lane]
        for place in range(neighbours):  # an insertion sort in every lane at once
            for lane in range(lanes):
                held, offered = closest[place, lane], passed_on[lane]
                closest[place, lane], passed_on[lane] = max(held, offered), min(held, offered)

    weights, total = np.empty((count, lanes)), np.zeros(lanes)
    candidates, count = used[:count], 0
    for gauge in candidates:
        if _is_wanted(closeness, gauge, least):
            for lane in range(lanes):
                weight = closeness[gauge, lane] if closeness[gauge, lane] >= least[lane] else 0.0
                weights[count, lane] = weight
                total[lane] += weight
            used[count], count = gauge, count + 1
    for i in range(count):
        for lane in range(lanes):
            weights[i, lane] /= total[lane]
    return used[:count], weights


@inlined
def _is_wanted(closeness: Floats, gauge: int, least: Floats) -> bool:
    lanes = 0
    for lane in range(least.size):
        lanes += closeness[gauge, lane] >= least[lane]
    return lanes > 0
