"""The pictures on the page's map, and the plane in km that they lie on."""

import base64
import io
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize, to_hex
from numpy.typing import ArrayLike
from PIL import Image

from hydrodem.basins.measures import Measures
from hydrodem.basins.plots import shading
from hydrodem.engine.flood import Flood
from hydrodem.engine.inputs import Run
from hydrodem.processes.rain.field import fill_rain, prepare_rain
from hydrodem.support.arrays import Floats, Ints
from hydrodem.support.given import Json
from hydrodem.support.lanes import LANES
from hydrodem.terrain.concentration import Surface
from hydrodem.terrain.grouped_units import Units
from hydrodem.terrain.network import Network

MOST_PIXELS = 900  # along a side
MOST_STORM_VALUES, MOST_STORM_PIXELS = 500_000, 110
COLOURS = 32


@dataclass(frozen=True, eq=False)
class Plane:
    """A window of the terrain around a network, in km east and north of its corner."""

    network: Network

    @cached_property
    def window(self) -> tuple[slice, slice]:
        """Nearly square, so that it fills the map."""
        grid, shape = self.network.drainage.grid, self.network.footprint.grid.shape
        rows, columns = (
            grid.around(*self.network.window, 2 + (int(1.3 * max(shape)) - own) // 2)[axis]
            for axis, own in enumerate(shape)
        )
        return rows, columns

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.network.drainage.grid.window(*self.window).shape

    @cached_property
    def cell_km(self) -> tuple[float, float]:
        sizes = self.network.drainage.grid.sizes[:2]
        width_km, height_km = (float(own[self.window[0]].mean()) / 1000 for own in sizes)
        return width_km, height_km

    def km(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """From the terrain's CRS."""
        grid = self.network.drainage.grid.window(*self.window)
        west, south, _, _ = grid.bounds
        across = (np.asarray(x) - west) / grid.transform.a
        up = (south - np.asarray(y)) / grid.transform.e
        return across * self.cell_km[0], up * self.cell_km[1]

    def blocks(self, most: int) -> tuple[int, Ints, Ints]:
        """The side of a pixel in cells, with each cell's row and column of pixels."""
        side = math.ceil(max(self.shape) / most)
        rows, columns = np.divmod(self.network.cells, self.network.drainage.grid.shape[1])
        return side, (rows - self.window[0].start) // side, (columns - self.window[1].start) // side

    def size(self, side: int) -> tuple[int, int]:
        return math.ceil(self.shape[0] / side), math.ceil(self.shape[1] / side)

    def extent_km(self, side: int) -> tuple[float, float, float]:
        """The top, width and height of a picture with such pixels."""
        (rows, columns), (width_km, height_km) = self.size(side), self.cell_km
        return self.shape[0] * height_km, columns * side * width_km, rows * side * height_km


def relief(plane: Plane) -> str:
    side = plane.blocks(MOST_PIXELS)[0]
    heights_m = plane.network.drainage.dem(*plane.window)[::side, ::side]
    return relief_picture(heights_m, *(1000 * side * km for km in plane.cell_km))


def relief_picture(heights_m: Floats, width_m: float, height_m: float) -> str:
    light = shading(heights_m, width_m, height_m)
    grey = np.where(np.isnan(heights_m), 255, 110 + 145 * light).astype(np.uint8)
    return as_address(Image.fromarray(grey), "JPEG")


def layers(plane: Plane, flood: Flood) -> dict[str, Json]:
    """Each layer's picture, and the colours and ends of its legend."""
    fine = plane.network

    def own(values: Floats, is_flow: bool = False) -> Floats:
        return flood.run.network.paint(values, is_flow=is_flow).values.reshape(-1)[
            fine.footprint.cells
        ]

    hours = []
    for outlet in np.flatnonzero(fine.downstream < 0).tolist():
        above = fine.upstream_of(outlet)
        alone = Network(
            fine.drainage, fine.cells[above], np.maximum(fine.downstream[above] - outlet, -1)
        )
        hours.append(Measures(alone).isochrones_hours("kirpich", Surface()))
    slope, peak_m3s = Measures(fine).slope, own(flood.solution.cells.peak_m3s, True)
    highest_m3s = float(peak_m3s.max()) or 1.0
    return {
        "rain_total": _layer(plane, own(flood.solution.cells.rain_mm), "YlGnBu", Normalize()),
        "isochrones": _layer(plane, np.concatenate(hours), "viridis_r", Normalize(0)),
        "slope": _layer(plane, slope, "YlOrBr", Normalize(0, float(np.nanpercentile(slope, 99)))),
        "peak_flow": _layer(plane, peak_m3s, "magma_r", LogNorm(highest_m3s / 1e4, highest_m3s)),
    }


def _layer(plane: Plane, values: Floats, colours: str, scale: Normalize) -> Json:
    side, rows, columns = plane.blocks(MOST_PIXELS)
    pixels = np.full(plane.size(side), np.nan)
    if isinstance(scale, LogNorm):  # a river must not fall between pixels
        np.fmax.at(pixels, (rows, columns), np.maximum(values, scale.vmin or 0))
    else:
        pixels[rows, columns] = values
    scale.autoscale_None(np.ma.masked_invalid(values))
    shade = np.clip(np.ma.filled(scale(np.ma.masked_invalid(pixels)), 0) * COLOURS, 0, COLOURS - 1)
    picture = Image.fromarray(np.where(np.isnan(pixels), COLOURS, shade).astype(np.uint8))
    picture.putpalette(
        colormaps[colours](np.linspace(0, 1, COLOURS + 1), bytes=True)[:, :3].tobytes()
    )
    return {
        "url": as_address(picture, "PNG", transparency=COLOURS),
        "colours": palette(colours),
        "ticks": [float(tick) for tick in scale.inverse(np.linspace(0, 1, 3))],
    }


def palette(name: str, first: float = 0.0) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(first, 1, COLOURS))]


def storm_frames(plane: Plane, run: Run, steps: int) -> tuple[int, Ints, Floats]:
    """The side of a coarse pixel; those in the basins, counted from the south; and their rain."""
    most = int(np.clip(math.sqrt(2 * MOST_STORM_VALUES / steps), 8, MOST_STORM_PIXELS))
    side, rows, columns = plane.blocks(most)
    height, width = plane.size(side)
    pixels, places, counts = np.unique(
        (height - 1 - rows) * width + columns, True, return_counts=True
    )
    pixels, places = (own[2 * counts >= counts.max()] for own in (pixels, places))
    cells = run.network.unit_of[places] if isinstance(run.network, Units) else places
    batches = np.resize(cells, (math.ceil(cells.size / LANES), LANES)).astype(np.int32)
    field, rain_mm = run.model.rain, np.empty((len(batches), len(run.model.rain.series), LANES))
    near = prepare_rain(field, batches.reshape(-1))
    for batch, own_mm in zip(batches, rain_mm, strict=True):
        fill_rain(field, near, batch, own_mm)
    return side, pixels, np.hstack(list(rain_mm))[: run.axis.steps, : cells.size].T


def as_address(picture: Image.Image, form: str, **options: Any) -> str:
    picture.save(file := io.BytesIO(), form, **options)
    return f"data:image/{form.lower()};base64,{base64.b64encode(file.getvalue()).decode()}"
