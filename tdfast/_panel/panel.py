"""Series, with the labels that their results get."""

from typing import Any, NamedTuple

from kernels_jit.records import Floats, Integers
from tdfast._panel.labels import Labels


class Ragged(NamedTuple):
    """Series of unequal lengths, end to end: number i is values[bounds[i] : bounds[i + 1]]."""

    values: Floats
    bounds: Integers


class Panel(NamedTuple):
    """`values` is `Ragged`, or a NumPy or Dask array of real numbers with time last. It is never written to."""

    values: Any
    labels: Labels
    length: int
    lazy: bool = False
