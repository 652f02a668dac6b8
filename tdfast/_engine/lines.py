"""The lines of a spectrum: cycles that were fitted beside the trend, and go back into the estimate.

A line has a power but no density. Each frequency of the grid stands for a cell, and gets the power that falls in it
over its width. So the area under the estimate is right wherever a line falls.
"""

from typing import Any

import numpy as np

from kernels_jit.records import Floats
from kernels_jit.runtime.simd import LANES
from tdfast._engine.stages import Chunk

DEFAULT_POINTS = 257
_COARSEST = 1 / 128  # cycles: points that lie further apart are separate questions, and not a grid


def cell_widths(cycles: Floats) -> Floats:
    """The distance to each frequency's neighbours, or that of the default grid if it has none near."""
    usual = 0.5 / (DEFAULT_POINTS - 1)
    distinct, places = np.unique(cycles, return_inverse=True)
    if len(distinct) < 2:
        return np.full(len(cycles), usual)
    spacings = np.gradient(distinct)[places]
    return np.where(spacings <= _COARSEST * (1 + 1e-9), spacings, usual)


def _densities(curves: Floats, noise: Floats, centres: Floats, cells: Floats) -> Floats:
    """2 pi f of rows of one length, averaged over the cells. The lines hold the variance that the noise lacks."""
    from scipy import fft

    n = curves.shape[1]
    size = 2 * fft.next_fast_len(n, real=True)
    powers = np.abs(fft.rfft(curves * np.hanning(n + 2)[1:-1], size)) ** 2  # the taper keeps a line from leaking far
    below = np.zeros_like(powers)
    np.cumsum(powers[:, 1:] + powers[:, :-1], axis=1, out=below[:, 1:])
    below *= (np.maximum((curves + noise).var(axis=1) - noise.var(axis=1), 0.0) / 2 / np.maximum(below[:, -1], 1e-300))[
        :, None
    ]

    def power_below(cycles: Floats) -> Floats:
        left = np.minimum((cycles * size).astype(int), size // 2 - 1)
        return np.asarray(below[:, left] + (cycles * size - left) * (below[:, left + 1] - below[:, left]))

    low = np.maximum(centres - cells / 2, 0.0)
    high = np.minimum(centres + cells / 2, 0.5)
    return np.asarray(np.maximum(power_below(high) - power_below(low), 0.0) / np.maximum(high - low, 1e-300))


def add_lines(curves: Floats, noise: Chunk, cyclic: Any, grid: Floats, values: Floats, errors: Floats) -> None:
    """Add the cycles in the rows of `curves` to the noise's spectra and their standard errors."""
    lengths = noise.series["length"] * cyclic
    scales = noise.series["scale"]
    factors, centres, cells = grid[3:6, :-LANES]
    for n in np.unique(lengths[lengths > 0]).tolist():
        rows = np.flatnonzero(lengths == n)
        lines = (
            _densities(curves[rows, :n], noise.values[rows, :n], centres, cells)
            * factors
            * scales[rows, None]
            * scales[rows, None]
        )
        # The noise at its own frequency moves a line's amplitude.
        errors[rows] = np.hypot(errors[rows], np.sqrt(2 * lines) * np.sqrt(values[rows] / np.maximum(n * cells, 1.0)))
        values[rows] += lines
