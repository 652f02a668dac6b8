"""Lists, and NumPy and Dask arrays."""

import decimal
import numbers
import reprlib
from typing import Any

import numpy as np

from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel
from tdfast._support import checks
from tdfast._support.extras import is_instance

NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)
_KIND_NAMES = {"c": "complex numbers", "M": "dates", "m": "durations", "U": "text", "S": "text", "T": "text"}


def is_missing(value: Any) -> bool:
    """Whether an object stands for a missing number."""
    return value is None or value is np.ma.masked or type(value).__name__ == "NAType"


def _from_objects(values: Any, name: str) -> Any:
    items = np.ma.filled(values, np.nan).ravel()
    odd = {kind for kind in set(map(type, items)) if not issubclass(kind, NUMBERS) or kind.__name__ == "timedelta64"}
    if odd:
        for item in items:
            if type(item) in odd and not is_missing(item):
                raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(item)}")
        items = np.array([np.nan if type(item) in odd else item for item in items], dtype=object)
    try:
        return items.astype(np.float64).reshape(values.shape)
    except OverflowError:
        raise ValueError(f"{name} must hold numbers that fit in a float64") from None


def _check_kind(dtype: Any, name: str) -> None:
    if dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, got {_KIND_NAMES.get(dtype.kind, 'records')} ({dtype})")


def _with_its_mask(x: Any) -> Any:
    """A NumPy masked array for one of netCDF4 or astropy, whose mask `np.asarray` would drop."""
    if type(x) is np.ndarray or isinstance(x, np.ma.MaskedArray):
        return x
    if is_instance(x, "netCDF4", "Variable"):
        return x[...]
    mask = getattr(x, "mask", None)
    return np.ma.array(np.asarray(getattr(x, "unmasked", x)), mask=mask) if isinstance(mask, np.ndarray) else x


def real_array(x: Any, name: str = "x") -> Any:
    """A plain or masked array of real numbers, without a copy if `x` already is one."""
    if type(x) is np.ndarray and x.dtype.kind in "biuf":
        return x
    x = _with_its_mask(x)
    if isinstance(x, list | tuple) and any(
        hasattr(kind, "mask") or hasattr(kind, "ndim") for kind in set(map(type, x))
    ):
        rows = [_with_its_mask(row) for row in x]
        if any(isinstance(row, np.ma.MaskedArray) for row in rows):
            x = [np.ma.filled(np.ma.asarray(row, object), np.nan) for row in rows]
    try:
        values = x if isinstance(x, np.ma.MaskedArray) else np.asarray(x)
    except ValueError:
        raise ValueError(f"{name} must hold series of one length: pad the shorter ones with NaN") from None
    _check_kind(values.dtype, name)
    return _from_objects(values, name) if values.dtype.kind == "O" else values


def checked_axis(axis: Any, dimensions: int, argument: str = "axis") -> int:
    """An axis, counted from the front."""
    return checks.integer(argument, axis, -dimensions, dimensions - 1) % dimensions


def with_chains(panel: Panel, place: int) -> Panel:
    """Lay the series along one of the panel's axes end to end, as the chains of one parameter."""
    values, chains = np.moveaxis(panel.values, place, -2), panel.values.shape[place]
    if chains == 0:
        raise ValueError("x must have at least one chain along chain_axis, got none")
    shape, length = values.shape[:-2], chains * panel.length
    values = values.rechunk({len(shape): -1, len(shape) + 1: -1}) if panel.lazy else values
    return Panel(values.reshape((*shape, length)), Labels(shape), length, panel.lazy, chains=chains)


def array_panel(x: Any, axis: Any, chain_axis: Any = None) -> Panel:
    """Anything that NumPy can read, or a Dask array, which stays lazy."""
    lazy = type(x) is not np.ndarray and is_instance(x, "dask.array", "Array")
    if lazy:
        _check_kind(x.dtype, "x")
        if np.isnan(x.shape).any():
            raise ValueError("x must have known chunk sizes: call x.compute_chunk_sizes() first")
    values = x if lazy else real_array(x)
    if values.ndim == 0:
        raise ValueError(f"x must have a time axis, got the single value {reprlib.repr(x)}")
    axis = checked_axis(axis, values.ndim)
    if axis != values.ndim - 1:
        values = values.transpose(*range(axis), *range(axis + 1, values.ndim), axis)
    panel = Panel(values, Labels(values.shape[:-1], axis), values.shape[-1], lazy)
    if chain_axis is None:
        return panel
    place = checked_axis(chain_axis, values.ndim, "chain_axis")
    if place == axis:
        raise ValueError(f"chain_axis must differ from axis, the axis of the draws, got {chain_axis} for both")
    return with_chains(panel, place - (place > axis))
