"""What the figures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import tzinfo
from pathlib import Path

import matplotlib.dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLACK, BLUE, SKY, YELLOW = "#000000", "#0072B2", "#56B4E9", "#F0E442"
ORANGE, VERMILION, GREY = "#E69F00", "#D55E00", "#999999"
PANEL_INCHES = (10.0, 4.0)
DOTS_PER_INCH = 110


def new_axes(inches: tuple[float, float] = PANEL_INCHES) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=inches, layout="constrained")[1]


def label_dates(ax: Axes, zone: tzinfo | None) -> None:
    locator = matplotlib.dates.AutoDateLocator(tz=zone)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator, tz=zone))
    ax.set_xlabel(f"Time ({zone})" if zone else "Time")


@contextmanager
def saved_axes(path: Path, inches: tuple[float, float]) -> Iterator[Axes]:
    """Axes that are written to a file when the block ends, and never shown."""
    figure = Figure(inches)
    yield figure.subplots()
    figure.savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight")
