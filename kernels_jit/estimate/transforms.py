"""Fourier sums of a few coefficients, at any frequencies."""

from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import loop
from kernels_jit.runtime.simd import LANES, load, splat, store


@loop
def fourier_rows(
    terms: Floats, counts: Integers, cosines: Floats, sines: Floats, real: Floats, imaginary: Floats
) -> None:
    """Write the sum of each row's first so many terms[k] z^k by Horner's rule, where z has those cosines and sines.

    They and the rows of the output must fill whole vectors.
    """
    for row in range(len(counts)):
        for f in range(0, len(cosines), LANES):
            cosine = load(cosines, f)
            sine = load(sines, f)
            x = y = splat(0.0)
            for k in range(counts[row] - 1, -1, -1):
                x, y = x * cosine - y * sine + terms[row, k], x * sine + y * cosine
            store(real[row], f, x)
            store(imaginary[row], f, y)
