"""How fast a kernel leaves its value at one end of [0, 1], declared or found numerically."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats
from tdfast._support import checks
from tdfast._support.storing import stored

_DISTANCES = 1 - (1 - 0.3 * 2.0 ** (-np.arange(140) / 4))  # each is exact when taken from 1
_NOISE_FLOOR = 1e-9  # below it rounding spoils the seventh digit of a change


@stored
class End(NamedTuple):
    """The change at distance t is about `flatness * t ** exponent`, or zero up to `flat_width`."""

    exponent: float
    flatness: float
    flat_width: float = 0.0


def _flat_width(change: Callable[[Floats], Floats]) -> float:
    grid = np.linspace(0, 1, 1025)[1:]
    moved = np.abs(change(grid)) > 1e-15
    moved[-1] = True
    high = float(grid[moved.argmax()])
    low = high - grid[0]
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if abs(change(np.array([middle]))[0]) > 1e-15 else (middle, high)
    return round(float(low), 12)


def _exponent(change: Callable[[Floats], Floats], changes: Floats) -> float | None:
    width = _flat_width(change)
    # A high power also rounds to zero near the end, but does not then set in at once.
    if width > 1e-3 and abs(change(np.array([min(1.1 * width, 1.0)]))[0]) > _NOISE_FLOOR:
        return math.inf
    usable = np.flatnonzero(np.abs(changes) > _NOISE_FLOOR)[-5:]
    if len(usable) < 3:
        return None
    slopes = np.diff(np.log(np.abs(changes[usable]))) / np.diff(np.log(_DISTANCES[usable]))
    limit = float(np.polyfit(_DISTANCES[usable[1:]] / _DISTANCES[usable[0]], slopes, 1)[-1])
    return round(limit) if limit > -0.5 and abs(limit - round(limit)) < 0.03 else None


def describe_end(end: str, change: Callable[[Floats], Floats], exponent: Any, flatness: Any) -> End:
    """Complete what was declared of the origin or the boundary."""
    changes = change(_DISTANCES)
    if exponent is None:
        exponent = _exponent(change, changes)
    if exponent is None or (exponent == 0 and end == "origin"):
        raise ValueError(
            f"kernel does not behave like a whole power of t at its {end}: "
            f"declare it with td.theory.Kernel(function, {end}_exponent=..., {end}_flatness=...)"
        )
    if exponent == math.inf:
        width = _flat_width(change)
        if width <= 1e-3:
            raise ValueError(f"{end}_exponent must be finite for a kernel that is not flat there, got inf")
        return End(math.inf, 0.0, width)
    if exponent != 0 or end == "origin":
        checks.real(f"{end}_exponent", exponent, 0, 17)
    if flatness is None:
        usable = np.flatnonzero(np.abs(changes) > _NOISE_FLOOR)[-24:]
        if len(usable) < 3:
            raise ValueError(f"kernel is too flat at its {end} to measure: declare {end}_flatness")
        t = _DISTANCES[usable]
        ratios = changes[usable] / t**exponent
        # The fit goes no further from the end than it must: four decades of the change above the noise.
        near = np.abs(changes[usable]) <= max(1e4 * _NOISE_FLOOR, abs(changes[usable[-3]]))
        flatness = np.polyfit(t[near] / t[-1], ratios[near], min(4, near.sum() - 1), w=np.abs(changes[usable][near]))[
            -1
        ]
        if abs(ratios[-1] - flatness) > 0.1 * abs(flatness):
            raise ValueError(f"{end}_exponent must be the power of t that the kernel follows there, got {exponent}")
    if checks.real(f"{end}_flatness", flatness) == 0:
        raise ValueError(f"{end}_flatness must not be zero: declare the exponent at which it is not")
    return End(exponent, float(flatness))
