"""The paper's plug-in bandwidths."""

import math
from typing import Any

import numpy as np

from kernels_jit.bandwidth.limits import largest_bandwidth
from kernels_jit.primitives.filters import apply_filter, whole_part
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.pairwise import PairWork, centre_present, pairwise_products
from kernels_jit.primitives.statuses import usable
from kernels_jit.primitives.windows import cosine_sums, cosines_from, grid_size, weigh_by_lag
from kernels_jit.records import AR1_RULE, CUBE_ROOT_RULE, Floats, Integers, Record, Records
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.simd import LANES, maximum, root, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, part

_LARGEST_PILOT_COEFFICIENT = 0.97
_QUIET_LAGS = 5
_FIRST_DIFFERENCE = np.array([1.0, -1.0])


class PilotWork(Workspace):
    """`level` is the pilot's f on the grid, and `ratios` its (f_r / f)^2. Up to `gapped` values may have gaps."""

    differences: Floats = buffer()
    products: Floats = buffer()
    level: Floats = buffer()
    ratios: Floats = buffer()
    pairs: PairWork = part(PairWork)

    def __init__(self, length: int, lags: int, frequencies: int, gapped: int = 0) -> None:
        pairs = PairWork(gapped, lags if gapped else 0)
        super().__init__(differences=length, products=lags, level=frequencies, ratios=frequencies, pairs=pairs)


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
def _pilot_differences(plan: Record, values: Floats, count: int, out: Floats) -> tuple[int, int]:
    """Write what `pilot_design` asks for. Returns how many differences there are, and how many lags are needed."""
    lag, lags = pilot_design(plan, count)
    length = apply_filter(values, count, _FIRST_DIFFERENCE[: 2 if lag else 1], lag, out)
    if lag == 0:
        centre_present(out, length)
    return length, lags


@helper
def _polylog(coefficients: Floats, moment: int, phi: float, cosine: Any) -> Any:
    """The real part of Li_{-moment}(z) at z = phi exp(i omega), for a vector of cos(omega)."""
    factor = phi / ((1 - phi) ** 2 + 2 * phi * (1 - cosine))
    x = (cosine - phi) * factor
    y = root(maximum(0.0, 1 - cosine * cosine)) * factor
    real = imaginary = splat(0.0)
    for j in range(moment, -1, -1):
        real += coefficients[j]
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return real


@helper
def _ar1_ratios(plan: Record, phi: float, grid: Floats, out: Floats) -> None:
    """Write (f_r / f)^2 at each frequency for an AR(1), or the ratio of their integrals."""
    moment = plan.power + plan.rate
    if plan.integrated:
        store(out, 0, 2 * _polylog(plan.polylogs[1], 2 * moment, phi * phi, splat(1.0)) * (1 - phi**2) / (1 + phi**2))
        return
    for f in range(0, grid_size(grid), LANES):
        cosine = cosines_from(grid, f)
        inverse = ((1 - phi) ** 2 + 2 * phi * (1 - cosine)) * (1 / (1 - phi * phi))
        ratio = 2 * _polylog(plan.polylogs[0], moment, phi, cosine) * inverse
        store(out, f, ratio * ratio)


@helper
def _nonparametric_ratios(plan: Record, lag: int, lags: int, grid: Floats, work: PilotWork) -> None:
    """As `_ar1_ratios`, from a first-order difference estimate with the kernel of order 2."""
    moment = plan.power + plan.rate
    terms, out = work.products, work.ratios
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
    cosine_sums(terms, lags, grid, work.level)
    weigh_by_lag(terms, lags, moment)
    cosine_sums(terms, lags, grid, out)
    for f in range(grid_size(grid)):
        out[f] = (out[f] / work.level[f]) ** 2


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
def pilot_bandwidths(plan: Record, count: int, grid: Floats, work: PilotWork, out: Integers) -> None:
    """From the pilot's products, write the plug-in bandwidth, or one for each frequency."""
    ratios, wanted = work.ratios, 0.0
    lag, lags = pilot_design(plan, count)
    if plan.rule == AR1_RULE:
        phi = work.products[1] / work.products[0] if work.products[0] > 0 else 0.0
        phi = min(max(phi, -_LARGEST_PILOT_COEFFICIENT), _LARGEST_PILOT_COEFFICIENT)
        if plan.flat_width > 0:  # the squared bias, phi ** (2 c_0 l), then falls as 1 / n
            wanted = math.log(count) / (-2 * plan.flat_width * math.log(abs(phi)))
        else:
            _ar1_ratios(plan, phi, grid, ratios)
    elif plan.flat_width > 0:
        wanted = _last_correlated_lag(work.products, lags, count) / plan.flat_width * (1 - 1e-13)
    else:
        _nonparametric_ratios(plan, lag, lags, grid, work)
    constant = count * plan.bias**2 * plan.rate / (2 * (1 + 2 * plan.power) * plan.variance)
    cap = largest_bandwidth(plan, count)
    exponent = 1 + 2 * plan.power + 2 * plan.rate
    lower = upper = 0.0
    for f in range(len(out)):
        powered = constant * ratios[f] / (0.5 if plan.integrated else grid[2, f])
        if lower < powered < upper:  # a root is dear, and neighbours mostly share a bandwidth
            out[f] = out[f - 1]
            continue
        if plan.flat_width == 0:
            wanted = powered ** (1 / exponent)
        out[f] = max(math.ceil(min(wanted, cap)), plan.least_bandwidth) if wanted > 0 else plan.least_bandwidth
        if plan.flat_width == 0 and len(out) > 1:
            lower = (out[f] - 1 + 1e-9) ** exponent
            upper = (out[f] - 1e-9) ** exponent


@helper
def choose_by_pilot(plan: Record, values: Floats, series: Record, grid: Floats, work: PilotWork, out: Integers) -> None:
    """Write one series' plug-in bandwidth, or one for each frequency."""
    length, lags = _pilot_differences(plan, values, series.length, work.differences)
    if series.missing:
        pairwise_products(work.differences, length, lags, work.products, work.pairs)
    else:
        direct_products(work.differences, length, lags, work.products, 0)
    pilot_bandwidths(plan, series.length, grid, work, out)


@loop
def pilot_rows(values: Floats, series: Records, plans: Records, grid: Floats, work: PilotWork, out: Integers) -> None:
    """Write each row's plug-in bandwidth, or one for each frequency."""
    plan = plans[0]
    for row in range(len(series)):
        count = series[row].length
        if usable(series[row].status) and plan.rule == CUBE_ROOT_RULE:
            # A fitted model lowers its residuals' autocorrelations over several lags, which the window must span.
            wanted = max(
                math.ceil(count ** (1 / 3) * (1 - 1e-13)), (2 * plan.least_bandwidth + 4) * (plan.least_bandwidth > 2)
            )
            out[row, 0] = max(min(wanted, largest_bandwidth(plan, count)), plan.least_bandwidth)
        elif usable(series[row].status):
            choose_by_pilot(plan, values[row], series[row], grid, work, out[row])


@loop
def pilot_lags(plans: Records, count: int) -> tuple[int, int]:
    """`pilot_design`, for a series that is summed in blocks."""
    return pilot_design(plans[0], count)


@loop
def bandwidth_from_products(count: int, plans: Records, grid: Floats, work: PilotWork, out: Integers) -> None:
    """`pilot_bandwidths`, for a series that is summed in blocks."""
    pilot_bandwidths(plans[0], count, grid, work, out)
