"""Moments that are merged block by block, and the measures that they give."""

import math
from typing import NamedTuple

import numpy as np

from kernels_jit.records import Floats


class Moments(NamedTuple):
    """The number of values, their mean, and the sums of the second to fourth powers of their deviations."""

    size: int = 0
    mean: float = 0.0
    second: float = 0.0
    third: float = 0.0
    fourth: float = 0.0

    def about(self, point: float) -> tuple[float, float, float]:
        """Those sums for deviations from another point."""
        d = self.mean - point
        return (
            self.second + self.size * d * d,
            self.third + 3 * d * self.second + self.size * d * d * d,
            self.fourth + 4 * d * self.third + 6 * d * d * self.second + self.size * d * d * d * d,
        )

    def merged(self, other: "Moments") -> "Moments":
        """The moments of both samples."""
        size = self.size + other.size
        mean = self.mean + (other.mean - self.mean) * (other.size / max(size, 1))
        return Moments(size, mean, *(a + b for a, b in zip(self.about(mean), other.about(mean), strict=True)))

    def average(self) -> tuple[float, float]:
        """The mean and its standard error."""
        return self._with_error(self.mean, self.second)

    def mean_square(self, point: float) -> tuple[float, float]:
        """The mean squared deviation from a point, and its standard error."""
        second, _, fourth = self.about(point)
        value = second / max(self.size, 1)
        return self._with_error(value, max(fourth - second * value, 0.0))

    def _with_error(self, value: float, squares: float) -> tuple[float, float]:
        error = math.sqrt(squares / (self.size * (self.size - 1))) if self.size > 1 else math.nan
        return value if self.size else math.nan, error


def moments_of(values: Floats) -> Moments:
    """The moments of the values that are not NaN."""
    values = values[~np.isnan(values)]
    if not values.size:
        return Moments()
    deviations = values - values.mean()
    squares = deviations * deviations
    return Moments(
        len(values), *map(float, (values.mean(), squares.sum(), (squares * deviations).sum(), (squares**2).sum()))
    )
