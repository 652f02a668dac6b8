"""Cross-spectra of a chunk of pairs.

With D and E the differences of x and y after their filters a and b, and g_k the mean of D_t E_(t+k),

    2 pi f(w) = sum_k K{(k - d) / l} g_k exp(-i k w) / {conj(a(w)) b(w)}.

With a named bandwidth the delay d is 0. The automatic rule takes the lag of the strongest correlation between the two,
as in Priestley's alignment. Its bandwidth minimises sum_k (1 - K)^2 r_k^2 + V l / n, over the correlations r_k within
and between them that stand out from the noise. Cycles are taken out first and put back as lines, which a kernel
would spread over the band.
"""

from typing import Any

import numpy as np

from kernels_jit import records
from kernels_jit.estimate.transforms import fourier_rows
from kernels_jit.records import Floats, Integers, Records
from kernels_jit.runtime.simd import LANES
from tdfast._methods import kit
from tdfast._methods.spectra.lines import add_shared_lines
from tdfast._pipeline import batch, last_stage
from tdfast._pipeline.loading import Chunk
from tdfast._pipeline.preparation import choose, remove_mean, with_gaps_of
from tdfast._run.status import gravest

_FLOOR = 1.3  # times n^(1/5): enough to show dependence that is too weak to stand out at any one lag
_ODDS = 8.0  # with 2 log of the lags: the squared z-score at which a correlation stands out
_LARGEST_EXPONENT = 1000  # of 2, for the size of a covariance
_RUNGS = 1.2  # the ratio between the bandwidths that are tried
_WIDEST = 1 / 4  # of the length: with fewer independent stretches, coherence means little


def _fourier_sums(terms: Floats, counts: Integers, cycles: Floats) -> Any:
    """Of terms[k] exp(-2 pi i k f) over the first so many of each row."""
    angles = np.pad(-2 * np.pi * (cycles - np.round(cycles)), (0, -len(cycles) % LANES))
    real, imaginary = np.empty((2, len(terms), len(angles)))
    fourier_rows(np.ascontiguousarray(terms), counts.astype(np.int64), np.cos(angles), np.sin(angles), real, imaginary)
    return (real + 1j * imaginary)[:, : len(cycles)]


def _products(values: Floats, lags: int) -> Floats:
    """From two rows of one length, sum_t x_t x_(t+k), the same for y, x_t y_(t+k) and y_t x_(t+k), for k < lags."""
    from scipy import fft

    size = fft.next_fast_len(2 * values.shape[-1], real=True)
    x, y = np.moveaxis(fft.rfft(values, size), 1, 0)
    sums = fft.irfft(np.stack([x.conj() * x, y.conj() * y, x.conj() * y], axis=1), size)
    return np.concatenate([sums[..., :lags], sums[:, 2:, -np.arange(lags)]], axis=1)


def _paired_products(values: Floats, lengths: Integers, usable: Any, lags: int) -> Floats:
    """`_products` of each two rows, which end at the same time. With gaps they are scaled up to all pairs."""
    shared = lengths.reshape(-1, 2).min(axis=1) * usable
    products = np.zeros((len(shared), 4, lags))
    for n in np.unique(shared[usable]).tolist():
        pairs = np.flatnonzero(shared == n)
        rows = 2 * pairs[:, None] + np.arange(2)
        both = np.lib.stride_tricks.sliding_window_view(values, n, axis=1)[rows, lengths[rows] - n]
        missing, kept = np.isnan(both), min(lags, n)
        found = _products(np.where(missing, 0.0, both), kept)
        if (gapped := missing.any(axis=(1, 2))).any():
            counts = np.rint(_products(1.0 - missing[gapped], kept))
            found[gapped] *= (n - np.arange(kept)) / np.where(counts > 0, counts, np.nan)
        products[pairs, :, :kept] = found
    return products


def _distances(lags: int, delays: Integers) -> Integers:
    """How far each of the `_products` is from the middle of its kernel."""
    return np.asarray(abs(np.arange(lags) - delays[:, None, None] * np.array([0, 0, 1, -1])[:, None]))


