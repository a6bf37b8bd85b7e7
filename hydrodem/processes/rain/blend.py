"""The inner loop of every gauge interpolator."""

from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import in_place
from hydrodem.support.vectors import each, load, store


@in_place
def blend(series: Floats, steps: Ints, columns: Ints, weights: Floats, rain_mm: Floats) -> None:
    """For some steps of a batch, sum those columns of `series` times each lane's `weights`."""
    # Indices are unsigned, so that they need no test for wrapping around.
    for step in steps:
        total_mm = each(0.0)
        for i in range(columns.size):
            total_mm += series[step, columns[i]] * load(weights[i])
        store(rain_mm[step], total_mm)
