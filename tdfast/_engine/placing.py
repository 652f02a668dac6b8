"""Curves and positions along a loaded chunk, put back at the times of the input."""

from typing import NamedTuple

import numpy as np

from kernels_jit.primitives.placing import place_rows
from kernels_jit.records import Floats, Integers
from tdfast._engine.stages import Chunk


class Source(NamedTuple):
    """A `loaded` chunk, the input that it came from, and its `part` of the panel."""

    part: slice
    raw: Floats
    bounds: Integers
    loaded: Chunk

    def place(self, curves: Floats, out: Floats, centred: bool = False) -> None:
        """Write curves to their rows of `out`, in the data's units. Those that are `centred` get the series' mean."""
        place_rows(curves, self.loaded.series, self.raw, self.bounds, centred, out[self.part])

    def positions(self, rows: Integers, places: Integers) -> Integers:
        """The index in the input of each place along a row, whose missing ends and closed gaps it did not count."""
        series, start, stop = self.loaded.series, self.bounds[0], self.bounds[len(self.loaded.series)]
        if series["missing"].any() or series["nobs"].sum() == stop - start or not len(rows):
            return np.asarray(series["first"][rows] + places)
        present, starts = start + np.flatnonzero(~np.isnan(self.raw[start:stop])), self.bounds[rows]
        return np.asarray(present[np.searchsorted(present, starts) + places] - starts)
