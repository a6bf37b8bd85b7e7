"""A flood map over the relief."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize

from hydrodem.basins.plots import MAP_INCHES, label_map, shading
from hydrodem.formats.gis.stored import Raster
from hydrodem.formats.gis.styles import DEPTHS_M, colours_of
from hydrodem.support.figure_style import BLACK, ORANGE, new_axes
from hydrodem.support.given import DataArray, Json

DEPTH_COLOURS = ListedColormap(colours_of("depth", len(DEPTHS_M)))
_MOST_PIXELS = 1500


def draw_flood(ax: Axes | None, values: DataArray, dem: Raster, marks: Sequence[Json]) -> Axes:
    ax, grid = ax or new_axes(MAP_INCHES), dem.grid
    skip, (west, south, east, north) = math.ceil(max(grid.shape) / _MOST_PIXELS), grid.bounds
    z_m, shown = dem.values[::skip, ::skip].astype(float), values.values[::skip, ::skip]
    light = shading(z_m, *(float(size.mean()) * skip for size in grid.sizes[:2]))
    place: Json = {"extent": (west, east, south, north), "interpolation": "nearest"}
    ax.imshow(np.where(np.isnan(z_m), np.nan, light), cmap="gray", vmin=-1.2, vmax=1.1, **place)
    colours: Colormap = colormaps["plasma_r" if values.name == "arrival_time" else "viridis"]
    scale = Normalize()
    if is_depth := str(values.name).endswith("depth"):
        colours, scale = DEPTH_COLOURS, BoundaryNorm(DEPTHS_M, DEPTH_COLOURS.N, extend="max")
        shown = np.where(shown >= DEPTHS_M[0], shown, np.nan)
    image = ax.imshow(shown, cmap=colours, norm=scale, alpha=0.9, **place)
    label = f"{values.attrs['long_name']} ({values.attrs['units']})"
    ax.figure.colorbar(
        image,
        cax=ax.inset_axes((1.02, 0, 0.03, 1)),
        label=label,
        format="%g",
        ticks=DEPTHS_M if is_depth else None,
    )
    if marks:
        x, y = ([own[key] for own in marks] for key in "xy")
        ax.plot(x, y, "^", color=ORANGE, markeredgecolor=BLACK, markersize=5, label="Marks")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    label_map(ax, grid, values.attrs["long_name"])
    return ax
