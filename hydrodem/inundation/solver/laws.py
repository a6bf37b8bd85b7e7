"""What crosses a face, and what friction takes."""

import numpy as np

from hydrodem.processes.routing.dams.outlets import GRAVITY_M_S2 as G
from hydrodem.support.compiled import inlined
from hydrodem.support.lanes import inverse_cube_root

DRY_M = 1e-6  # a thinner film is counted, but does not move
WALL_M = 1e6  # the height of all that is outside the area
STEEPEST_PLAIN = 0.001  # the most that friction may draw water down over a level edge

Side = tuple[float, float, float, float]  # depth, level, and speed across and along the face


@inlined
def minmod(behind: float, ahead: float) -> float:
    return max(min(behind, ahead), min(max(behind, ahead), 0.0))


@inlined
def face_flux(left: Side, right: Side) -> tuple[float, float, float, float]:
    """HLL, after Chen and Noelle's (2017) hydrostatic reconstruction.

    Returns, per metre of face: the flow; the momentum that leaves the left cell, and that which
    enters the right, each less its own side's pressure; and the momentum along the face.
    """
    (depth_l, level_l, u_l, v_l), (depth_r, level_r, u_r, v_r) = left, right
    sill = min(max(level_l - depth_l, level_r - depth_r), min(level_l, level_r))
    h_l, h_r = min(level_l - sill, depth_l), min(level_r - sill, depth_r)
    c_l, c_r = np.sqrt(G * h_l), np.sqrt(G * h_r)
    slow, fast = min(min(u_l - c_l, u_r - c_r), 0.0), max(max(u_l + c_l, u_r + c_r), 0.0)
    per_span = 1.0 / max(fast - slow, 1e-30)
    q_l, q_r, pressure_l, pressure_r = h_l * u_l, h_r * u_r, 0.5 * G * h_l**2, 0.5 * G * h_r**2
    of_l, of_r, of_jump = fast * per_span, slow * per_span, fast * slow * per_span
    flow = of_l * q_l - of_r * q_r + of_jump * (h_r - h_l)
    push = of_l * (q_l * u_l + pressure_l) - of_r * (q_r * u_r + pressure_r) + of_jump * (q_r - q_l)
    return (
        flow,
        push - pressure_l + 0.5 * G * (depth_l + h_l) * (sill + h_l - level_l),
        push - pressure_r + 0.5 * G * (depth_r + h_r) * (sill + h_r - level_r),
        flow * (v_l if flow > 0.0 else v_r),
    )


@inlined
def open_flux(
    h: float, u: float, drag: float, fall_m: float, length_m: float
) -> tuple[float, float]:
    """The flow and the momentum that leave: at normal depth, or as they come if that is faster.

    Where the bed does not fall, the water's surface goes on at its own slope.
    """
    wave, resistance = np.sqrt(G * h), drag / (G * max(h, DRY_M) ** (4 / 3))
    if fall_m > 0.0:
        leaving = max(u, min(np.sqrt(fall_m / length_m / resistance), wave))
    else:
        leaving = max(u, 0.0)
        fall_m = min(resistance * leaving**2, STEEPEST_PLAIN) * length_m
    return h * leaving, h * (leaving * u + wave * min(u, 0.0) - 0.5 * G * fall_m)


@inlined
def slowed(depth_m: float, east: float, south: float, drag: float) -> tuple[float, float]:
    """The speeds, from flows per metre. Manning's friction is implicit; `drag` is g·n²·dt."""
    root = inverse_cube_root(max(depth_m, DRY_M))
    per_m = root * root * root if depth_m > DRY_M else 0.0
    loss = drag * np.sqrt(east * east + south * south) * (per_m * per_m * root)
    kept = per_m / (0.5 + np.sqrt(0.25 + loss))
    return east * kept, south * kept
