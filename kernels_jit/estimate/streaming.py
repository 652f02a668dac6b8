"""One long series in blocks, so that threads can share it and nothing of its size is allocated."""

from kernels_jit.estimate.fused import EstimateWork
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.lags import lagged_products
from kernels_jit.primitives.loading import copy_shifted
from kernels_jit.primitives.series import rescale
from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import loop


@loop
def block_products(
    raw: Floats,
    owned: int,
    step: int,
    origin: float,
    centre: float,
    scale: float,
    sequence: Floats,
    lag: int,
    work: EstimateWork,
    out: Floats,
) -> tuple[float, float]:
    """Write the lagged products of the differences that start in raw[:owned], `step` of them at a time.

    Values are taken as (raw - origin - centre) / scale. Returns the sum of raw[:owned] - origin, and the
    largest magnitude of raw - origin.
    """
    values, lags, reach = work.differences, len(out), (len(sequence) - 1) * lag
    for k in range(lags):
        out[k] = 0.0
    block_sum = spread = 0.0
    for start in range(0, owned, step):
        size = min(step, owned - start)
        part = raw[start : start + size + lags + reach]
        part_sum, part_spread = copy_shifted(part, origin, values)
        for t in range(size, len(part)):
            part_sum -= values[t]
        block_sum += part_sum
        spread = max(spread, part_spread)
        if len(part) <= reach:
            continue
        if centre != 0 or scale != 1:
            rescale(values, len(part), centre, 1 / scale)
        length = apply_filter(values, len(part), sequence, lag, values)
        ahead = int(part.ctypes.data) + 8 * len(part)
        lagged_products(values, length, lags, work.products, ahead, work.fourier)
        for k in range(lags):
            out[k] += work.products[k]
        if length > size:  # pairs that start in the overlap belong to the next step
            lagged_products(values[size:], length - size, lags, work.products, ahead, work.fourier)
            for k in range(lags):
                out[k] -= work.products[k]
    return block_sum, spread
