"""A variable of a NetCDF file, through xarray."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from tdfast._cli.reading.cells import without_codes
from tdfast._cli.reading.roles import names_a_time
from tdfast._cli.reading.settings import Reading
from tdfast._panel.times import is_dated
from tdfast._support.extras import require

_DEFAULT_FILL = 9.969209968386869e36


class Grid(NamedTuple):
    """A DataArray, and the name of its time dimension."""

    array: Any
    time: Any


def _choose_variable(dataset: Any, reading: Reading) -> Any:
    bounds = {array.attrs.get("bounds", array.encoding.get("bounds")) for array in dataset.variables.values()}
    names = [name for name, array in dataset.data_vars.items() if array.ndim and array.dtype.kind in "biuf"]
    names = [name for name in names if name not in bounds and not str(name).endswith(("_bnds", "_bounds"))]
    if reading.variable is None and len(names) == 1:
        reading.variable = names[0]
    if reading.variable not in dataset.variables:
        raise ValueError(f"--variable must be one of {names}, got {reading.variable!r}")
    return dataset[reading.variable]


def _time_dimension(array: Any, reading: Reading) -> Any:
    if reading.time is not None and reading.time not in array.dims:
        raise ValueError(f"--time must be one of the dimensions {list(array.dims)}, got {reading.time!r}")
    dated = [name for name in array.dims if name in array.coords and is_dated(array[name].values)]
    found = [reading.time] if reading.time else dated or [name for name in array.dims if names_a_time(str(name))]
    if len(found) != 1 and array.ndim > 1:
        raise ValueError(f"--time must name the dimension of time among {list(array.dims)}")
    return (found or array.dims)[0]


def _decoded(file: Any, reading: Reading) -> Any:
    xarray = require("xarray", "netcdf")
    store = xarray.backends.NetCDF4DataStore(file)
    try:
        return xarray.open_dataset(store, decode_timedelta=False)
    except ValueError:
        reading.note("the times could not be read as dates")
        return xarray.open_dataset(store, decode_times=False)


def read_grid(source: Any, reading: Reading) -> Grid:
    """From a path or bytes. What netCDF4 masks is missing: fill values, declared or not, and values out of range."""
    netcdf = require("netCDF4", "netcdf")
    file = netcdf.Dataset(source) if isinstance(source, str) else netcdf.Dataset("input", memory=bytes(source))
    with _decoded(file, reading) as dataset:
        array = _choose_variable(dataset, reading).load()
        variable = file.variables[reading.variable]
        variable.set_auto_maskandscale(True)
        with warnings.catch_warnings():  # of attributes that do not fit the variable's type, and are not used
            warnings.simplefilter("ignore")
            masked = np.ma.getmaskarray(variable[...])
    undeclared = (masked | (array.values == np.float32(_DEFAULT_FILL))) & array.notnull().values
    if undeclared.any():
        count = np.count_nonzero(undeclared)
        reading.note(
            f"{count:,} values are NetCDF's default fill value or outside the valid range, and were taken as missing"
        )
        array = array.copy(data=np.where(undeclared, np.nan, array.values))
    array = array.copy(data=without_codes(array.values, reading)) if reading.na_values else array
    return Grid(array, _time_dimension(array, reading))
