"""A plain, slow engine, written straight from the formulas in docs/methods.md.

It shares no code with the package. It takes only a terrain's elevations and directions, keeps
every cell's whole hydrograph, and finds each reservoir's age by root finding.
"""

import math

import numpy as np
from builders import receivers
from scipy.integrate import quad
from scipy.optimize import brentq


def inverse_distance(x, y, gauges, depths_mm, neighbours):
    squared = (gauges[:, 0] - x) ** 2 + (gauges[:, 1] - y) ** 2
    rain_mm = []
    for row in depths_mm:
        near = [g for g in np.argsort(squared) if not np.isnan(row[g])][:neighbours]
        rain_mm.append(np.average(row[near], weights=1 / squared[near]) if near else 0.0)
    return np.array(rain_mm)


def net_rain(rain_mm, dt, curve_number, moisture=1.0, ratio=0.2, recovery_s=math.inf):
    wet_number = moisture * curve_number / (1 + (moisture - 1) * curve_number / 100)
    retention = max(25400 / wet_number - 254, 0)

    def runoff(total):
        excess = total - ratio * retention
        return excess**2 / (excess + retention) if excess > 0 else 0.0

    total, net_mm = 0.0, []
    for depth in rain_mm:
        total *= math.exp(-dt / recovery_s)
        net_mm.append(runoff(total + depth) - runoff(total))
        total += depth
    return np.array(net_mm)


def soil_water(rain_mm, demand_mm, dt, capacity, drainage, returning, settling_h, ratio, wetness):
    """By step: the recharge, the evaporation, the deep drainage, and the water in the soil."""
    w, a, f, rows, parts = wetness * capacity, 0.0, 0.0, [], math.ceil(dt / 3600)
    hours = dt / 3600 / parts
    for rain, demand in zip(np.repeat(rain_mm, parts), np.repeat(demand_mm, parts), strict=True):
        rain, demand, s = rain / parts, demand / parts, capacity - w
        first = min(rain, max(ratio * s - a, 0))
        p, room = rain - first, max(s - f, 0)
        soaked = p * room**2 / (s**2 + p * room) if room else 0.0
        a, f = a + first, f + soaked
        e = min(demand, a)
        c = 1 - math.exp(-hours / settling_h)
        w, a, f = w + c * (a - e + f), (a - e) * (1 - c), f * (1 - c)
        x = min(w / capacity, 1)
        d = min(drainage * hours * x**4, w)
        dried = min((demand - e) * x * (2 - x), w - d)
        over = max(w - d - dried + f - capacity, 0)
        w, d = w - d - dried - over, d + over
        rows.append((p - soaked + returning * d, e + dried, (1 - returning) * d, w))
    rows = np.reshape(rows, (-1, parts, 4))
    return (*rows[:, :, :3].sum(axis=1).T, rows[:, -1, 3])


def reservoir_outflow(recharge_m, dt, alpha, q0, initial_m_s):
    alpha, q0 = np.array(alpha), np.array(q0)

    def age(terms, total):
        def excess(tau):
            return np.logaddexp.reduce(np.log(terms) - alpha * tau) - math.log(total)

        return brentq(excess, -1e9, 1e10, xtol=1e-6)

    def storage_at(tau):
        return (q0 / alpha * np.exp(-alpha * tau)).sum()

    substeps = math.ceil(4 * alpha.max() * dt)
    storage = storage_at(age(q0, initial_m_s)) if initial_m_s else 0.0
    outflow_m = []
    for recharge in recharge_m:
        before = storage
        for _ in range(substeps):
            storage += recharge / substeps / 2
            if storage > 0:
                storage = storage_at(age(q0 / alpha, storage) + dt / substeps)
            storage += recharge / substeps / 2
        outflow_m.append(before + recharge - storage)
    return np.array(outflow_m)


def route(inflow, dt, dx, width, slope, n, initial):
    a = (n * width ** (2 / 3) / math.sqrt(slope)) ** 0.6

    def steady(flow):
        return dx * a * flow * max(flow, 1e-12) ** -0.4

    previous, storage, outflow = initial, steady(initial), []
    for flow, next_flow in zip(inflow, [*inflow[1:], inflow[-1]], strict=True):
        out = previous
        for _ in range(2):
            q = max((flow + out) / 2, 1e-12)
            k = dx * a * q**-0.4
            celerity = dx / (0.6 * k)
            d = 0.6 * q / (width * slope * celerity * dx)
            out = (storage + (dt / 2 - k * (1 - d) / 2) * flow) / (dt / 2 + k * (1 + d) / 2)
            out = min(max(out, 0), flow + storage / dt)
        bounds = storage, steady(flow), steady(next_flow)
        held = min(max(storage + dt * (flow - out), min(bounds)), max(bounds), storage + dt * flow)
        out = min(max(flow - (held - storage) / dt, 0), max(flow, previous, storage / k))
        storage += dt * (flow - out)
        previous = out
        outflow.append(out)
    return np.array(outflow)