def _least_risk(plan: kit.Plan, products: Floats, lengths: Integers, present: Integers) -> tuple[Integers, Integers]:
    """The bandwidths and the delays."""
    spec, lags = plan.spec, np.arange(products.shape[-1])
    variances = products[:, :2, 0]
    units = np.stack([*variances.T**2, *[variances.prod(axis=1)] * 2], axis=1)[..., None]
    squares = np.nan_to_num(products**2 / units)
    widest = np.maximum(_WIDEST * lengths / (1 + spec.order * spec.ratio), 1)
    threshold = (_ODDS + 2 * np.log(widest)) / present
    clear = (squares > threshold[:, None, None]) & (lags < widest[:, None, None])
    signal = np.where(clear, squares - 1 / present[:, None, None], 0.0)
    side, lag = np.divmod(signal[:, 2:].reshape(len(signal), -1).argmax(axis=1), len(lags))
    delays = np.where(side, -lag, lag)
    pairs, distances = np.nonzero(clear)[0], _distances(len(lags), delays)[clear]
    tried = np.unique(np.ceil(_RUNGS ** np.arange(np.log(len(lags)) / np.log(_RUNGS) + 1))).astype(np.int64)
    losses = (signal[clear] * (1 - spec.kernel(distances / width)) ** 2 for width in tried)
    biases = np.stack([np.bincount(pairs, loss, len(signal)) for loss in losses], axis=1)
    risks = biases + 2 * plan.record["variance"] * tried / present[:, None]
    best = tried[np.where(tried <= widest[:, None], risks, np.inf).argmin(axis=1)]
    return np.maximum(best, np.minimum(np.ceil(_FLOOR * lengths**0.2), widest).astype(np.int64)), delays


def _whitened_with_gaps(stages: kit.Stages, loaded: Chunk, residuals: Chunk, filters: Records | None) -> Chunk:
    """The automatic estimator's noise with its gaps. A filter would widen each gap, so those series go without."""
    chunk = with_gaps_of(loaded, residuals)
    if filters is None:
        return chunk
    filters["order"][chunk.series["missing"] > 0] = 0
    filters["dither"] = 0.0
    return stages.whiten(chunk, filters)


def _statuses(*of_rows: Integers) -> Integers:
    return gravest(np.concatenate([statuses.reshape(-1, 2) for statuses in of_rows], axis=1))


def _densities(products: Floats, weights: Floats, lags: Integers, cycles: Floats) -> tuple[Any, Any, Any]:
    """2 pi f of x, of y, and between them."""
    terms = np.nan_to_num(products) * weights
    terms[..., 0] /= 2
    sums = _fourier_sums(terms.reshape(-1, terms.shape[-1]), np.repeat(lags, 4), cycles).reshape(len(lags), 4, -1)
    return 2 * sums[:, 0].real, 2 * sums[:, 1].real, sums[:, 2] + sums[:, 3].conj()


def _positive(products: Floats, reaches: Floats, lags: Integers, cycles: Floats, densities: Any) -> list[Any]:
    """Where a kernel has given a series no positive density, those of Bartlett's, which always does."""
    mended = [each.copy() for each in densities]
    wrong = (densities[0] <= 0) | (densities[1] <= 0)
    if (rows := wrong.any(axis=1)).any():
        others = _densities(products[rows], np.maximum(1 - reaches[rows], 0), lags[rows], cycles)
        for each, other in zip(mended, others, strict=True):
            each[wrong] = other[wrong[rows]]
    return mended


