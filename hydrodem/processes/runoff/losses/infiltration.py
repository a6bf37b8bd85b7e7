"""Infiltration laws in the kernel, with time counted in steps.

A soil's capacity depends on the water that it has taken in, not on the clock. Within a step it
takes all the rain until its capacity has fallen to the rain's intensity, and ponds from then on.
Each law is integrated in closed form, so steady rain gives the same losses at any step.
"""

import numpy as np

from hydrodem.processes.runoff.losses.law import GREEN_AMPT, HOLTAN, HORTON, PHILIP, Soil
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.compiled import inlined, kernel
from hydrodem.support.lanes import across, exp, inverse_fifth_root, log

_TINY = 1e-30


@inlined
def until_ponding(rain_mm: float, room_mm: float) -> tuple[float, float]:
    """The rain that soaks in first, and the share of the step that is left."""
    soaked_mm = min(max(room_mm, 0.0), rain_mm)
    return soaked_mm, 1.0 - soaked_mm / max(rain_mm, _TINY)


@inlined
def green_ampt_mm(held_mm: float, rain_mm: float, conductivity: float, suction_mm: float) -> float:
    """f = K·(1 + M/F), where M is the suction times the moisture deficit."""
    ponds_at_mm = conductivity * suction_mm / max(rain_mm - conductivity, _TINY)
    soaked_mm, ponded = until_ponding(rain_mm, ponds_at_mm - held_mm)
    start_mm, gravity_mm = held_mm + soaked_mm, conductivity * ponded
    # With y = ΔF / (F + M), the law is F·y + M·(y - ln(1 + y)) = K·t. The first guess takes
    # 2y / (2 + y) for the logarithm, and Newton's method does the rest.
    total_mm, half = max(start_mm + suction_mm, _TINY), start_mm - 0.5 * gravity_mm
    y = (np.sqrt(half * half + 2.0 * gravity_mm * total_mm) - half) / total_mm
    for _ in range(3):
        error_mm = total_mm * y - suction_mm * log(1.0 + y) - gravity_mm
        y = max(y - error_mm * (1.0 + y) / max(start_mm + total_mm * y, 1e-9), 0.0)
    return soaked_mm + max(total_mm * y, gravity_mm)


@inlined
def horton_excess(held_mm: float, excess: float, final: float, decay: float) -> float:
    """f - fc, once a soil that began with `excess` above its final rate holds a depth.

    In units of fc it is the w for which w + ln w = z.
    """
    z = (excess - decay * held_mm) / final + log(excess / final)
    rough = max(z, 0.0) + log(1.0 + exp(-abs(z)))
    w = max(rough * (1.0 - log(1.0 + rough) / (2.0 + rough)), _TINY)  # Winitzki's guess
    for _ in range(2):
        w = max(w * (1.0 + z - log(w)) / (1.0 + w), _TINY)
    return w * final


@inlined
def horton_mm(held_mm: float, rain_mm: float, excess: float, final: float, decay: float) -> float:
    """f = fc + (f0 - fc)·exp(-k·t), with t the time of ponding that would give `held_mm`."""
    at_ponding = min(max(rain_mm - final, _TINY), excess)
    ponds_at_mm = (excess - at_ponding + final * log(excess / at_ponding)) / decay
    soaked_mm, ponded = until_ponding(rain_mm, ponds_at_mm - held_mm)
    left = min(horton_excess(held_mm, excess, final, decay), at_ponding)
    return soaked_mm + final * ponded + left * (1.0 - exp(-decay * ponded)) / decay


@inlined
def philip_mm(held_mm: float, rain_mm: float, sorptivity: float, conductivity: float) -> float:
    """F = S·√t + K·t."""
    root_at_ponding = 0.5 * sorptivity / max(rain_mm - conductivity, _TINY)
    ponds_at_mm = root_at_ponding * (sorptivity + conductivity * root_at_ponding)
    soaked_mm, ponded = until_ponding(rain_mm, ponds_at_mm - held_mm)
    start_mm = held_mm + soaked_mm
    spread = sorptivity + np.sqrt(sorptivity * sorptivity + 4.0 * conductivity * start_mm)
    root = 2.0 * start_mm / max(spread, _TINY)
    gained = ponded / max(np.sqrt(root * root + ponded) + root, _TINY)  # in √t
    return soaked_mm + sorptivity * gained + conductivity * ponded


@inlined
def holtan_mm(held_mm: float, rain_mm: float, intake: float, room_mm: float, final: float) -> float:
    """f = c·Sa^1.4 + fc. The room Sa that is left fills at f, and drains at fc."""
    filling = max(rain_mm - final, _TINY)
    room_at_ponding_mm = exp(log(filling / intake) * (1 / 1.4))
    dry = min(max((room_mm - held_mm - room_at_ponding_mm) / filling, 0.0), 1.0)
    first_mm = max(room_mm - held_mm - filling * dry, _TINY)
    root = inverse_fifth_root(first_mm)
    inverse = 1.0 / (root * root + 0.4 * intake * (1.0 - dry))  # Sa^-0.4 grows steadily
    last_mm = inverse * inverse * np.sqrt(inverse)
    return rain_mm * dry + final * (1.0 - dry) + max(first_mm - last_mm, 0.0)


@inlined
def initial_constant_mm(held_mm: float, rain_mm: float, initial_mm: float, rate: float) -> float:
    soaked_mm, ponded = until_ponding(rain_mm, initial_mm - held_mm)
    return soaked_mm + rate * ponded


@kernel
def infiltrate(depth_mm: Floats, soil: Soil, cells: Ints, kept_steps: int) -> tuple[Floats, Floats]:
    """Turn a batch of rain into net rain, in place.

    Returns each cell's losses and net rain over `kept_steps`, in mm.
    """
    steps, lanes = depth_mm.shape
    a = across(soil.parameters[0], cells)
    b = across(soil.parameters[1], cells)
    c = across(soil.parameters[2], cells)
    held, able = np.zeros(lanes), np.empty(lanes)
    lost, net_total = np.zeros(lanes), np.zeros(lanes)
    law, memory = soil.law, soil.memory
    drained = c if law == HOLTAN else np.zeros(lanes)
    for step in range(steps):
        if law == GREEN_AMPT:
            for lane in range(lanes):
                able[lane] = green_ampt_mm(held[lane], depth_mm[step, lane], a[lane], b[lane])
        elif law == HORTON:
            for lane in range(lanes):
                able[lane] = horton_mm(held[lane], depth_mm[step, lane], a[lane], b[lane], c[lane])
        elif law == PHILIP:
            for lane in range(lanes):
                able[lane] = philip_mm(held[lane], depth_mm[step, lane], a[lane], b[lane])
        elif law == HOLTAN:
            for lane in range(lanes):
                able[lane] = holtan_mm(held[lane], depth_mm[step, lane], a[lane], b[lane], c[lane])
        else:
            for lane in range(lanes):
                able[lane] = initial_constant_mm(held[lane], depth_mm[step, lane], a[lane], b[lane])
        kept = 1.0 if step < kept_steps else 0.0
        for lane in range(lanes):
            taken = min(able[lane], depth_mm[step, lane])
            held[lane] = max(held[lane] + taken - drained[lane], 0.0) * memory
            depth_mm[step, lane] -= taken
            lost[lane] += kept * taken
            net_total[lane] += kept * depth_mm[step, lane]
    return lost, net_total
