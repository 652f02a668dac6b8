"""Stan's effective sample size and R-hat.

They are defined by Vehtari, Gelman, Simpson, Carpenter and Buerkner in "Rank-normalization, folding, and localization:
an improved R-hat for assessing convergence of MCMC". Each chain is split in two, without its middle draw if it is odd.
"""

import math

from kernels_jit.primitives.fft import Fourier, products_by_fft, transform_size
from kernels_jit.primitives.lags import FFT_CROSSOVER, direct_products
from kernels_jit.primitives.loading import ROUNDING, power_of_two
from kernels_jit.primitives.series import dot, fill, seal, sum_of
from kernels_jit.primitives.statuses import usable
from kernels_jit.records import (
    ALL_MISSING,
    CONSTANT,
    GAP,
    INFINITE,
    OK,
    OUT_OF_RANGE,
    PADDING,
    PERSISTENT,
    TOO_SHORT,
    Floats,
    Integers,
    Record,
    Records,
    layout,
)
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, WIDTH, largest, load, magnitude, maximum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, part, record
from kernels_jit.statistics.ranks import RankWork, fold, sort_values, write_scores

BULK, TAIL, MEAN = range(3)
LEAST_DRAWS = 4
SAMPLE_SIZE = layout(whole="status nobs", real="estimate mean_stderr rhat")

_TAIL_SHARE = 0.05
# The `halves` have `length` draws each. `within` is their mean variance, `pooled` adds that of their means, and the
# sums of their lagged products are known up to `lags`.
_SPLIT = layout(whole="halves length lags", real="within pooled")


class SampleWork(Workspace):
    """For `chains` chains of `draws`. `split` has the halves end to end, and `centred` has each sealed on its own."""

    state: Record = record(_SPLIT)
    split: Floats = buffer()
    derived: Floats = buffer()
    centred: Floats = buffer()
    products: Floats = buffer()
    sums: Floats = buffer()
    fourier: Fourier = part(Fourier)

    def __init__(self, chains: int, draws: int) -> None:
        half, count = draws // 2, chains * draws
        fourier = Fourier(transform_size(2 * half) if half > FFT_CROSSOVER else 1, 3)
        centred = 2 * chains * (half + PADDING)
        super().__init__(split=count, derived=count, centred=centred, products=half, sums=half, fourier=fourier)


@helper
def _centre_halves(values: Floats, work: SampleWork) -> float:
    """Write `work.centred` and the variances, and return the split R-hat."""
    state, pitch = work.state, work.state.length + PADDING
    length, first, squares, means, mean_squares = state.length, 0.0, 0.0, 0.0, 0.0
    for half in range(state.halves):
        own, out = values[half * length :], work.centred[half * pitch :]
        mean = sum_of(own, length) / length
        for t in range(0, length, LANES):
            store(out, t, load(own, t) - mean)
        seal(out, length)
        first = mean if half == 0 else first
        squares, means, mean_squares = (
            squares + dot(out, out, length),
            means + mean - first,
            mean_squares + (mean - first) ** 2,
        )
    state.within, state.lags = squares / (state.halves * (length - 1)), 0
    state.pooled = state.within * (length - 1) / length + (mean_squares - means * means / state.halves) / (
        state.halves - 1
    )
    return math.sqrt(state.pooled / state.within)


@helper
def _correlation(lag: int, work: SampleWork) -> float:
    """Most chains need only the first few lags, so more are summed as they are asked for."""
    state = work.state
    if lag >= state.lags:
        wanted = 3 * WIDTH if state.lags == 0 else 3 * state.lags
        state.lags = min(wanted, state.length) if wanted <= FFT_CROSSOVER else min(max(wanted, 1024), state.length)
        fill(work.sums, state.lags, 0.0)
        for half in range(state.halves):
            values = work.centred[half * (state.length + PADDING) :]
            if state.lags > FFT_CROSSOVER:
                products_by_fft(values, state.length, state.lags, work.products, work.fourier)
            else:
                direct_products(values, state.length, state.lags, work.products, 0)
            for k in range(0, state.lags, LANES):
                store(work.sums, k, load(work.sums, k) + load(work.products, k))
    return float(1 - (state.within - work.sums[lag] / (state.halves * state.length)) / state.pooled)


@helper
def _effective_size(work: SampleWork) -> float:
    """Of the centred halves, by Geyer's initial monotone sequence of pairs of autocorrelations."""
    size = float(work.state.halves * work.state.length)
    if not work.state.pooled > 0:  # as when no draw lies beyond a quantile
        return size
    even, odd, lag, summed, least = 1.0, _correlation(1, work), 1, 0.0, math.inf
    while lag < work.state.length - 3 and even + odd > 0:
        least = min(least, even + odd)
        summed += least
        even, odd, lag = _correlation(lag + 1, work), _correlation(lag + 2, work), lag + 2
    last = even if even > 0 or even + odd >= 0 else 0.0
    return size / max(2 * summed - 1 + last, 1 / math.log10(size))


