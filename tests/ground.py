"""Made-up ground for flood maps."""

import numpy as np
import rioxarray  # noqa: F401
import xarray as xr
from builders import CRS, NORTH, WEST

import hydrodem as hd

G = 9.81


def on_grid(values, cell_m=1.0):
    y, x = ((np.arange(count) + 0.5) * cell_m for count in np.shape(values))
    return xr.DataArray(np.asarray(values, float), {"y": NORTH - y, "x": WEST + x}).rio.write_crs(
        CRS
    )


def at(row, column, cell_m=1.0):
    return {"x": WEST + (column + 0.5) * cell_m, "y": NORTH - (row + 0.5) * cell_m}


def flood(bed_m, seconds, cell_m=1.0, **keys):
    """Between walls, with no friction, unless the keys say otherwise."""
    keys = {"manning_n": 0, "edges": "wall", "threads": 1} | keys
    keys = {k: on_grid(v, cell_m) if isinstance(v, np.ndarray) else v for k, v in keys.items()}
    return hd.inundate(on_grid(bed_m, cell_m), duration=f"{seconds}s", **keys)


def channel(slope, length=60, width=5, cell_m=5.0):
    """A plane that falls to the east."""
    return np.tile(100 - slope * cell_m * np.arange(length), (width, 1))
