"""Dask arrays: one task a block computes every field, and each field picks its part."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from tdfast._support.extras import require

Fields = dict[str, Any]


def lazy_fields(values: Any, given: Any, job: Callable[..., Fields]) -> Fields:
    """Apply `job(block, its bandwidths if given)` to blocks of whole series, lazily."""
    array = require("dask.array", "dask")
    last = values.ndim - 1
    if values.numblocks[-1] > 1:
        values = values.rechunk({**dict.fromkeys(range(last), "auto"), last: -1})
    series = tuple(range(last))
    inputs = [values, (*series, last)]
    if given is not None:
        inputs += [array.from_array(given.reshape(values.shape[:-1]), values.chunks[:-1]), series]
    meta = np.empty((0,) * last, dtype=object)
    blocks = array.blockwise(job, series, *inputs, meta=meta, concatenate=True)
    fields = {}
    for name, empty in job(np.empty((0, values.shape[-1])), None if given is None else given[:0]).items():
        added = {last: empty.shape[1]} if empty.ndim > 1 else {}
        meta = np.empty((0,) * (last + len(added)), empty.dtype)
        pick = operator.itemgetter(name)
        fields[name] = array.blockwise(pick, (*series, *added), blocks, series, new_axes=added, meta=meta)
    return fields
