"""Working models of the noise. They steer the search and the bandwidth, and never give the estimate."""

import math

from kernels_jit.compiler import helper
from kernels_jit.lags import direct_products
from kernels_jit.records import MAX_AR_ORDER, Floats, Record
from kernels_jit.simd import LANES, head, load, store

# The deviance that a coefficient costs.
_ORDER_PENALTY = 1.7  # times log n, in the search for the mean: stricter than BIC
_MODEL_PENALTY = 9.0  # in the model for the bandwidth, which may grow with n
_SOFTNESS = 3.0  # orders within about this much of the best criterion share its weight
# Shares of the bias correction: the squared error is least with too little, and a test's size best with too much.
_ABSORBED, _ABSORBED_IN_TESTS = 0.7, 1.5
_MOST_CORRECTION = 0.2  # of the distance to a unit root
_MAX_MA_ORDER = 2
_LARGEST_REFLECTION = 1 - 1e-12
_NEGLIGIBLE_CORRELATION = 1e-5


@helper
def extend_filter(taps: Floats, order: int, reflection: float) -> None:
    """Raise a whitening filter to `order`: one step of Levinson's recursion."""
    taps[order] = 0.0
    for low in range(order // 2 + 1):
        near, far = taps[low], taps[order - low]
        taps[low], taps[order - low] = near - reflection * far, far - reflection * near


@helper
def _reflection(overlap: float, energy: float) -> float:
    return min(max(overlap / energy, -_LARGEST_REFLECTION), _LARGEST_REFLECTION) if energy > 0 else 0.0


@helper
def _next_reflection(taps: Floats, order: int, autocovariances: Floats, energy: float) -> float:
    overlap = 0.0
    for j in range(order):
        overlap += taps[j] * autocovariances[order - j]
    return _reflection(overlap, energy)


@helper
def fit_autoregression(values: Floats, state: Record, ahead: int) -> float:
    """Fit by Yule-Walker, choose the order, and return the penalised deviance.

    Leaves the products, all reflection coefficients, and the chosen order with its filter and innovation variance.
    """
    count, forward, backward = state.count, state.spare, state.spike
    orders = state.max_order = min(count // 8, max(15, int(0.75 * math.sqrt(count))), MAX_AR_ORDER)
    direct_products(values, count, orders + 1, state.products[:], ahead)
    surcharge = math.exp(_ORDER_PENALTY * math.log(count) / count)
    energy = criterion = best = state.innovation = state.products[0]
    state.filter[0], state.fitted_order = 1.0, 0
    for k in range(0, orders, LANES):
        store(forward, k, head(load(state.products, k + 1), orders - k))
        store(backward, k, head(load(state.products, k), orders - k))
    for order in range(1, orders + 1):  # Schur's recursion, which unlike Levinson's needs no sums across lanes
        reflection = state.reflections[order] = _reflection(forward[0], energy)
        for k in range(0, orders - order, LANES):
            near, far = load(backward, k), load(backward, k + 1)
            store(backward, k, near - load(forward, k) * reflection)
            store(forward, k, load(forward, k + 1) - far * reflection)
        energy *= 1 - reflection * reflection
        criterion *= (1 - reflection * reflection) * surcharge
        if criterion < best:
            best, state.innovation, state.fitted_order = criterion, energy, order
    for order in range(1, state.fitted_order + 1):
        extend_filter(state.filter, order, state.reflections[order])
    state.innovation /= count
    return float(count * math.log(best))


@helper
def _moving_average(state: Record, longest: Floats, deviance: float, to_beat: float, out: Floats) -> int:
    """Write the autocorrelations of the best short moving average, if it beats `to_beat`; return their count.

    Durbin's method fits it to `longest`, the filter of the longest autoregression, which has `deviance`.
    """
    count, gamma, inverse, taps = state.count, state.products, state.spike, state.filter
    orders = min(_MAX_MA_ORDER, state.max_order - 1)
    for k in range(orders + 1):
        overlap = 0.0
        for j in range(state.max_order + 1 - k):
            overlap += longest[j] * longest[j + k]
        inverse[k] = overlap
    energy, spread, lags = inverse[0], gamma[0] ** 2, 0
    taps[0] = 1.0
    for order in range(1, orders + 1):
        reflection = _next_reflection(taps, order, inverse, energy)
        extend_filter(taps, order, reflection)
        energy *= 1 - reflection * reflection
        spread += 2 * gamma[order] ** 2
        criterion = deviance + count * math.log(energy) + order * _MODEL_PENALTY
        if criterion >= to_beat:
            continue
        # Durbin's criterion overlooks sharp peaks, so the later autocorrelations must vanish too.
        later = 0.0
        for k in range(order + 1, state.max_order + 1):
            later = max(later, gamma[k] ** 2)
        if count * later <= 16 * spread:
            to_beat, lags = criterion, order + 1
            for k in range(order, -1, -1):
                out[k] = 0.0
                for j in range(order + 1 - k):
                    out[k] += taps[j] * taps[j + k]
            for k in range(order, -1, -1):
                out[k] /= out[0]
    return lags


@helper
def model_autocorrelations(state: Record, limit: int, out: Floats) -> int:
    """Write the noise model's autocorrelations, at most `limit` of them, and return their count.

    Uses up the fit that `fit_autoregression` left in `state`, and leaves there the order that it favours, or 0
    for a moving average.
    """
    count, orders, reflections, taps, weights = (
        state.count,
        state.max_order,
        state.reflections,
        state.filter,
        state.moments,
    )
    absorbed = (state.degree + 1 + state.jumps) / count * (_ABSORBED_IN_TESTS if state.for_test else _ABSORBED)
    deviance = least = weights[0] = 0.0
    favoured = 0
    for order in range(1, orders + 1):
        raw = reflections[order]
        # Each fitted term of the mean lowers every autocovariance by about v / n.
        reflections[order] = min(raw + absorbed * (1 + raw), raw + _MOST_CORRECTION * (1 - raw))
        square = reflections[order] * reflections[order]
        deviance += count * (math.log(1 - square) if square > 0.01 else -square * (1 + square / 2))
        weights[order] = deviance + order * _MODEL_PENALTY
        if weights[order] < least:
            least, favoured = weights[order], order
    remaining = 0.0
    for order in range(orders, -1, -1):
        if weights[order] - least < 10 * _SOFTNESS:
            remaining += math.exp((least - weights[order]) / _SOFTNESS)
        weights[order] = remaining

    longest = state.spare
    longest[0] = 1.0
    for order in range(1, orders + 1):
        extend_filter(longest, order, reflections[order])
    to_beat = least - _SOFTNESS * math.log(remaining)
    lags = _moving_average(state, longest, deviance, to_beat, out)
    state.fitted_order = 0 if lags > 0 else favoured
    if lags > 0:
        return lags

    # Averaging over orders shrinks each coefficient by the weight of the orders that include it.
    out[0] = taps[0] = energy = 1.0
    order = quiet = 0
    for k in range(1, limit):
        value = 0.0
        for j in range(1, order + 1):
            value -= taps[j] * out[k - j]
        if k <= orders and weights[k] > 0:
            reflection = reflections[k] * weights[k] / remaining
            value += reflection * energy
            energy *= 1 - reflection * reflection
            order = k
            extend_filter(taps, order, reflection)
        out[k] = value
        quiet = quiet + 1 if abs(value) < _NEGLIGIBLE_CORRELATION and k > order else 0
        if quiet > order:
            return k + 1
    return limit


@helper
def first_order_only(limit: int, model: Floats) -> int:
    """Replace autocorrelations by those of the AR(1) that shares the first, and return their count."""
    k = 1
    while k < limit and abs(model[k]) > _NEGLIGIBLE_CORRELATION:
        k += 1
        model[k] = model[k - 1] * model[1]
    return k
