"""What the figures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLACK, BLUE, SKY, YELLOW = "#000000", "#0072B2", "#56B4E9", "#F0E442"
PANEL_INCHES = (10.0, 4.0)
DOTS_PER_INCH = 110


def new_axes(inches: tuple[float, float] = PANEL_INCHES) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=inches, layout="constrained")[1]


@contextmanager
def saved_axes(path: Path, inches: tuple[float, float]) -> Iterator[Axes]:
    """Axes that are written to a file when the block ends, and never shown."""
    figure = Figure(inches)
    yield figure.subplots()
    figure.savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight")
