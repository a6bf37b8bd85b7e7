"""Inverse distance squared on the nearest gauges that recorded each step.

With one neighbour this is Thiessen's method. Gauges that tie for the last place all count.
"""

from typing import NamedTuple

import numpy as np

from hydrodem.arrays import Bools, Floats, Ints
from hydrodem.compiled import kernel
from hydrodem.rain.blend import blend

_AT_GAUGE_M2 = 1e-9


class NearGauges(NamedTuple):
    """The gauges that can matter to a sub-basin."""

    x_m: Floats
    y_m: Floats
    depth_mm: Floats  # by step and gauge; NaN where it is missing, or too far in that step
    steps: Ints  # all steps, with those that have the same gauges together
    new_set: Bools  # for each of `steps`, whether its gauges differ from the one before


@kernel
def no_gauges() -> NearGauges:
    none = np.empty(0)
    return NearGauges(none, none, np.empty((0, 0)), np.empty(0, np.int64), np.empty(0, np.bool_))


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
    near_mm = np.full((steps, gauges.size), np.nan)
    order, new_set = _argsort(keys), np.zeros(steps, np.bool_)
    for i, step in enumerate(order):
        for j in range(gauges.size):
            if j < counts[step]:
                near_mm[step, j] = depth_mm[step, gauges[j]]
            new_set[i] |= i == 0 or np.isnan(near_mm[step, j]) != np.isnan(near_mm[order[i - 1], j])
    return NearGauges(gauge_x_m[gauges], gauge_y_m[gauges], near_mm, order, new_set)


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

    used, weights, count = np.empty(gauges, np.uint32), np.empty((gauges, lanes)), 0
    depth_mm, steps, new_set = near.depth_mm, near.steps, near.new_set
    for i in range(steps.size):
        if new_set[i]:
            count = _weigh(closeness, depth_mm[steps[i]], neighbours, used, weights)
        blend(depth_mm, used, weights, count, steps[i], rain_mm)


@kernel
def _weigh(
    closeness: Floats, depth_mm: Floats, neighbours: int, used: Ints, weights: Floats
) -> int:
    """List the gauges that some lane uses in a step, with their weights, and count them."""
    gauges, lanes = closeness.shape
    closest, passed_on = np.zeros((neighbours, lanes)), np.empty(lanes)
    for gauge in range(gauges):
        if not np.isnan(depth_mm[gauge]):
            for lane in range(lanes):
                passed_on[lane] = closeness[gauge, lane]
            for place in range(neighbours):  # an insertion sort in every lane at once
                for lane in range(lanes):
                    held, offered = closest[place, lane], passed_on[lane]
                    closest[place, lane], passed_on[lane] = max(held, offered), min(held, offered)

    count, total, least = 0, np.zeros(lanes), closest[neighbours - 1]
    for gauge in range(gauges):
        if not np.isnan(depth_mm[gauge]):
            users = 0
            for lane in range(lanes):
                weight = closeness[gauge, lane] if closeness[gauge, lane] >= least[lane] else 0.0
                weights[count, lane] = weight
                total[lane] += weight
                users += weight > 0
            used[count] = gauge
            count += users > 0
    for i in range(count):
        for lane in range(lanes):
            weights[i, lane] /= total[lane]
    return count
