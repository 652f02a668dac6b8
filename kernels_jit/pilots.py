"""The paper's plug-in bandwidths and its prewhitening coefficients."""

import math

import numpy as np

from kernels_jit.compiler import helper
from kernels_jit.differences import apply_filter, lag_for, whole_part
from kernels_jit.lags import direct_products
from kernels_jit.records import AR1_RULE, LOCAL_WHITENING, MAX_RULE_BANDWIDTH, Floats, Record
from kernels_jit.scratch import Scratch
from kernels_jit.series import centre
from kernels_jit.windows import cosine_at, cosine_sums, grid_size, weigh_by_lag

_LARGEST_PILOT_COEFFICIENT = 0.97
_QUIET_LAGS = 5
_HALL_SECOND_ORDER = np.array([(1 + math.sqrt(5)) / 4, -0.5, (1 - math.sqrt(5)) / 4])


@helper
def largest_bandwidth(plan: Record, count: int) -> int:
    """The largest l that a rule may choose: m h + l <= n / 2."""
    bandwidth = min(int(count / (2 + 2 * plan.order * plan.ratio)) + 1, MAX_RULE_BANDWIDTH)
    while bandwidth > 1 and 2 * (plan.order * lag_for(plan.ratio, bandwidth) + bandwidth) > count:
        bandwidth -= 1
    return bandwidth


@helper
def pilot_design(plan: Record, count: int) -> tuple[int, int]:
    """The lag of the pilot's first-order differences, 0 for the demeaned series, and how many products it needs."""
    root = whole_part(math.sqrt(count))
    if plan.rule == AR1_RULE:
        return root, 2
    if plan.flat_width > 0:
        return root, root // 2 + 1
    lags = max(5, whole_part(2 * float(count) ** (1 / (5 + 2 * (plan.power + plan.rate)))))
    return lags * (0 if plan.order == 0 else 1 if plan.ratio <= 1 else 2), lags


@helper
def pilot_products(plan: Record, values: Floats, count: int, work: Scratch, ahead: int) -> None:
    """Write the products that `pilot_design` asks for to `work.products`."""
    lag, lags = pilot_design(plan, count)
    taps = work.weights
    taps[0], taps[1] = 1.0, -1.0
    length = apply_filter(values, count, taps[: 2 if lag else 1], lag, work.differences)
    if lag == 0:
        centre(work.differences, length)
    direct_products(work.differences, length, lags, work.products, ahead)


@helper
def _polylog(coefficients: Floats, moment: int, phi: float, cosine: float) -> float:
    """The real part of Li_{-moment}(z) at z = phi exp(i omega)."""
    distance = (1 - phi) ** 2 + 2 * phi * (1 - cosine)
    x, y = phi * (cosine - phi) / distance, phi * math.sqrt(max(1 - cosine * cosine, 0.0)) / distance
    real = imaginary = 0.0
    for j in range(moment, -1, -1):
        real += coefficients[j]
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return real


@helper
def _ar1_ratios(plan: Record, phi: float, grid: Floats, out: Floats) -> None:
    """Write (f_r / f)^2 at each frequency for an AR(1), or the ratio of their integrals."""
    moment = plan.power + plan.rate
    if plan.integrated:
        out[0] = 2 * _polylog(plan.polylogs[1], 2 * moment, phi * phi, 1.0) * (1 - phi * phi) / (1 + phi * phi)
        return
    for f in range(grid_size(grid)):
        cosine = cosine_at(grid, f)
        density = (1 - phi * phi) / ((1 - phi) ** 2 + 2 * phi * (1 - cosine))
        out[f] = (2 * _polylog(plan.polylogs[0], moment, phi, cosine) / density) ** 2


