"""The gain 1 / |A|^2 that undoes a filter A, where A comes near to 0.

A peak that is narrower than the grid would be missed or overstated by chance, so it is averaged over its cell. Between
two near frequencies A is nearly a chord from a to b, on which the mean of 1 / |A|^2 is angle(a, b) / (a x b).
"""

import math

from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper

_STRIDE = 0.15  # of the distance at which A would reach 0: a chord is then within 1% of the curve
_LEAST_STRIDE = 1e-13  # radians


@helper
def _response(taps: Floats, omega: float) -> tuple[float, float, float]:
    """The real and imaginary parts of A, and the size of its slope, by Horner's rule."""
    cosine = math.cos(omega)
    sine = math.sin(omega)
    real = imaginary = slope_real = slope_imaginary = 0.0
    for j in range(len(taps) - 1, -1, -1):
        turned = slope_real * cosine - slope_imaginary * sine + real
        slope_imaginary = slope_real * sine + slope_imaginary * cosine + imaginary
        slope_real = turned
        turned = real * cosine - imaginary * sine + taps[j]
        imaginary = real * sine + imaginary * cosine
        real = turned
    return real, imaginary, math.sqrt(slope_real * slope_real + slope_imaginary * slope_imaginary)


@helper
def mean_gain(taps: Floats, frequency: float, cell: float) -> float:
    """Over a cell around a frequency, both in cycles."""
    width = max(2 * math.pi * cell, _LEAST_STRIDE)
    centre = 2 * math.pi * frequency
    covered = area = 0.0
    real, imaginary, slope = _response(taps, centre - width / 2)
    while covered < width:
        reach = math.sqrt(real * real + imaginary * imaginary) / max(slope, 1e-300)
        stride = max(min(_STRIDE * reach, width - covered), _LEAST_STRIDE)
        covered += stride
        next_real, next_imaginary, slope = _response(taps, centre - width / 2 + covered)
        along = max(real * next_real + imaginary * next_imaginary, 1e-300)
        tangent = (real * next_imaginary - imaginary * next_real) / along
        area += stride / along / (1 + tangent * tangent / 3)
        real = next_real
        imaginary = next_imaginary
    return area / covered