@helper
def _split(raw: Floats, chains: int, origin: float, unit: float, work: SampleWork, out: Floats) -> None:
    draws, length = len(raw) // chains, work.state.length
    for half in range(2 * chains):
        source, target = raw[half // 2 * draws + half % 2 * (draws - length) :], out[half * length :]
        whole = length - length % LANES
        for t in range(0, whole, LANES):
            store(target, t, (load(source, t) - origin) * unit)
        for t in range(whole, length):
            target[t] = (source[t] - origin) * unit
    seal(out, 2 * chains * length)


@helper
def _judge(raw: Floats, chains: int, found: Record) -> float:
    """Write the status and count that the draws alone give, and return the largest distance from the first."""
    count, spreads, checks = len(raw), splat(0.0), splat(0.0)
    whole = count - count % LANES
    for t in range(0, whole, LANES):
        distance = magnitude(load(raw, t) - raw[0])
        spreads, checks = maximum(spreads, distance), checks + distance * 0.0
    spread, check = largest(spreads), total(checks)
    for t in range(whole, count):
        spread, check = max(spread, abs(raw[t] - raw[0])), check + (raw[t] - raw[0]) * 0.0
    found.status, found.nobs = OK, count
    if math.isnan(check):
        for t in range(count):
            found.nobs -= math.isnan(raw[t])
            found.status = INFINITE if math.isinf(raw[t]) else found.status
    if found.status == OK and found.nobs < count:
        found.status = GAP if found.nobs else ALL_MISSING
    elif found.status == OK and count < LEAST_DRAWS * chains:
        found.status = TOO_SHORT
    elif found.status == OK and math.isnan(check):
        found.status = OUT_OF_RANGE
    elif found.status == OK and spread <= ROUNDING * abs(raw[0]):
        found.status = CONSTANT
    return float(spread if found.status == OK else 0.0)


@helper
def _is_stuck(raw: Floats, chains: int) -> bool:
    """Whether some chain never moves."""
    draws = len(raw) // chains
    for start in range(0, len(raw), draws):
        t = start + 1
        while t < start + draws and raw[t] == raw[start]:
            t += 1
        if t == start + draws:
            return True
    return False


@loop
def mean_size_rows(raw: Floats, bounds: Integers, chains: int, work: SampleWork, out: Records) -> None:
    """Write each parameter's `SAMPLE_SIZE` for its mean, with the plain split R-hat. Its chains lie end to end."""
    for row in range(len(out)):
        draws, found = raw[bounds[row] : bounds[row + 1]], out[row]
        found.status, found.nobs = ALL_MISSING, 0
        count, unit = len(draws), 1 / power_of_two(_judge(draws, chains, found)) if len(draws) else 1.0
        found.estimate, found.rhat, found.mean_stderr = (
            math.nan,
            math.nan,
            0.0 if found.status == CONSTANT else math.nan,
        )
        if found.status != OK:
            continue
        work.state.halves, work.state.length = 2 * chains, count // chains // 2
        _split(draws, chains, draws[0], unit, work, work.split)
        found.rhat, kept = _centre_halves(work.split, work), work.state.halves * work.state.length
        found.estimate, mean = _effective_size(work), sum_of(work.split, kept) / kept
        squares = work.state.within * (kept - work.state.halves)
        squares += (work.state.pooled * work.state.length - work.state.within * (work.state.length - 1)) * (
            2 * chains - 1
        )
        if kept < count:
            for middle in range(work.state.length, count, count // chains):
                deviation, kept = (draws[middle] - draws[0]) * unit - mean, kept + 1
                mean, squares = mean + deviation / kept, squares + deviation * deviation * (kept - 1) / kept
        found.mean_stderr = math.sqrt(squares / (count - 1) / found.estimate) / unit
        found.status = PERSISTENT if _is_stuck(draws, chains) else OK


@helper
def _tail_size(draws: Floats, chains: int, work: SampleWork, ranks: RankWork) -> float:
    """The lesser of the sizes for being below each of two quantiles, which are those of all draws."""
    count, least, kept = len(draws), math.inf, work.state.halves * work.state.length
    if kept < count:
        for t in range(count):
            work.derived[t] = draws[t]
        seal(work.derived, count)
        sort_values(work.derived, count, ranks)
    for side in range(2):
        place = (count - 1) * (1 - _TAIL_SHARE if side else _TAIL_SHARE)
        low, high, share = ranks.keys[int(place)], ranks.keys[int(place) + 1], place - int(place)
        quantile = low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)
        for t in range(kept):
            work.derived[t] = work.split[t] <= quantile
        _centre_halves(work.derived, work)
        least = min(least, _effective_size(work))
    return least


@loop
def rank_size_rows(
    raw: Floats,
    bounds: Integers,
    chains: int,
    method: int,
    scores: Floats,
    work: SampleWork,
    ranks: RankWork,
    out: Records,
) -> None:
    """After `mean_size_rows`, write the rank-normalised R-hat, and the size for the `BULK` or the `TAIL`.

    The `scores` of the ranks must be those for every row's number of draws, less what the split drops.
    """
    for row in range(len(out)):
        draws, found = raw[bounds[row] : bounds[row + 1]], out[row]
        if not usable(found.status):
            continue
        work.state.halves, work.state.length = 2 * chains, len(draws) // chains // 2
        kept = work.state.halves * work.state.length
        _split(draws, chains, 0.0, 1.0, work, work.split)
        sort_values(work.split, kept, ranks)
        write_scores(ranks.keys, ranks.origins, kept, scores, work.derived)
        bulk = _centre_halves(work.derived, work)
        found.estimate = _effective_size(work) if method == BULK else found.estimate
        fold(kept, ranks)
        write_scores(ranks.spare_keys, ranks.spare_origins, kept, scores, work.derived)
        folded = _centre_halves(work.derived, work)
        found.rhat = folded if folded > bulk else bulk
        if method == TAIL:
            found.estimate = _tail_size(draws, chains, work, ranks)
