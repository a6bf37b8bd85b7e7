"""A plain, slow engine, written straight from the formulas in docs/methods.md.

It shares no code with the package. It takes only a terrain's elevations and directions, keeps
every cell's whole hydrograph, and finds each reservoir's age by root finding.
"""

import math

import numpy as np
from builders import receivers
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


def simulate(terrain, outlet, rain_at, dt, losses, reservoirs=None, initial_m_s=0.0):
    """The hydrograph of every (row, column) above `outlet`, on a metric grid of square cells.

    `rain_at(x, y)` gives depths in mm, for four steps more than are returned.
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

    flows, areas, lowest, slopes = {}, {}, {}, {}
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
        runoff_m = net_rain(rain_mm, dt, *losses) / 1000
        if reservoirs:
            runoff_m = reservoir_outflow(runoff_m, dt, *reservoirs, initial_m_s)
        inflow = runoff_m * size**2 / dt + sum(flows[other] for other in above[cell])
        width, n = (2.5 * (areas[cell] / 1e6) ** 0.45, 0.045) if is_channel else (size, 0.18)
        slope, initial = max(slopes[cell], 0.001), initial_m_s * areas[cell]
        flows[cell] = route(inflow.tolist(), dt, length(cell), width, slope, n, initial)
    return {cell: flow[:-4] for cell, flow in flows.items()}
