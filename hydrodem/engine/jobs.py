"""A run cut down to some of its points, which another thread or machine can solve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydrodem.engine.model import Model
from hydrodem.engine.sending import Cluster
from hydrodem.engine.solution import Upstream, solve_above
from hydrodem.processes.rain.field import RainField
from hydrodem.support.arrays import Floats

Outcome = tuple[Floats, list[float | None]]


class Job(NamedTuple):
    model: Model
    cells: list[int]
    rains: list[RainField]  # as the basin of each cell gets it; often the same one

    def until(self, step: int) -> "Job":
        rains = {id(own): self.model._replace(rain=own).until(step).rain for own in self.rains}
        return Job(self.model.until(step), self.cells, [rains[id(own)] for own in self.rains])


def solve_job(job: Job, cluster: Cluster | None = None) -> Iterator[Upstream]:
    """What reaches each cell. Cells with the same rain are solved together."""
    solutions = {}
    for cell, rain in zip(job.cells, job.rains, strict=True):
        if id(rain) not in solutions:
            cells = [other for other, own in zip(job.cells, job.rains, strict=True) if own is rain]
            solutions[id(rain)] = solve_above(job.model._replace(rain=rain), cells, cluster)
            solutions[id(rain)].balance()
        yield solutions[id(rain)].upstream_of(cell)


def outcome_of(job: Job) -> Outcome:
    """The hydrographs, and the highest storage at each cell that has a dam."""
    found = list(solve_job(job))
    pools = (above.passage and above.passage.pool for above in found)
    return np.array([above.flow_m3s for above in found]), [
        p.highest_m3 if p else None for p in pools
    ]


def flows_of(job: Job) -> Floats:
    """A hydrograph (a row) for each cell."""
    return outcome_of(job)[0]
