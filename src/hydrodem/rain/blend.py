"""The inner loop of every gauge interpolator."""

from hydrodem.arrays import Floats, Ints
from hydrodem.compiled import inlined


@inlined
def blend(
    series: Floats, columns: Ints, weights: Floats, count: int, step: int, rain_mm: Floats
) -> None:
    """One step of a batch: the sum of the first `count` of `columns`, times each lane's weights."""
    lanes = rain_mm.shape[1]
    for lane in range(lanes):
        rain_mm[step, lane] = 0.0
    for i in range(0, count - 3, 4):  # four at a time saves most of the loads and stores
        a, b = series[step, columns[i]], series[step, columns[i + 1]]
        c, d = series[step, columns[i + 2]], series[step, columns[i + 3]]
        if a != 0 or b != 0 or c != 0 or d != 0:
            wa, wb, wc, wd = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
            for lane in range(lanes):
                rain_mm[step, lane] += a * wa[lane] + b * wb[lane] + c * wc[lane] + d * wd[lane]
    for i in range(count - count % 4, count):
        a, wa = series[step, columns[i]], weights[i]
        if a != 0:
            for lane in range(lanes):
                rain_mm[step, lane] += a * wa[lane]
