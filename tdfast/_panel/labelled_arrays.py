"""xarray's DataArrays and Datasets."""

import warnings
from typing import Any

from tdfast._panel.arrays import array_panel
from tdfast._panel.datasets import dataset_panel
from tdfast._panel.labels import XarrayLabels
from tdfast._panel.panel import Clock, Panel
from tdfast._panel.timeline import XarrayTimeline
from tdfast._panel.times import is_dated
from tdfast._panel.units import declared_seconds, names_times
from tdfast._support import checks
from tdfast._support.alerts import warn
from tdfast._support.extras import is_instance, require

_ENCODINGS = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def _axis_number(x: Any, argument: str, axis: Any) -> Any:
    return x.get_axis_num(checks.choice(argument, axis, x.dims)) if isinstance(axis, str) else axis


def _decoded(x: Any) -> Any:
    """Its values, with any codes for missing and any packing that its attributes still declare undone."""
    declared = {name: x.attrs[name] for name in _ENCODINGS if name in x.attrs}
    if not declared or x.dtype.kind not in "iuf":
        return x.data
    xarray = require("xarray", "xarray")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xarray.SerializationWarning)  # of several codes, which are all decoded
        return xarray.decode_cf(xarray.Dataset({"": (x.dims, x.data, declared)}))[""].data


def _array_panel(x: Any, axis: Any, chain_axis: Any) -> tuple[Panel, Any]:
    """The panel, and the name of its time dimension."""
    axis, chain_axis = _axis_number(x, "axis", axis), _axis_number(x, "chain_axis", chain_axis)
    panel, dimension = array_panel(_decoded(x), axis, chain_axis), x.dims[axis]
    if chain_axis is not None:
        x = x.isel({x.dims[chain_axis]: 0}, drop=True)
    return panel._replace(labels=XarrayLabels(x, dimension), timeline=XarrayTimeline(x, dimension)), dimension


def _clock_of(x: Any, dimension: Any, named: bool) -> Clock | None:
    dated = [name for name in x.dims if name in x.coords and is_dated(x[name].values) and x.sizes[name] > 1]
    if dated and dimension not in dated and not named:
        warn(f"the series run along {dimension!r}, but the dates along {dated[0]!r}: if so, pass axis={dated[0]!r}")
    if dimension not in x.coords:
        return None
    times = x[dimension].values
    units = str(x[dimension].attrs.get("units", "")) if times.dtype.kind in "iuf" else ""
    certain = times.dtype.kind == "m" or is_dated(times) or names_times(dimension) or declared_seconds(units) > 0
    return Clock(times, f"coordinate {dimension!r}", dimension, certain=certain, units=units)


def _dimension(x: Any, argument: str, axis: Any) -> Any:
    """A Dataset's dimensions have no order, so a number counts only if every variable has the same one there."""
    if axis is None or isinstance(axis, str):
        return axis and checks.choice(argument, axis, list(x.dims))
    arrays = [array for array in x.data_vars.values() if array.ndim]
    found = {array.dims[axis] if -array.ndim <= axis < array.ndim else None for array in arrays}
    if len(found) != 1 or None in found:
        raise ValueError(f"{argument} must name one of the Dataset's dimensions {list(x.dims)}, got {axis!r}")
    return found.pop()


def xarray_panel(x: Any, axis: Any, chain_axis: Any) -> Panel:
    """Axes may be given by name. Of a Dataset, it takes the variables of numbers that have those dimensions."""
    if is_instance(x, "xarray", "DataArray"):
        panel, dimension = _array_panel(x, axis, chain_axis)
    else:
        x = x.to_dataset() if is_instance(x, "xarray", "DataTree") else x
        dimension, chains = _dimension(x, "axis", axis), _dimension(x, "chain_axis", chain_axis)
        panels = {
            name: _array_panel(array, dimension, chains)[0]
            for name, array in x.data_vars.items()
            if {dimension, chains} <= {None, *array.dims} and array.dtype.kind in "biuf"
        }
        if not panels:
            raise TypeError(f"x must have a variable of real numbers along {dimension!r}, got {list(x.data_vars)}")
        panel = dataset_panel(panels)
    return panel._replace(clock=_clock_of(x, dimension, isinstance(axis, str)))
