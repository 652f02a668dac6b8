"""Sums over a series whose gaps are NaN."""

import math

from kernels_jit.primitives.fft import Fourier
from kernels_jit.primitives.lags import fourier_for, lagged_products
from kernels_jit.primitives.series import rescale, seal, sum_of
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, store, total, where_present
from kernels_jit.runtime.workspace import Workspace, buffer, part


class PairWork(Workspace):
    """For series of up to `length` values that may have gaps; 0 if none can."""

    present: Floats = buffer()
    pairs: Floats = buffer()
    fourier: Fourier = part(Fourier)

    def __init__(self, length: int, lags: int) -> None:
        super().__init__(present=length, pairs=lags, fourier=fourier_for(lags))


@helper
def centre_present(values: Floats, count: int) -> None:
    """Subtract the mean of what is present."""
    sums = present = splat(0.0)
    for t in range(0, count, LANES):
        vector = load(values, t)
        sums += where_present(vector, vector)
        present += head(where_present(vector, 1.0), count - t)
    rescale(values, count, total(sums) / total(present), 1.0)


@helper
def pairwise_products(values: Floats, count: int, lags: int, out: Floats, work: PairWork) -> float:
    """Write the lagged products as if no pair were missing: their mean over those present, times count - k.

    Gaps in `values` become zero. A lag with no pair gives NaN. Returns how many values are present.
    """
    for t in range(0, count, LANES):
        vector = load(values, t)
        store(work.present, t, where_present(vector, 1.0))
        store(values, t, where_present(vector, vector))
    seal(work.present, count)
    lagged_products(values, count, lags, out, 0, work.fourier)
    lagged_products(work.present, count, lags, work.pairs, 0, work.fourier)
    for k in range(lags):
        out[k] = out[k] * (count - k) / work.pairs[k] if work.pairs[k] > 0.5 else math.nan
    return sum_of(work.present, count)
