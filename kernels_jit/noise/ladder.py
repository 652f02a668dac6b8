"""Candidates with one moving-average zero, on a ladder from -0.77 towards 1, times a short autoregression.

With a zero near 1, a pole just beyond it is a slow component under faster noise.
"""

import math

from kernels_jit.noise.autoregression import AUTOREGRESSION, fit_autoregression
from kernels_jit.noise.band import LOW_BINS
from kernels_jit.noise.bins import BINS
from kernels_jit.noise.candidates import CANDIDATES, SHAPES, best_candidate, fit_candidates, products_of
from kernels_jit.noise.posterior import add_candidates
from kernels_jit.primitives.series import fill
from kernels_jit.records import HUGE, MAX_TAPS, TINY, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import exponential, rough_logarithm
from kernels_jit.runtime.simd import LANES, lane_numbers, load, magnitude, maximum, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, record

SHORT_ORDER = 2
_WITH_POLE = SHORT_ORDER + 1  # a slow component takes one coefficient for itself
_NO_ZERO = 6  # the rung of the zero at 0
_RUNG = 0.17  # in atanh of the zero
_ZOOM, _MOST_ZOOMS = 16, 3  # so many rungs replace three, where the likelihood is too sharp for those
_SHARP = 6.0  # the second difference of the deviance at which it is
_MISFIT = 16.0  # a squared z-score

# The `zeros` of the rungs and the (1 - zero)^2 of each; the levels without a zero, by order.
_LADDER = layout(zeros=SHAPES, gain=SHAPES, plain=_WITH_POLE + 1)

# The powers are of the series after `filtered` lags of the working filter, which has that squared `gain` at frequency
# zero and that `leverage`. Zeros cost `penalty` more, and stay above cosine `lowest`. Deviances lack an `offset`; if it
# is `untied`, it is set so that the rung without a zero gets the deviance `tie`. `best` is the least so far.
_RUN = layout(whole="filtered", real="gain leverage clustering penalty lowest offset tie best", flags="untied")


class LadderWork(Workspace):
    """`powers` is the binned spectrum that the `run` fits."""

    run: Record = record(_RUN)
    ladder: Record = record(_LADDER)
    candidates: Record = record(CANDIDATES)
    model: Record = record(AUTOREGRESSION)
    powers: Floats = buffer()
    products: Floats = buffer()

    def __init__(self) -> None:
        super().__init__(powers=BINS, products=MAX_TAPS)


@helper
def _propose_zeros(
    lowest: float, rung: float, size: int, penalty: float, slope: float, binning: Record, work: LadderWork
) -> None:
    """Write `CANDIDATES` whose zeros are tanh(lowest), tanh(lowest + rung), ..."""
    ladder, out = work.ladder, work.candidates
    for place in range(0, size, LANES):
        height = (lane_numbers() + place) * rung + lowest
        distance = 2.0 / (exponential(height * 2.0) + 1.0)
        zero, gain = 1.0 - distance, distance * distance
        zeroth = first = second = third = splat(0.0)
        for b in range(binning.size):
            power, cosine = work.powers[b] / (gain + zero * binning.distance[b]), 1 - binning.distance[b] / 2
            zeroth, first, second = zeroth + power, first + power * cosine, second + power * (2 * cosine * cosine - 1)
            third += power * (cosine * (4 * cosine * cosine - 3))
        store(ladder.zeros, place, zero)
        store(ladder.gain, place, gain)
        store(out.products, place, zeroth)
        store(out.products, SHAPES + place, first)
        store(out.products, 2 * SHAPES + place, second)
        store(out.products, 3 * SHAPES + place, third)
        store(out.log_shape, place, 0.0 - rough_logarithm(distance * (2.0 - distance)))
        store(out.penalty, place, magnitude(height) * slope + penalty)


@helper
def _doubt_dips(size: int, orders: int, penalty: float, work: LadderWork) -> None:
    """A zero near 1 with a pole just short of it would be a slow component of negative variance, which is rare."""
    found, ladder = work.candidates, work.ladder
    for order in range(1, orders + 1):
        for place in range(0, size, LANES):
            level = load(found.level, order * SHAPES + place) * load(ladder.gain, place)
            dip = maximum(0.0, 0.0 - rough_logarithm(maximum(TINY, level) / ladder.plain[order - 1]))
            doubt = dip * maximum(0.0, load(ladder.zeros, place) - 0.5) * (2 * penalty)
            store(found.deviance, order * SHAPES + place, load(found.deviance, order * SHAPES + place) + doubt)


