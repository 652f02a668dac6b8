"""One long series in blocks, so that threads can share it and nothing of its size is allocated."""

import math

from kernels_jit.compiler import loop
from kernels_jit.differences import apply_filter
from kernels_jit.estimate import begin, conclude
from kernels_jit.lags import lagged_products
from kernels_jit.pilots import pilot_bandwidths, pilot_design
from kernels_jit.records import Floats, Records
from kernels_jit.scratch import carve
from kernels_jit.series import ROUNDING, copy_shifted, rescale
from kernels_jit.smoothing import smooth
from kernels_jit.windows import grid_size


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
    memory: Floats,
    states: Records,
    out: Floats,
) -> tuple[float, float]:
    """Write the lagged products of the differences that start in raw[:owned], `step` of them at a time.

    Values are taken as (raw - origin - centre) / scale. Returns the sum of raw[:owned] - origin, and the
    largest magnitude of raw - origin.
    """
    state, lags, reach = states[0], len(out), (len(sequence) - 1) * lag
    work = carve(memory, step + lags + reach, lags, 0)
    state.fft_size = 0
    for k in range(lags):
        out[k] = 0.0
    block_sum = spread = 0.0
    for start in range(0, owned, step):
        size = min(step, owned - start)
        part = raw[start : start + size + lags + reach]
        part_sum, part_spread = copy_shifted(part, origin, work.series)
        for t in range(size, len(part)):
            part_sum -= work.series[t]
        block_sum += part_sum
        spread = max(spread, part_spread)
        if len(part) <= reach:
            continue
        if centre != 0 or scale != 1:
            rescale(work.series, len(part), centre, 1 / scale)
        length = apply_filter(work.series, len(part), sequence, lag, work.series)
        ahead = int(part.ctypes.data) + 8 * len(part)
        lagged_products(work.series, length, lags, work.products, ahead, work.fft, state)
        for k in range(lags):
            out[k] += work.products[k]
        if length > size:  # pairs that start in the overlap belong to the next step
            lagged_products(work.series[size:], length - size, lags, work.products, ahead, work.fft, state)
            for k in range(lags):
                out[k] -= work.products[k]
    return block_sum, spread


@loop
def pilot_lags(plans: Records, count: int) -> tuple[int, int]:
    """The differencing lag and the number of products that the plan's pilot needs."""
    return pilot_design(plans[0], count)


@loop
def bandwidth_from_products(products: Floats, count: int, plans: Records, grid: Floats, memory: Floats) -> int:
    """The plug-in bandwidth from the pilot's summed `block_products`."""
    work = carve(memory, 0, len(products), grid_size(grid))
    for k in range(len(products)):
        work.products[k] = products[k]
    pilot_bandwidths(plans[0], count, grid, work)
    return int(work.keys[0])


@loop
def estimate_from_products(
    products: Floats,
    count: int,
    lag: int,
    scale: float,
    magnitude: float,
    plans: Records,
    pieces: Floats,
    grid: Floats,
    memory: Floats,
    states: Records,
    summaries: Records,
    estimates: Floats,
    errors: Floats,
) -> None:
    """Finish a series of `count` values from its summed `block_products`."""
    plan, state, summary = plans[0], states[0], summaries[0]
    work = carve(memory, 0, len(products), grid_size(grid))
    for k in range(len(products)):
        work.products[k] = products[k]
    state.count, state.scale, state.rounding = count, scale, ROUNDING * magnitude / scale
    begin(summary, count, len(products))
    sequence = plan.sequences[0][: plan.order + 1]
    status = smooth(
        plan, pieces, grid, sequence, count - plan.order * lag, math.nan, work, state, summary, estimates, errors, None
    )
    conclude(summary, status, estimates, errors)
