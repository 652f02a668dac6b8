"""The default for a long-run variance: prewhiten with the best model's filter, and recolour by the averaged model.

The gain is the models' v over what the tight estimator should give on the filtered series. Where the model fits, the
least bandwidth is enough. Where the low frequencies stray from it, the bandwidth grows until the estimator sees them.
"""

import math

from kernels_jit.bandwidth.limits import largest_bandwidth
from kernels_jit.primitives.filters import lag_for
from kernels_jit.primitives.series import copy
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import kernel_weights, relative_variance
from kernels_jit.records import MAX_TAPS, Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop


@helper
def expected_estimate(plan: Record, weights: Floats, bandwidth: int, zero: float) -> float:
    """The estimator's mean on (1 - zero B) times white noise of variance 1, from its kernel's `weights`."""
    lag, expected = lag_for(plan.ratio, bandwidth), 0.0
    for s in range(-plan.order, plan.order + 1):
        for k in range(-1, 2):
            place = abs(k - s * lag)
            if place < bandwidth or (plan.unbounded and place < 2):
                expected += plan.deltas[abs(s)] * weights[place] * (-zero if k else 1 + zero * zero)
    return expected


@loop
def choose_rows(
    series: Records,
    fits: Records,
    models: Records,
    plans: Records,
    pieces: Floats,
    weights: Floats,
    bandwidths: Integers,
    filters: Records,
) -> None:
    """Write each row's `WHITENING` and its bandwidth, unless that is given. `weights` must hold the largest."""
    plan = plans[0]
    for row in range(len(series)):
        model, whitening = models[row], filters[row]
        whitening.order, whitening.gain, whitening.variance, whitening.taps[1] = 0, 1.0, 0.0, 0.0
        if not usable(model.status):
            continue
        count = series[row].length - model.order
        if bandwidths[row] == 0:
            wanted = math.ceil(2 / model.misfit) if model.misfit else 1
            bandwidths[row] = max(min(wanted, largest_bandwidth(plan, count), len(weights) - MAX_TAPS), 1)
        bandwidth = min(bandwidths[row], len(weights) - MAX_TAPS)
        kernel_weights(plan, pieces, bandwidth, bandwidth + 1 if plan.unbounded else bandwidth, weights)
        expected = expected_estimate(plan, weights, bandwidth, model.zero) * (1 - fits[row].seasonal_share)
        copy(model.taps[:], MAX_TAPS, whitening.taps[:])
        whitening.order = model.order
        whitening.gain = math.exp(model.log_variance) / (model.innovation * max(expected, (1 - model.zero) ** 2 / 4))
        # The models' uncertainty includes that of the innovations' variance, which the estimator counts too.
        whitening.variance = max(model.uncertainty - min(relative_variance(plan, 1, count), 2 / count), 0.0)