@helper
def _keep_best(
    place: int, order: int, fit: Record, filtered: int, binning: Record, work: LadderWork, out: Record
) -> None:
    """Write one candidate as the best `NOISE_MODEL`, after the first `filtered` lags of the working filter."""
    model, count = work.model, binning.count
    products_of(work.candidates, place, order, work.products)
    fit_autoregression(work.products, order, count, -1.0, model)
    out.order, out.zero, out.innovation = model.order + filtered, work.ladder.zeros[place], model.innovation
    fill(out.taps[:], MAX_TAPS, 0.0)
    for j in range(filtered + 1):
        for k in range(model.order + 1):
            out.taps[j + k] += fit.taps[j] * model.taps[k]
    excess, worst, out.misfit = 0.0, _MISFIT, 0.0
    for b in range(binning.size):
        distance, size = binning.distance[b], binning.edges[b + 1]
        spike = model.spike[0] + (model.spike[1] * (2 - distance) if model.order > 1 else 0.0)
        spike += model.spike[2] * ((2 - distance) ** 2 - 2) if model.order > 2 else 0.0
        response = (model.level + distance * spike) / (work.ladder.gain[place] + out.zero * distance)
        excess += work.powers[b] * response / model.innovation - (size - binning.edges[b])
        if b >= LOW_BINS and excess * excess > 2 * size * worst * fit.clustering and 4 * size < count:
            worst, out.misfit = excess * excess / (2 * size * fit.clustering), math.pi * size / count


@helper
def climb_ladder(
    fit: Record, binning: Record, tuning: Record, work: LadderWork, posterior: Record, out: Record
) -> None:
    """Add the ladder's candidates to a `POSTERIOR`, and write the best to `out` if it is the best so far."""
    run, found, ladder, count = work.run, work.candidates, work.ladder, binning.count
    orders = 1 if run.filtered else _WITH_POLE if fit.order == SHORT_ORDER else SHORT_ORDER
    top = math.log(max(count / run.lowest, 3.0)) / 2
    rung = max(_RUNG, top / (SHAPES - 1 - _NO_ZERO))
    start, size, penalty = (
        -_NO_ZERO * rung,
        min(_NO_ZERO + int(top / rung) + 1, SHAPES),
        tuning.zero_penalty + run.penalty,
    )
    for zoom in range(_MOST_ZOOMS + 1):
        _propose_zeros(start, rung, size, penalty, tuning.zero_penalty, binning, work)
        if zoom == 0:
            found.penalty[_NO_ZERO] = 0.0
        fit_candidates(found, size, orders, count, run.clustering, tuning.order_penalty)
        if zoom == 0:
            for order in range(orders + 1):
                ladder.plain[order] = found.level[order, _NO_ZERO]
        if run.untied:
            run.offset, run.untied = run.tie - found.deviance[0 if run.filtered else 1, _NO_ZERO], False
        _doubt_dips(size, orders, tuning.dip_penalty, work)
        place, order, least = best_candidate(found, size, orders)
        if least + run.offset < run.best:
            run.best = least + run.offset
            _keep_best(place, order, fit, run.filtered, binning, work, out)
        inner = 0 < place < size - 1 and (zoom > 0 or abs(place - _NO_ZERO) > 1) and zoom < _MOST_ZOOMS
        sharp = inner and found.deviance[order, place - 1] + found.deviance[order, place + 1] - 2 * least > _SHARP
        for order in range(orders + 1):  # what the next zoom or the trends count is not counted here
            if sharp:
                for near in range(place - 1, place + 2):
                    found.deviance[order, near] = HUGE
            if zoom == 0:
                found.deviance[order, _NO_ZERO] = HUGE
        for near in range(0, size, LANES):
            store(posterior.gains, near, load(ladder.gain, near) / run.gain)
        fill(posterior.leverages[:], size, run.leverage)
        add_candidates(found, size, orders, least, run.offset, posterior)
        if not sharp:
            return
        start, rung, size = start + (place - 1.5 + 1.5 / _ZOOM) * rung, 3 * rung / _ZOOM, _ZOOM
        penalty += 2 * math.log(_ZOOM / 3)