def cross_chunk(
    first: kit.Stages, last: kit.Stages, loaded: Chunk, cycles: Floats, grid: Floats, given: Integers | None
) -> kit.Fields:
    """The fields for rows x, y, x, y, ... with the same gaps. `first` has the plan that prepares them."""
    spec, count = last.plan.spec, len(loaded.series)
    found = batch.blank(first.plan, count, 1, None if given is None else np.repeat(given, 2))
    noise, mean = remove_mean(first, loaded, found.summary, seasonal=first.plan.mean["keep_seasons"][0])
    chunk, filters = choose(first, noise, mean, batch.ZERO_FREQUENCY, found.bandwidths)
    widths = found.bandwidths.reshape(-1, 2).max(axis=1)
    delays = np.zeros(len(widths), np.int64)
    if spec.automatic and mean is not None:
        chunk = _whitened_with_gaps(first, loaded, mean.residuals, filters)
        usable = records.has_estimate(_statuses(chunk.series["status"]))
        lengths, present = (np.maximum(loaded.series[name][::2], 1) for name in ("length", "nobs"))
        scanned = _paired_products(chunk.values, chunk.series["length"], usable, int(_WIDEST * first.length) + 1)
        widths, delays = (chosen * usable for chosen in _least_risk(last.plan, scanned, lengths, present))
    values, sums = last_stage.differences(last, chunk, np.repeat(np.maximum(widths, widths == 0), 2))
    statuses = _statuses(chunk.series["status"], sums["status"])
    lags = (sums["lags"].reshape(-1, 2).min(axis=1) + abs(delays)) * records.has_estimate(statuses)
    products = _paired_products(values, sums["count"], lags > 0, max(int(lags.max()), 1))
    products /= sums["divisor"].reshape(-1, 2).min(axis=1)[:, None, None]
    flat = (products[:, :2, 0] <= chunk.series["rounding"].reshape(-1, 2) ** 2).any(axis=1)
    reaches = _distances(products.shape[-1], delays) / np.maximum(widths, 1e-9)[:, None, None]
    unpaired = (np.isnan(products) & (reaches < 1)).any(axis=(1, 2))
    statuses = np.select([lags == 0, unpaired, flat], [statuses, records.GAP, records.CONSTANT], statuses)

    own, other, cross = densities = _densities(products, spec.kernel(reaches), lags, cycles)
    positive = _positive(products, reaches, lags, cycles, densities)
    statuses[(statuses == records.OK) & ((own < 0) | (other < 0)).any(axis=1)] = records.NEGATIVE
    if filters is not None:
        responses = _fourier_sums(filters["taps"], filters["order"] + 1, cycles)
        x, y = responses[::2], responses[1::2]
        cross /= x.conj() * y
        positive = [positive[0] / abs(x) ** 2, positive[1] / abs(y) ** 2, positive[2] / (x.conj() * y)]
    if mean is not None and mean.seasonal.size:
        cyclic = (found.summary["period"] > 0).reshape(-1, 2)
        tones = (cyclic | (chunk.series["status"] != records.CONSTANT).reshape(-1, 2)).all(axis=1) & cyclic.any(axis=1)
        statuses[tones & (statuses == records.CONSTANT)] = records.OK
        cross -= positive[2]
        add_shared_lines(mean.seasonal, mean.residuals, cyclic.any(axis=1), cycles, grid, positive)
        cross += positive[2]
    coherence = np.clip(abs(positive[2]) / positive[0] * (abs(positive[2]) / positive[1]), 0.0, 1.0)
    for scales in chunk.series["scale"].reshape(-1, 2).T:
        cross *= scales[:, None]
    sizes = (np.log2(products[:, :2, 0]) / 2 + np.log2(chunk.series["scale"].reshape(-1, 2))).sum(axis=1)
    statuses[records.has_estimate(statuses) & (abs(sizes) > _LARGEST_EXPONENT)] = records.OUT_OF_RANGE
    absent = ~records.has_estimate(statuses)
    cross[absent] = np.where(statuses[absent] == records.CONSTANT, 0.0, complex(np.nan, np.nan))[:, None]
    coherence[absent] = np.nan
    described = {"bandwidth": widths, "nobs": loaded.series["nobs"][::2], "status": statuses}
    return {"density": cross, "coherence": coherence, **described}
