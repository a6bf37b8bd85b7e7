"""The inner loop of every gauge interpolator."""

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import kernel


@kernel
def blend(series: Floats, steps: Ints, columns: Ints, weights: Floats, rain_mm: Floats) -> None:
    """For some steps of a batch, sum those columns of `series` times each lane's `weights`."""
    # Indices are unsigned, so that they need no test for wrapping around.
    count, lanes = columns.size, rain_mm.shape[1]
    for step in steps:
        for lane in range(lanes):
            rain_mm[step, lane] = 0.0
    for i in range(0, count - 3, 4):  # four at a time saves most of the loads and stores
        first, second, third, fourth = columns[i], columns[i + 1], columns[i + 2], columns[i + 3]
        wa, wb, wc, wd = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for step in steps:
            a, b = series[step, first], series[step, second]
            c, d = series[step, third], series[step, fourth]
            for lane in range(lanes):
                rain_mm[step, lane] += a * wa[lane] + b * wb[lane] + c * wc[lane] + d * wd[lane]
    for i in range(count - count % 4, count):
        column, wa = columns[i], weights[i]
        for step in steps:
            a = series[step, column]
            for lane in range(lanes):
                rain_mm[step, lane] += a * wa[lane]
