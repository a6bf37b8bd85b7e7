"""Rain interpolated between gauges."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hydrodem.arrays import Bools, Floats
from hydrodem.errors import InputError, check_choice, collect_warnings, some, warn
from hydrodem.gis.crs import CrsLike, crs_name, move_points
from hydrodem.rain.depths import Pieces, gauge_pieces, warn_if_unheard_of
from hydrodem.rain.field import NEAREST, RADIAL, RainField
from hydrodem.rain.nearest import inverse_distance
from hydrodem.rain.radial import BASES, fit_surfaces, length_scale_m
from hydrodem.rain.source import Rain
from hydrodem.records.points import Points, PointsLike, read_points
from hydrodem.records.series import SeriesLike, as_series
from hydrodem.records.text import plain
from hydrodem.records.timeaxis import TimeAxis
from hydrodem.terrain.network import Network

NEIGHBOURS = {"thiessen": 1, "idw": 6}
INTERPOLATIONS = (*NEIGHBOURS, "rbf")
FAR_M, MISPLACED_M = 50e3, 500e3  # from the basin, for the nearest gauge


class GaugeRain(Rain):
    """Rain from gauges. Where one is missing, that step is interpolated from the others.

    Parameters
    ----------
    series : path, pattern or DataFrame
        A column per gauge, of mm over the period that each stamp closes.
    gauges : path, DataFrame or GeoDataFrame
        A table of `id`, `x` and `y`, or a point layer with an `id`.
    interpolation : {"idw", "thiessen", "rbf"}
        Inverse distance squared on the six nearest gauges; the nearest; or a smooth surface.
    basis : {"multiquadric", "thin_plate", "polyharmonic", "gaussian"}
        The radial basis function, for "rbf".
    crs : optional
        The gauges' CRS, if their file names none and it is not the terrain's.
    """

    def __init__(
        self,
        series: SeriesLike,
        gauges: PointsLike,
        *,
        interpolation: str = "idw",
        basis: str = "multiquadric",
        crs: CrsLike = None,
    ) -> None:
        check_choice("interpolation", interpolation, INTERPOLATIONS)
        check_choice("basis", basis, BASES)
        self._interpolation, self._basis = interpolation, BASES.index(basis)
        with collect_warnings() as self._warnings:
            self._record = as_series(series, "The rain series")
            points = gauges if isinstance(gauges, Points) else read_points(gauges, crs)
        self._gauges = points._replace(table=_match(self._record, points))
        self._stamps = self._record.index

    def _field(self, network: Network, axis: TimeAxis, extra_steps: int) -> RainField:
        pieces = gauge_pieces(self._record, axis, extra_steps)
        gauge_x_m, gauge_y_m, near = self._positions_m(network)
        self._report_gaps(pieces, near)
        _complete_steps(pieces, gauge_x_m, gauge_y_m)
        depth_mm = pieces.step_depths_mm()
        warn_if_unheard_of(depth_mm[:, near], axis, self._record.attrs["source"])
        x_m, y_m = network.centres_m
        if self._interpolation in NEIGHBOURS:
            return RainField(
                NEAREST, depth_mm, x_m=x_m, y_m=y_m, gauge_x_m=gauge_x_m, gauge_y_m=gauge_y_m,
                neighbours=NEIGHBOURS[self._interpolation],
            )  # fmt: skip
        depth_mm, gauge_x_m, gauge_y_m = _merge_twins(depth_mm, gauge_x_m, gauge_y_m)
        scale_m = length_scale_m(gauge_x_m, gauge_y_m)
        coefficients = fit_surfaces(depth_mm, gauge_x_m, gauge_y_m, self._basis, scale_m)
        return RainField(
            RADIAL, coefficients, x_m=x_m, y_m=y_m, gauge_x_m=gauge_x_m, gauge_y_m=gauge_y_m,
            basis=self._basis, scale_m=scale_m,
        )  # fmt: skip

    def _check_totals(self, total_mm: Floats, axis: TimeAxis) -> None:
        if self._interpolation in NEIGHBOURS:
            return
        wettest_mm = np.nansum(gauge_pieces(self._record, axis, 0).depth_mm, axis=0).max()
        if total_mm.max() > 1.3 * wettest_mm + 1:
            warn(
                f"The interpolated rain reaches {total_mm.max():.0f} mm, while the wettest gauge "
                f"has {wettest_mm:.0f} mm. The surface overshoots between close gauges or beyond "
                'the last; compare with interpolation = "idw".'
            )

    def _report_gaps(self, pieces: Pieces, near: Bools) -> None:
        missing = np.isnan(pieces.depth_mm)
        gaps = pieces.steps_with(missing & ~missing.all(axis=1, keepdims=True)).sum(axis=0) * near
        if gaps.any():
            listed = (
                f"{self._record.columns[i]} ({gaps[i]:,})" for i in np.argsort(-gaps) if gaps[i]
            )
            warn(
                f"Gauges near the basin miss some of the {pieces.axis.steps:,} steps, which were "
                f"interpolated from the others: {some(listed)}."
            )

    def _positions_m(self, network: Network) -> tuple[Floats, Floats, Bools]:
        """Where the gauges are, and which are among the nearest to some part of the basin."""
        grid, (source, table, crs) = network.drainage.grid, self._gauges
        x_m, y_m = grid.in_metres(*move_points(table.x, table.y, crs, grid.crs))
        cell_x_m, cell_y_m = (centres[:: centres.size // 200 + 1] for centres in network.centres_m)
        distance_m = np.hypot(x_m[:, None] - cell_x_m, y_m[:, None] - cell_y_m)
        away_m = distance_m.min(axis=1)
        remedy = (
            f"They were read as {crs_name(crs or grid.crs)}: check `crs`, and that x is the "
            "easting or longitude."
        )
        if not np.isfinite(away_m).all():
            lost = some(table.id[~np.isfinite(away_m)])
            raise InputError(f"In {source}, {lost} cannot be placed on the terrain. {remedy}")
        nearest = f"The nearest gauge in {source} is {away_m.min() / 1000:,.0f} km from the basin."
        if away_m.min() > MISPLACED_M:
            raise InputError(f"{nearest} {remedy}")
        if away_m.min() > FAR_M:
            warn(f"{nearest} {remedy}")
        elif (astray := away_m > 2 * MISPLACED_M).any():
            warn(f"In {source}, {some(table.id[astray])} lie(s) over 1,000 km away. {remedy}")
        near = np.zeros(x_m.size, bool)
        near[
            distance_m.argsort(axis=0)[: NEIGHBOURS.get(self._interpolation, NEIGHBOURS["idw"])]
        ] = True
        return x_m, y_m, near


def _complete_steps(pieces: Pieces, x_m: Floats, y_m: Floats) -> None:
    """Where a gauge recorded part of a step, estimate the rest, so that its part is not lost."""
    missing = np.isnan(pieces.depth_mm)
    partly = (
        missing & (pieces.by_step(~missing) > 0)[pieces.step] & ~missing.all(axis=1, keepdims=True)
    )
    for gauge in np.flatnonzero(partly.any(axis=0)):
        rows = np.flatnonzero(partly[:, gauge])
        recorded_mm = np.where(missing[rows], np.nan, pieces.depth_mm[rows])
        here = x_m[gauge : gauge + 1], y_m[gauge : gauge + 1]
        pieces.depth_mm[rows, gauge] = inverse_distance(
            recorded_mm, x_m, y_m, NEIGHBOURS["idw"], *here
        )[:, 0]


def _match(record: pd.DataFrame, points: Points) -> pd.DataFrame:
    """Each column's gauge: by id, else by id or name without regard to case, accents or zeros."""

    def loose(text: str) -> str:
        return plain(text.removesuffix(".0")).removesuffix(" mm").lstrip("0")

    table = points.table
    keys: list[tuple[pd.Series, Callable[[str], str]]] = [
        (table.id, str),
        (table.id.map(loose), loose),
        (table.name.map(loose), loose),
    ]
    rows, unplaced = [], []
    for column in record.columns:
        found = (np.flatnonzero(known.to_numpy() == form(column)) for known, form in keys)
        matches = next((match for match in found if match.size), np.empty(0, int))
        if matches.size > 1:
            raise InputError(f"{points.source} lists the gauge {column} more than once.")
        if matches.size and table[["x", "y"]].iloc[matches[0]].notna().all():
            rows.append(matches[0])
        else:
            unplaced.append(column)
    if unplaced:
        raise InputError(
            f"The gauge(s) {some(unplaced)} of {record.attrs['source']} have no coordinates in "
            f"{points.source}. Give their x and y there, or remove their columns."
        )
    return table.iloc[rows]


def _merge_twins(depth_mm: Floats, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Average the gauges that share a site: no surface passes through two values at one point."""
    first_near = (np.hypot(x_m[:, None] - x_m, y_m[:, None] - y_m) < 100).argmax(axis=1)
    sites = np.unique(first_near)
    means_mm = pd.DataFrame(depth_mm.T).groupby(first_near).mean().to_numpy().T
    return means_mm, x_m[sites], y_m[sites]
