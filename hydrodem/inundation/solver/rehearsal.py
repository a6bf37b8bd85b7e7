"""A step on one dry cell, which has the solver's kernels compiled (support/ahead.py)."""

import numpy as np

from hydrodem.inundation.solver.solver import FaceList, Solver, SourceList


def rehearse_solver() -> None:
    faces, sources = FaceList.joined([]), SourceList.joined([])
    solver = Solver(np.zeros((1, 1)), 0.1, 0.0, (1.0, 1.0), faces, sources, 0)
    with solver.on_threads(2):
        solver.maxima()
