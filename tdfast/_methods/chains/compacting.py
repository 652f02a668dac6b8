"""Chains with their gaps closed, end to end."""

from typing import NamedTuple

import numpy as np

from kernels_jit.primitives.chains import compact_rows
from kernels_jit.records import Floats, Integers
from tdfast._run.rows import read_only


class Compact(NamedTuple):
    """The output of `compact_rows`."""

    values: Floats
    edges: Integers
    counts: Integers
    statuses: Integers


def compact(raw: Floats, bounds: Integers, count: int, chains: int, close: bool, least: int) -> Compact:
    """So many rows of `chains` each. A gap is refused unless it may `close` them."""
    values, edges = np.empty(bounds[count] - bounds[0] + 1), np.empty(count + 1, np.int64)
    counts, statuses = np.empty((2, count), np.int64)
    compact_rows(raw, bounds, chains, close, least, values, edges, counts, statuses)
    return Compact(read_only(values), edges, counts, statuses)
