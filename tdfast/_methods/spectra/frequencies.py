"""The grid of a spectrum: its frequencies, their cells and their scaling."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels_jit.primitives.windows import frequency_grid
from kernels_jit.records import Floats
from tdfast._support import checks

if TYPE_CHECKING:
    pass


DEFAULT_POINTS = 257
_COARSEST = 1 / 128  # cycles: points that lie further apart are separate questions, and not a grid

MAX_FREQUENCIES = 10**7


def cell_widths(cycles: Floats) -> Floats:
    """The distance to each frequency's neighbours, or that of the default grid if it has none near."""
    usual = 0.5 / (DEFAULT_POINTS - 1)
    distinct, places = np.unique(cycles, return_inverse=True)
    if len(distinct) < 2:
        return np.full(len(cycles), usual)
    spacings = np.gradient(distinct)[places]
    return np.where(spacings <= _COARSEST * (1 + 1e-9), spacings, usual)


def scaling_factors(cycles: Floats, fs: float, scaling: str) -> Floats:
    """What turns 2 pi f into the density asked for. A one-sided density is not doubled at its two ends."""
    if scaling == "angular":
        return np.full(len(cycles), 1 / (2 * math.pi))
    factors: Floats = 1 / (fs * frequency_grid(cycles)[2, : len(cycles)])
    return factors


def checked_grid(frequencies: Any, fs: Any, scaling: Any) -> tuple[Floats, float, Floats]:
    """The frequencies, `fs`, and their `frequency_grid`."""
    rate = checks.real("fs", fs, 0)
    checks.choice("scaling", scaling, ("angular", "density"))
    if frequencies is None:
        frequencies = np.linspace(0, rate / 2, DEFAULT_POINTS)
    points = checks.vector("frequencies", frequencies, 1, MAX_FREQUENCIES)
    cycles = points / rate
    return points, rate, frequency_grid(cycles, scaling_factors(cycles, rate, scaling), cell_widths(cycles))