@helper
def _nonparametric_ratios(plan: Record, lag: int, lags: int, grid: Floats, work: Scratch) -> None:
    """As `_ar1_ratios`, from a first-order difference estimate with the kernel of order 2."""
    moment = plan.power + plan.rate
    terms, out = work.products, work.keys
    for k in range(lags):
        t = k / lags
        if lag != lags or t < 1 / 3:
            terms[k] *= 1 - t * t
        else:
            terms[k] *= ((30 * t - 45) * t + 58 / 3) * t - 5 / 3 if t <= 2 / 3 else (1 - t) ** 2
    if plan.integrated:
        plain, weighted = terms[0] ** 2, 0.0
        for k in range(1, lags):
            plain += 2 * terms[k] ** 2
            weighted += 2 * (float(k) ** moment * terms[k]) ** 2
        out[0] = weighted / plain
        return
    cosine_sums(terms, lags, grid, work.reference)
    weigh_by_lag(terms, lags, moment)
    cosine_sums(terms, lags, grid, out)
    for f in range(grid_size(grid)):
        out[f] = (out[f] / work.reference[f]) ** 2


@helper
def _last_correlated_lag(products: Floats, lags: int, count: int) -> int:
    """Politis's rule: the first lag after which several autocorrelations in a row are insignificant."""
    bound = 2 * math.sqrt(math.log10(count) / count) * products[0]
    last = 0
    for k in range(1, lags):
        if k - last <= _QUIET_LAGS and abs(products[k]) >= bound:
            last = k
    return last


@helper
def pilot_bandwidths(plan: Record, count: int, grid: Floats, work: Scratch) -> None:
    """From the pilot's products, write the plug-in bandwidth, or one for each frequency, to `work.keys`."""
    keys, wanted = work.keys, 0.0
    lag, lags = pilot_design(plan, count)
    if plan.rule == AR1_RULE:
        phi = work.products[1] / work.products[0] if work.products[0] > 0 else 0.0
        phi = min(max(phi, -_LARGEST_PILOT_COEFFICIENT), _LARGEST_PILOT_COEFFICIENT)
        if plan.flat_width > 0:  # the squared bias, phi ** (2 c_0 l), then falls as 1 / n
            wanted = math.log(count) / (-2 * plan.flat_width * math.log(abs(phi)))
        else:
            _ar1_ratios(plan, phi, grid, keys)
    elif plan.flat_width > 0:
        wanted = _last_correlated_lag(work.products, lags, count) / plan.flat_width * (1 - 1e-13)
    else:
        _nonparametric_ratios(plan, lag, lags, grid, work)
    constant = count * plan.bias**2 * plan.rate / (2 * (1 + 2 * plan.power) * plan.variance)
    cap = largest_bandwidth(plan, count)
    for f in range(grid_size(grid) if plan.pointwise else 1):
        if plan.flat_width == 0:
            varpi = 0.5 if plan.integrated else grid[2, f]
            wanted = (constant * keys[f] / varpi) ** (1 / (1 + 2 * plan.power + 2 * plan.rate))
        keys[f] = max(math.ceil(min(wanted, cap)), plan.least_bandwidth) if wanted > 0 else plan.least_bandwidth


@helper
def whitening_coefficient(plan: Record, values: Floats, count: int, work: Scratch) -> float:
    """The least-squares AR(1) coefficient of a centred series or of its local differences."""
    source, length = values, count
    if plan.whitening == LOCAL_WHITENING:
        lag = max(math.ceil(2 * count ** (1 / 3) * (1 - 1e-13)), 5)
        taps = work.weights[:3]
        taps[0], taps[1], taps[2] = _HALL_SECOND_ORDER[0], _HALL_SECOND_ORDER[1], _HALL_SECOND_ORDER[2]
        source, length = work.differences, apply_filter(values, count, taps, lag, work.differences)
    direct_products(source, length, 2, work.products, 0)
    energy = work.products[0] - source[length - 1] ** 2
    phi = work.products[1] / energy if energy > 0 else 0.0
    return float(min(max(phi, 1 / count - 1), 1 - 1 / count))  # recolouring divides by 1 - phi