def overbank_table(dx, width, slope, n, bank, plain_width, plain_n):
    """Flows and stored volumes at each stage, from strips across the floodplain."""
    flows, volumes = [], [0.0]
    for height in bank * np.array([0, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 32]):
        area, conveyance = (
            plain_width * quad(lambda x, h=height, p=p: max(h - x * bank / 8, 0) ** p, 0, 1)[0]
            for p in (1, 5 / 3)
        )
        flow = math.sqrt(slope) * (width * (bank + height) ** (5 / 3) / n + conveyance / plain_n)
        walled_depth = (flow * n / width / math.sqrt(slope)) ** 0.6
        flows.append(flow)
        volumes.append(max(dx * (area + width * (bank + height - walled_depth)), volumes[-1]))
    return np.array(flows), np.array(volumes[1:])


def spill(inflow, dt, flows, volumes, reynolds, initial):
    slopes = np.diff(volumes) / np.diff(flows)

    def steady(flow):
        return np.interp(flow, flows, volumes) + slopes[-1] * max(flow - flows[-1], 0)

    if max(*inflow, initial) <= flows[0] or not slopes.any():
        return inflow
    courant = dt / slopes.max()
    x = min((1 - reynolds + courant) / 2, courant, 1)
    storage, outflow = steady(initial), []
    for flow in inflow:

        def excess(out, flow=flow, before=storage):
            return before + dt * (flow - out) - steady(x * flow + (1 - x) * out)

        outflow.append(brentq(excess, -1, flow + storage / dt + 1, xtol=1e-13))
        storage += dt * (flow - outflow[-1])
    return np.array(outflow)


def flooded_cells(cell, foot, level, distance, z, above, length):
    """How many cells of a side branch lie under a level, with shores in part."""
    if distance + length(cell) > 3000:
        return 0
    if z[cell] > level:
        return (level - foot) / (z[cell] - foot)
    further = distance + length(cell)
    return 1 + sum(flooded_cells(c, z[cell], level, further, z, above, length) for c in above[cell])


def simulate(terrain, outlet, rain_at, dt, losses, reservoirs=None, initial_m_s=0.0, river=True):
    """The hydrograph of every (row, column) above `outlet`, on a metric grid of square cells.

    `rain_at(x, y)` gives depths in mm, for four steps more than are returned. `losses` holds
    the arguments of `net_rain`, or is a function of those depths.
    """
    dem, below = terrain.elevation, receivers(terrain)
    z, size = dem.values.astype(float), float(dem.x[1] - dem.x[0])
    above = {cell: [] for cell in below}
    for cell, receiver in below.items():
        if receiver:
            above[receiver].append(cell)
    order = [outlet]
    for cell in order:
        order.extend(above[cell])

    def length(cell):
        return size * math.dist(cell, below[cell]) if below[cell] else size

    flows, areas, lowest, slopes, floors = {}, {}, {}, {}, {}
    for cell in reversed(order):
        areas[cell] = size**2 + sum(areas[other] for other in above[cell])
        lowest[cell] = min([z[cell]] + [lowest[other] for other in above[cell]])
        is_channel = areas[cell] >= 1e6
        distance, bottom, end = 0.0, lowest[cell], cell
        while distance < (1000 if is_channel else 200) and below[end]:
            distance, end = distance + length(end), below[end]
            bottom = min(bottom, z[end])
        if distance:
            slopes[cell] = (lowest[cell] - bottom) / distance
        else:
            slopes[cell] = slopes[max(above[cell], key=areas.get)]

        rain_mm = rain_at(float(dem.x[cell[1]]), float(dem.y[cell[0]]))
        runoff_m = (losses(rain_mm) if callable(losses) else net_rain(rain_mm, dt, *losses)) / 1000
        if reservoirs:
            runoff_m = reservoir_outflow(runoff_m, dt, *reservoirs, initial_m_s)
        inflow = runoff_m * size**2 / dt + sum(flows[other] for other in above[cell])
        width, n = (2.5 * (areas[cell] / 1e6) ** 0.45, 0.045) if is_channel else (size, 0.18)
        slope, initial = max(slopes[cell], 0.001), initial_m_s * areas[cell]
        if river and is_channel:
            n = min(max(0.32 * slope**0.38, 0.03), 0.1)
        flows[cell] = route(inflow.tolist(), dt, length(cell), width, slope, n, initial)
        if river and is_channel:
            dx, bank = length(cell), 0.4 * min(areas[cell] / 1e6, 1000) ** 0.3
            *sides, main = sorted(above[cell], key=lambda other: (areas[other], other)) or [None]
            bed, level = lowest[cell], lowest[cell] + 3 * bank
            wet = sum(flooded_cells(side, bed, level, 0, z, above, length) for side in sides)
            floors[cell] = np.array([wet * size**2, dx]) + floors.get(main, 0) * math.exp(
                -dx / 1500
            )
            plain_width = max(floors[cell][0] / floors[cell][1], 3 * width)
            table = overbank_table(dx, width, slope, n, bank, plain_width, 0.2)
            flows[cell] = spill(flows[cell], dt, *table, 3 * bank / slope / dx, initial)
    return {cell: flow[:-4] for cell, flow in flows.items()}
