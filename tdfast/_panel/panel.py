"""Series, with the labels that their results get."""

from typing import Any, NamedTuple

from kernels_jit.records import Floats, Integers
from tdfast._panel.labels import Labels
from tdfast._panel.timeline import Timeline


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
    timeline: Timeline | None = None
    chains: int = 1  # that lie end to end in each series

    @property
    def times(self) -> Timeline:
        """The labels of its times, which are positions unless the input had others."""
        return self.timeline or Timeline(self.length)
