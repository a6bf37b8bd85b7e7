"""What a NetCDF variable or a DataArray says of its grid, CRS and packing."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from hydrodem.formats.gis.crs import parse_crs
from hydrodem.formats.gis.stored import Stored, row_blocks
from hydrodem.support.errors import InputError, some
from hydrodem.support.files import missing_file
from hydrodem.support.given import CrsLike, DataArray, Dataset, Json

_AXES = {
    "x": ("x", "lon", "longitude", "easting", "rlon", "projection_x_coordinate", "grid_longitude"),
    "y": ("y", "lat", "latitude", "northing", "rlat", "projection_y_coordinate", "grid_latitude"),
}
_NODATA = ("_FillValue", "missing_value", "fill_value", "nodata", "nodatavals")
_KM = ("km", "kilometer", "kilometers", "kilometre", "kilometres")
_MOST_KM = 2e4  # a larger false easting or northing is in metres, whatever the axes are in


def is_netcdf(path: str) -> bool:
    return path.lower().endswith((".nc", ".nc4", ".cdf"))


@contextmanager
def open_netcdf(path: str) -> Iterator[Dataset]:
    """Still packed. After the block, the file opens again when values are needed."""
    import xarray as xr

    if not Path(path).exists():
        raise missing_file(path)
    try:
        with closing(xr.backends.NetCDF4DataStore.open(Path(path).absolute())) as store:
            # Reading text crashes the library, if the file is open elsewhere in this process.
            texts = [name for name, own in store.ds.variables.items() if own.dtype is str]
            yield xr.open_dataset(
                store, drop_variables=texts, mask_and_scale=False, decode_timedelta=False
            )
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as NetCDF: {error}") from None


def variable_of(data: Dataset, name: str) -> DataArray:
    """With the variable that holds its CRS."""
    mapping = _mapping_name(data[name])
    return (data.set_coords(mapping) if mapping in data.data_vars else data)[name]


def with_map_axes(array: DataArray, name: str) -> DataArray:
    """A DataArray whose last two dimensions are y and x."""
    for axis, words in _AXES.items():
        said = {
            dim: [str(dim), *(str(array[dim].attrs.get(key)) for key in ("axis", "standard_name"))]
            for dim in array.dims
            if dim in array.coords
        }
        if not (found := [dim for dim in said if {*map(str.lower, said[dim])} & {*words}]):
            raise InputError(
                f"{name} has no {axis} coordinate: its dimensions are {some(array.dims)}. "
                "It must lie on a regular grid of x and y, or of lon and lat."
            )
        array = array.rename({found[0]: axis})
        if str(found[0]).lower().startswith(("lon", "lat")):
            array = array.assign_coords({axis: array[axis].assign_attrs(units="degrees")})
    return array.transpose(..., "y", "x")


def in_data_array(
    array: DataArray, name: str, crs: CrsLike = None, close: Callable[[], None] = lambda: None
) -> Stored:
    """A given `crs` outranks its own. `close` lets go of its file, once values have been read."""
    array = with_map_axes(array, name)
    array = array.squeeze([dim for dim in array.dims[:-2] if array.sizes[dim] == 1])
    in_km = str(array.x.attrs.get("units")).lower() in _KM
    crs = crs or _crs_of(array, in_km)
    is_metric = (parsed := parse_crs(crs)) is None or parsed.axis_info[0].unit_name == "metre"
    transform = _transform_of(array, 1000 if in_km and is_metric else 1, name)

    def blocks(rows: slice, columns: slice) -> Iterator[np.ndarray]:
        for part in row_blocks(rows, columns.stop - columns.start):
            yield array[..., part, columns].to_numpy().view(_true_type(array))
        close()

    said = array.attrs
    nodata = [mark for key in _NODATA for mark in np.ravel(said.get(key, ())) if np.isreal(mark)]
    if _true_type(array) != array.dtype:
        nodata = list(np.array(nodata, array.dtype).view(_true_type(array)))
    scale, offset = float(said.get("scale_factor", 1)), float(said.get("add_offset", 0))
    units = str(said.get("units", ""))
    return Stored(name, array.shape, transform, crs, blocks, nodata, None, scale, offset, units)


def _true_type(array: DataArray) -> np.dtype:
    is_unsigned = str(array.attrs.get("_Unsigned")).lower() == "true" and array.dtype.kind == "i"
    return np.dtype(f"u{array.dtype.itemsize}") if is_unsigned else array.dtype


def _mapping_name(array: DataArray) -> str:
    return str(array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping", "spatial_ref"))


def _mapping(array: DataArray) -> Json:
    return dict(array[name].attrs) if (name := _mapping_name(array)) in array.coords else {}


def _crs_of(array: DataArray, in_km: bool) -> CrsLike:
    said, shifts = _mapping(array), ("false_easting", "false_northing")
    if in_km and all(abs(said.get(key, 0)) < _MOST_KM for key in shifts):
        said |= {key: 1000 * said[key] for key in shifts if key in said}
    with suppress(CRSError, KeyError):
        return CRS.from_cf(said)
    for text in (*map(said.get, ("epsg_code", "proj4", "proj4_params")), array.attrs.get("crs")):
        with suppress(CRSError):
            return CRS.from_user_input(text)
    return "EPSG:4326" if "degree" in str(array.x.attrs.get("units")).lower() else None


def _transform_of(array: DataArray, unit: float, name: str) -> Affine:
    """The coordinates outrank a GeoTransform, which sorting or cropping leaves stale."""
    said = np.array(str(_mapping(array).get("GeoTransform", "nan " * 6)).split(), float)
    terms = []
    for axis, (edge, size) in (("x", said[[0, 1]]), ("y", said[[3, 5]])):
        centres = array[axis].to_numpy().astype(float) * unit
        if centres.size < 2 and np.isnan(size):
            raise InputError(f"{name} is one pixel across, so its pixels have no known size.")
        if not np.allclose(
            centres,
            edge + size * (np.arange(centres.size) + 0.5),
            0,
            abs(np.nan_to_num(size)) / 100,
        ):
            size = (centres[-1] - centres[0]) / (centres.size - 1) if centres.size > 1 else size
            edge = centres[0] - size / 2
            rounding = 2 * unit * np.spacing(np.abs(array[axis].to_numpy()).max())
            if not size or not np.allclose(np.diff(centres), size, 0.02, rounding):
                raise InputError(f"The pixels of {name} are not evenly spaced. Regrid it first.")
        terms += [float(size), float(edge)]
    return Affine(terms[0], 0, terms[1], 0, terms[2], terms[3])
