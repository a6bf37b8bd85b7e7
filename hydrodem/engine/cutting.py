"""One sub-basin as a model of its own, which is all that a worker needs of the run."""

import numpy as np

from hydrodem.engine.model import Model
from hydrodem.engine.schedule import Tree
from hydrodem.processes.rain.field import LOOKUP
from hydrodem.processes.rain.radial import Places
from hydrodem.processes.routing.floodplain import Floodplains, rows_of
from hydrodem.processes.runoff.losses.law import Demand
from hydrodem.support.arrays import Floats, Ints
from hydrodem.terrain.tree import add_downstream


def cut_out(model: Model, outlet: int, entering: Ints) -> tuple[Model, Ints]:
    """The model of the cells from `outlet` up to the outlets `entering` it, and those cells.

    They keep their order, and so does every sum. Each tributary is left as one cell, which ends
    a sub-basin of the new tree.
    """
    tree, rain, snow, soil = model.tree, model.rain, model.snow, model.soil
    firsts = np.append(outlet, entering + tree.upstream_cells[entering])
    ends = np.append(entering + 1, outlet + tree.upstream_cells[outlet])
    cells = np.concatenate([np.arange(*run) for run in zip(firsts, ends, strict=True)])
    downstream = np.searchsorted(cells, tree.downstream[cells]).astype(np.int32)
    downstream[tree.downstream[cells] < outlet] = -1
    upstream_cells = add_downstream(downstream, np.ones(cells.size, np.int32))
    upstream_cells[0] = cells.size  # also of small basins that share it

    def own(values: np.ndarray) -> np.ndarray:
        return values[cells] if len(values) > 1 else values

    if rain.rule == LOOKUP:
        series, source = _columns_taken(rain.series, own(rain.source))
        rain = rain._replace(series=series, source=source)
    return model._replace(
        tree=Tree(downstream, upstream_cells, np.searchsorted(cells, entering)),
        area_m2=own(model.area_m2),
        rain=rain._replace(cells=Places._make(map(own, rain.cells)), factor=own(rain.factor)),
        snow=snow._replace(
            warming_c=own(snow.warming_c),
            initial_mm=own(snow.initial_mm),
            melt_mm_per_c=own(snow.melt_mm_per_c),
        ),
        soil=soil._replace(
            parameters=tuple(map(own, soil.parameters)),
            initial_mm=own(soil.initial_mm),
            demand=Demand(*_columns_taken(soil.demand.depth_mm, own(soil.demand.source))),
        ),
        recession=model.recession._replace(zone=own(model.recession.zone)),
        reaches=model.reaches.at(cells),
        floodplains=_floodplains_at(model.floodplains, cells),
        initial_flow_m3s=own(model.initial_flow_m3s),
        works=(),
        warmed=own(model.warmed),
    ), cells


def _columns_taken(series: Floats, source: Ints) -> tuple[Floats, Ints]:
    """Of a grid's series, only those of the pixels over these cells."""
    taken, place = np.unique(source, return_inverse=True)
    if taken.size == series.shape[1]:
        return series, source
    return series.take(taken, axis=1), place.astype(source.dtype)


def _floodplains_at(plains: Floodplains, cells: Ints) -> Floodplains:
    if not plains.spread.size:
        return plains
    rivers = np.flatnonzero(plains.row_of[cells] >= 0)
    rows = plains.row_of[cells[rivers]]
    return Floodplains(
        rows_of(rivers, cells.size),
        plains.flow_m3s[rows],
        plains.storage_m3[rows],
        plains.spread[rows],
    )
