"""What the figures share."""

from matplotlib.axes import Axes

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLACK, BLUE, SKY = "#000000", "#0072B2", "#56B4E9"
PANEL_INCHES = (10.0, 4.0)


def new_axes() -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=PANEL_INCHES, layout="constrained")[1]
