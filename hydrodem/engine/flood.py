"""The result of a run."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from hydrodem.engine.dam_floods import DamFlood
from hydrodem.engine.inputs import Run
from hydrodem.engine.jobs import solve_job
from hydrodem.engine.lags import lags_hours
from hydrodem.engine.points import Point
from hydrodem.engine.scores import scores
from hydrodem.engine.shares import reservoir_shares_m3s
from hydrodem.engine.solution import Solution, Upstream
from hydrodem.formats.gis.contours import contour_lines
from hydrodem.formats.gis.crs import CrsLike
from hydrodem.formats.gis.maps import as_map
from hydrodem.support.arrays import Floats
from hydrodem.support.errors import InputError, figure, suggest, warn
from hydrodem.support.jupyter import ShownAsTables
from hydrodem.support.version import __version__
from hydrodem.terrain.snap import is_centre, snap

if TYPE_CHECKING:
    import xarray as xr
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes


class Flood(ShownAsTables):
    """What `simulate` returns. A stamp closes its step, and a flow is the mean over that step.

    Attributes
    ----------
    balance : dict
        The water balance in m³, and its `relative_error`.
    warnings : list of str
    """

    def __init__(self, run: Run, solution: Solution, engine_seconds: float) -> None:
        self._run, self._network, self._axis, self._solution = run, run.network, run.axis, solution
        self._points = {point.name: point for point in run.points}
        self._engine_seconds = engine_seconds
        self.balance = solution.balance()
        self.warnings: list[str] = []

    def __repr__(self) -> str:
        peaks = ", ".join(
            f"{name} {figure(peak)} m³/s" for name, peak in self.hydrographs.max().items()
        )
        return (
            f"<Flood of {self._network.cells.size:,} cells × {self._axis.steps:,} steps: {peaks}>"
        )

    def _tables(self) -> list[pd.DataFrame]:
        return [pd.DataFrame(own) for own in (self.summary()["points"], self._dam_figures) if own]

    def hydrograph(
        self,
        x: float,
        y: float,
        *,
        point_crs: CrsLike = None,
        area_km2: float | None = None,
        snap_m: float | None = None,
    ) -> pd.Series:
        """The flow in m³/s at any cell of the simulated basins.

        A cell's own centre, as the maps give it, means that cell. Any other point is snapped to a
        stream, as in `Terrain.basin`; `snap_m=0` keeps the cell under it. The series' `attrs`
        hold the `x`, `y` and `area_km2` of the cell that was taken. A design storm's areal factor,
        and lumped rain, are those of that cell's own basin.
        """
        drainage, label = self._network.drainage, f"Point ({x:.9g}, {y:.9g})"
        if snap_m is None and area_km2 is None and is_centre(drainage.grid, x, y, point_crs):
            snap_m = 0
        simulated = self._network.ungrouped.cells
        cell = snap(drainage, x, y, point_crs, area_km2, snap_m, label, among=simulated).cell
        index = self._network.holding(cell)
        assert index is not None
        if (share := self._network.share_of_flow(cell)) < 0.5:
            warn(
                f"{label} drains {share:.1%} of the area that its unit does, so its hydrograph "
                "is only that one's, scaled. Make it a basin of the run, or leave out cell_size_m."
            )
        flow_m3s = share * self._reaching(index).flow_m3s
        flow = pd.Series(flow_m3s, self._axis.stamps, name="flow_m3s")
        centre_x, centre_y = map(float, drainage.grid.centres(cell))
        flow.attrs = {
            "kind": "mean",
            "x": centre_x,
            "y": centre_y,
            "area_km2": float(drainage.upstream_km2.flat[cell]),
        }
        return flow

    @property
    def hydrographs(self) -> pd.DataFrame:
        """The flow at each basin's outlet, in m³/s."""
        flows = self._table({name: above.flow_m3s for name, above in self._upstream.items()})
        flows.attrs["kind"] = "mean"
        return flows

    @property
    def hyetographs(self) -> pd.DataFrame:
        """The mean rain over each basin, in mm per step."""
        return self._table(
            {name: self._in_mm(above.rain_m3, name) for name, above in self._upstream.items()}
        )

    @property
    def dams(self) -> dict[str, pd.DataFrame]:
        """By dam: mean `inflow_m3s` and `outflow_m3s`; `level_m` and `storage_m3` at each stamp."""
        return {name: pool.table(self._axis) for name, pool in self._pools.items()}

    @property
    def peak_flow(self) -> "xr.DataArray":
        """Each cell's highest flow, in m³/s."""
        return as_map(self._network.paint(self._solution.cells.peak_m3s, is_flow=True), "peak_flow")

    @property
    def peak_time(self) -> "xr.DataArray":
        """The end of the first step with that flow, in hours from the start."""
        hours = (self._solution.cells.peak_step + 1) * (self._axis.step_s / 3600)
        return as_map(self._network.paint(hours), "peak_time")

    @property
    def rain_total(self) -> "xr.DataArray":
        """The rain on each cell, in mm."""
        return as_map(self._network.paint(self._solution.cells.rain_mm), "rain_total")

    def isohyets(self, interval_mm: float | None = None) -> "GeoDataFrame":
        """Lines of equal total rain over the basins, with their `rain_mm`."""
        total = self._network.paint(self._solution.cells.rain_mm)
        return contour_lines(total, interval_mm, "interval_mm", "rain_mm")

    def reservoir_shares(self, point: str | None = None) -> pd.DataFrame:
        """The part of a point's hydrograph that came through each linear reservoir, in m³/s.

        The columns follow the order of the set, and add up to the hydrograph. By default the
        point is that of the largest basin.
        """
        chosen = self._point(point)
        shares_m3s = reservoir_shares_m3s(self._run, chosen.cell, self._upstream[chosen.name][0])
        return self._table({f"reservoir_{i}": own for i, own in enumerate(shares_m3s.T, start=1)})

    def summary(self) -> dict[str, Any]:
        """The figures of each point, the balance and the warnings, as in `summary.json`."""
        return {
            "points": {name: self._figures(point) for name, point in self._points.items()},
            **({"dams": copy.deepcopy(self._dam_figures)} if self._pools else {}),
            "balance": dict(self.balance),
            "cells": self._network.cells.size,
            "steps": self._axis.steps,
            "engine_seconds": self._engine_seconds,
            "warnings": list(self.warnings),
            "version": __version__,
        }

    def plot(self, point: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a point's hydrograph under its rain; by default, that of the largest basin."""
        from hydrodem.engine.plots import draw_hydrograph

        chosen = self._point(point)
        name, observed, figures = chosen.name, chosen.observed, self._figures(chosen)
        title = (
            f"{name}: {figure(figures['area_km2'])} km², peak {figure(figures['peak_m3s'])} m³/s"
        )
        if figures.get("nse") is not None:
            title += f", NSE {figures['nse']:.2f}"
        return draw_hydrograph(
            ax,
            title,
            self._axis.start,
            self.hydrographs[name],
            self.hyetographs[name],
            observed.step_means_m3s() if observed else None,
        )

    def _point(self, name: str | None) -> Point:
        if name is None:
            return max(self._points.values(), key=lambda point: point.basin.area_km2)
        if name not in self._points:
            raise InputError(f"There is no point '{name}'. {suggest(str(name), self._points)}")
        return self._points[name]

    @cached_property
    def _upstream(self) -> dict[str, Upstream]:
        return {name: self._reaching(point.cell) for name, point in self._points.items()}

    @cached_property
    def _pools(self) -> dict[str, DamFlood]:
        return {
            site.what.name: DamFlood.at(site, self._reaching(site.cell)) for site in self._run.dams
        }

    @cached_property
    def _dam_figures(self) -> dict[str, dict[str, Any]]:
        return {name: pool.figures(self._axis) for name, pool in self._pools.items()}

    def _reaching(self, cell: int) -> Upstream:
        """If the rain depends on the basin, as with an areal factor, this one is run again."""
        job = self._run.job([cell])
        if job.rains[0] is self._run.model.rain:
            return self._solution.upstream_of(cell)
        return next(solve_job(job))

    def _figures(self, point: Point) -> dict[str, Any]:
        basin, above = point.basin, self._upstream[point.name]
        flow_m3s = above.flow_m3s
        figures: dict[str, Any] = {
            "x": basin.x,
            "y": basin.y,
            "snap_distance_m": basin.snap_distance_m,
            "area_km2": basin.area_km2,
            "rain_mm": self._in_mm(float(above.rain_m3.sum()), point.name),
            "net_rain_mm": self._in_mm(above.net_rain_m3, point.name),
            "peak_m3s": float(flow_m3s.max()),
            "peak_time": self._axis.stamps[flow_m3s.argmax()].isoformat(),
            "volume_m3": float(flow_m3s.sum()) * self._axis.step_s,
            **lags_hours(above, self._run.model, point.cell)._asdict(),
        }
        if point.observed and len(pairs := point.observed.paired_with(flow_m3s)) >= 2:
            figures |= scores(*pairs.reset_index().to_numpy().T)
        return figures

    def _in_mm(self, volume_m3: Any, name: str) -> Any:
        return volume_m3 / (self._points[name].basin.area_km2 * 1000)

    def _table(self, columns: dict[str, Floats]) -> pd.DataFrame:
        return pd.DataFrame(columns, self._axis.stamps)
