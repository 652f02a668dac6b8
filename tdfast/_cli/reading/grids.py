"""A variable of a NetCDF file, through xarray."""

import io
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


def read_grid(source: Any, reading: Reading) -> Grid:
    """From a path or bytes. Declared fill values, and NetCDF's default one, are missing."""
    xarray = require("xarray", "netcdf")
    try:
        dataset = xarray.open_dataset(source if isinstance(source, str) else io.BytesIO(source), decode_timedelta=False)
    except ValueError as error:
        if "backend" in str(error):
            require("netCDF4", "netcdf")
        reading.note("the times could not be read as dates")
        dataset = xarray.open_dataset(source if isinstance(source, str) else io.BytesIO(source), decode_times=False)
    with dataset:
        array = _choose_variable(dataset, reading).load()
    if array.dtype.kind == "f" and (unwritten := array.values == array.dtype.type(_DEFAULT_FILL)).any():
        reading.note(
            f"{np.count_nonzero(unwritten):,} values are NetCDF's default fill value, and were taken as missing"
        )
        array = array.where(~unwritten)
    array = array.copy(data=without_codes(array.values, reading)) if reading.na_values else array
    return Grid(array, _time_dimension(array, reading))
