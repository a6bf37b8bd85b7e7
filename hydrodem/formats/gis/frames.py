"""The constant margin that clipping or warping leaves round a DEM, with no nodata tag for it."""

import numpy as np

from hydrodem.support.arrays import Floats
from hydrodem.support.errors import warn

CLIFF_M, CLIFF_STEPS = 30, 5  # a drop of this height, and of so many of the land's usual steps
LEAST_SHARE = 0.1  # of the data's rim
_LINES = 200  # rows, and columns, that are looked at


def mask_frame(elevation_m: Floats, name: str, metres: float, keeps_zero: bool = False) -> None:
    """Set to NaN a frame far below all the land. `metres` is the unit that the file was in."""
    lines = [own[:: len(own) // _LINES + 1] for own in (elevation_m, elevation_m.T)]
    rim = np.concatenate([_ends(own) for own in lines])
    levels, counts = np.unique(rim[rim <= 0], return_counts=True)
    if not levels.size or counts.max() < max(LEAST_SHARE * rim.size, 4):
        return
    level, shores, steps = levels[counts.argmax()], [], [0.0]
    for own in lines:
        in_frame, rise = own == level, np.abs(np.diff(own))
        shores.append(rise[(in_frame[:, 1:] != in_frame[:, :-1]) & (rise > 0)])
        inland = rise[~in_frame[:, 1:] & ~in_frame[:, :-1] & (rise >= 0)]
        steps += [float(np.median(inland))] if inland.size else []
    shore_m, cliff_m = np.concatenate(shores), max(CLIFF_M, CLIFF_STEPS * max(steps))
    if not shore_m.size or np.median(shore_m) < cliff_m:
        return
    in_frame, mark = elevation_m == level, f"{level / metres:g}"
    gap_m = np.fmin.reduce(elevation_m, axis=None, where=~in_frame, initial=np.inf) - level
    if gap_m >= CLIFF_M and not (keeps_zero and level == 0):
        elevation_m[in_frame] = np.nan
        warn(f"{name} has a frame of {mark}, {gap_m:,.0f} m below all its land. It was masked.")
    else:
        warn(
            f"{name} has a frame of {mark} at the foot of a cliff. It may be sea, so it is kept, "
            f"and water runs off into it. If it only pads the data, set the nodata tag to {mark}."
        )


def _ends(lines: Floats) -> Floats:
    """The first and last value of each line."""
    known, each = ~np.isnan(lines), np.arange(len(lines))
    ends = np.append(lines[each, known.argmax(axis=1)], lines[each, ~known[:, ::-1].argmax(axis=1)])
    return ends[~np.isnan(ends)]
