"""Dask arrays: one task a block computes every field, and each field picks its part."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from tdfast._support.extras import is_instance, require

Fields = dict[str, Any]


def _in_whole_series(values: Any, width: int) -> Any:
    """Blocks of whole series, of which neither the input nor an output of `width` values a series is too large."""
    dask, last = require("dask", "dask"), values.ndim - 1
    limit = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
    if values.numblocks[-1] > 1:
        values = values.rechunk({**dict.fromkeys(range(last), "auto"), last: -1})
    sizes, fitting = list(values.chunksize[:-1]), max(limit // (8 * width), 1)
    for axis in range(last):
        sizes[axis] = max(min(sizes[axis], fitting // max(math.prod(sizes[axis + 1 :]), 1)), 1)
    return values if math.prod(values.chunksize[:-1]) <= fitting else values.rechunk((*sizes, -1))


def lazy_fields(values: Any, given: Any, job: Callable[..., Fields], width: int, summed: Any = None) -> Fields:
    """Apply `job(block, its series' flat positions, their bandwidths if given)` to blocks of whole series, lazily.

    If the values have been `summed` over time, the blocks are those of the sums.
    """
    array = require("dask.array", "dask")
    values = _in_whole_series(values, width) if summed is None else values
    last, shape = values.ndim - 1, values.shape[:-1]
    series, places = tuple(range(last)), array.zeros((), dtype=np.int64)
    for axis, sizes in enumerate(values.chunks[:-1]):
        places = places[..., None] * shape[axis] + array.arange(shape[axis], chunks=(sizes,))
    inputs = [*((values, (*series, last)) if summed is None else (summed, series)), places, series]
    if given is not None:
        inputs += [array.from_array(given.reshape(shape), values.chunks[:-1]), series]
    meta = np.empty((0,) * last, dtype=object)
    blocks = array.blockwise(job, series, *inputs, meta=meta, concatenate=True)
    fields = {}
    for name, empty in job(np.empty((0, values.shape[-1])), [], None if given is None else given[:0]).items():
        added = {last: empty.shape[1]} if empty.ndim > 1 else {}
        meta = np.empty((0,) * (last + len(added)), empty.dtype)
        pick = operator.itemgetter(name)
        fields[name] = array.blockwise(pick, (*series, *added), blocks, series, new_axes=added, meta=meta)
    return fields


def _on_block(function: Callable[[Any], Fields], block: Any, places: Any, given: None = None) -> Fields:
    return function(block)


def derived_fields(function: Callable[[Any], Fields], parts: list[Any]) -> Fields:
    """The fields that a function makes of some others, which it gets end to end along their last axis.

    They are lazy if any part is.
    """
    if not any(is_instance(part, "dask.array", "Array") for part in parts):
        return function(np.concatenate(parts, axis=-1))
    joined = require("dask.array", "dask").concatenate(parts, axis=-1)
    return lazy_fields(joined, None, functools.partial(_on_block, function), 1)
