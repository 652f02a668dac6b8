"""The lines of a spectrum: cycles that were fitted beside the trend, and go back into the estimate.

A line has a power but no density. Each frequency of the grid stands for a cell, and gets the power that falls in it
over its width. So the area under the estimate is right wherever a line falls.
"""

from typing import Any

import numpy as np

from kernels_jit.records import Floats
from kernels_jit.runtime.simd import LANES
from tdfast._pipeline.loading import Chunk
from tdfast._pipeline.options import Specification

_NARROWEST = 4.0  # times 1 / n: the main lobe of the taper


def keeping_cycles(spec: Specification) -> Specification:
    """The automatic estimator fits cycles, so that they are not taken for trend, and puts them back."""
    fitted = spec.automatic and spec.detrend and not (spec.seasonal or spec.power)
    return spec._replace(find_periods=True) if fitted else spec


def _transforms(curves: Floats) -> Any:
    """Fourier's, of rows of one length. The taper keeps a line from leaking far."""
    from scipy import fft

    n = curves.shape[1]
    return fft.rfft(curves * np.hanning(n + 2)[1:-1], 2 * fft.next_fast_len(n, real=True))


def _cell_means(powers: Any, centres: Floats, cells: Floats) -> tuple[Any, Any]:
    """Of each row of a periodogram: its means over the cells, and its integral from 0 to 1/2."""
    size = 2 * (powers.shape[1] - 1)
    below = np.zeros_like(powers)
    np.cumsum((powers[:, 1:] + powers[:, :-1]) / (2 * size), axis=1, out=below[:, 1:])

    def power_below(cycles: Floats) -> Any:
        left = np.minimum((cycles * size).astype(int), size // 2 - 1)
        return below[:, left] + (cycles * size - left) * (below[:, left + 1] - below[:, left])

    low = np.maximum(centres - cells / 2, 0.0)
    high = np.minimum(centres + cells / 2, 0.5)
    return (power_below(high) - power_below(low)) / np.maximum(high - low, 1e-300), below[:, -1]


def _densities(curves: Floats, noise: Floats, centres: Floats, cells: Floats) -> Floats:
    """2 pi f of rows of one length, averaged over the cells. The lines hold the variance that the noise lacks."""
    means, integrals = _cell_means(np.abs(_transforms(curves)) ** 2, centres, cells)
    variances = np.maximum((curves + noise).var(axis=1) - noise.var(axis=1), 0.0)
    return np.asarray(np.maximum(means, 0.0) * (variances / 2 / np.maximum(integrals, 1e-300))[:, None])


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


def add_shared_lines(
    curves: Floats, noise: Chunk, pairs: Any, cycles: Floats, grid: Floats, densities: list[Any]
) -> None:
    """Add the cycles of some `pairs`, whose rows are x, y, x, y, ..., to 2 pi f of x, of y and between them.

    A line that was fitted in only one series may have a faint partner in the other's noise, so that counts too.
    """
    own, other, cross = densities
    lengths = noise.series["length"][::2] * pairs
    centres, cells = grid[4:6, :-LANES]
    sides = np.where(cycles % 1 > 0.5, -1, 1)  # the cells' centres are folded into 0 to 1/2
    for n in np.unique(lengths[lengths > 0]).tolist():
        chosen = np.flatnonzero(lengths == n)
        x, y, x_noise, y_noise = (
            _transforms(part[2 * chosen + side, :n]) for part in (curves, noise.values) for side in (0, 1)
        )
        widths = np.maximum(cells, _NARROWEST / n)
        taper = np.sum(np.hanning(n + 2) ** 2)
        xx, yy, xy, x_with_noise, noise_with_y = (
            _cell_means(first.conj() * second / taper, centres, widths)[0]
            for first, second in ((x, x), (y, y), (x, y), (x, y_noise), (x_noise, y))
        )
        own[chosen] += xx.real
        other[chosen] += yy.real
        partners = abs(noise_with_y) ** 2 / abs(other[chosen]), abs(x_with_noise) ** 2 / abs(own[chosen])
        own[chosen] += partners[0]
        other[chosen] += partners[1]
        shared = xy + x_with_noise + noise_with_y
        cross[chosen] += shared.real + 1j * sides * shared.imag
