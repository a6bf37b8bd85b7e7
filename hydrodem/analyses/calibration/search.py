"""The global search: descents by least squares, from the best of a wide sample.

A basin's misfit has several valleys, each long and narrow. A population such as differential
evolution's gathers in the widest, which is often not the deepest, and creeps along it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import differential_evolution, least_squares
from scipy.stats import qmc

from hydrodem.analyses.calibration.trials import Trials
from hydrodem.support.arrays import Floats
from hydrodem.support.progress import report_progress

TRIALS_PER_PARAMETER = 400
SAMPLE_SHARE = 0.12  # of the trials
LEAST_DESCENTS = 6
STEP = 5e-4  # of a range, for the derivatives
PULL = 0.01  # a whole range then costs 0.0001 of NSE


class _Spent(Exception):
    """A stage has used its share of the trials."""


def search(
    trials: Trials, starts: Sequence[Floats], most: int | None, seed: int, task: str
) -> bool:
    """Fill `trials`, and say if they were enough. They depend on the seed, and not on the pool."""
    size, first = len(trials.space.free), len(trials.tried)
    budget, is_least_squares = most or TRIALS_PER_PARAMETER * size, trials.score == "nse"
    pull = PULL * all(event.is_continuous for event in trials.events)

    def run(sets: Floats, until: float) -> tuple[Floats, Floats]:
        report_progress(task, min(spent := (len(trials.tried) - first) / budget, 1))
        if spent >= until:
            raise _Spent
        return trials.run(sets)

    def descend(start: Floats, steps: int, tolerance: float, until: float) -> Floats:
        return descent(lambda sets: run(sets, until)[1], start, steps, tolerance, pull)

    sample = qmc.LatinHypercube(size, seed=seed).random(int(SAMPLE_SHARE * budget))
    misfits = np.concatenate(
        [run(part, 1)[0] for part in np.array_split(sample, len(sample) // 60 + 1)]
    )
    ends = []
    with suppress(_Spent):
        for start in [*starts, *sample[np.argsort(misfits)]]:
            ends.append(descend(start, 18, 1e-3, 0.85 if is_least_squares else 0.5))
    with suppress(_Spent):
        if is_least_squares:
            descend(trials.space.in_order(trials.best), 200, 1e-8, 1)
        else:  # least squares found the valleys, and this finds the score's own best
            population = np.vstack([trials.best, *ends, *sample[np.argsort(misfits)]])
            differential_evolution(
                lambda columns: run(columns.T, 1)[0], [(0, 1)] * size, strategy="randtobest1bin",
                init=population[: max(4 * size, 8)], tol=1e-4, recombination=0.9, seed=seed,
                polish=False, updating="deferred", vectorized=True,
            )  # fmt: skip
    report_progress(task, 1)
    return len(ends) >= min(LEAST_DESCENTS, size + 1)


def descent(
    errors_of: Callable[[Floats], Floats], start: Floats, steps: int, tolerance: float, pull: float
) -> Floats:
    """By least squares. `errors_of` takes a row for each set.

    A slight `pull` to the start keeps the steps long where a parameter has no effect.
    """

    def pulled(sets: Floats) -> Floats:
        return np.hstack([errors_of(sets), pull * (sets - start)]) if pull else errors_of(sets)

    def slopes(shares: Floats) -> Floats:
        moves = np.where(shares + STEP > 1, -STEP, STEP)
        return (pulled(shares + np.diag(moves)) - latest[0]).T / moves

    def errors(shares: Floats) -> Floats:
        latest[:] = pulled(shares[None])
        return latest[0]

    latest: list[Floats] = []  # scipy asks for the slopes where it last asked for the errors
    inside = np.clip(start, STEP, 1 - STEP)
    return least_squares(errors, inside, slopes, (0, 1), ftol=tolerance, max_nfev=steps).x
