"""Models with poles and one zero, as rivals of the autoregression that prewhitens a spectrum.

They describe much noise in fewer terms, and so with less error. With c_k the series' lagged products, those of the
series over (1 - z B) are sum_j z^|j| c_(k+j) / (1 - z^2), and a short autoregression is fitted to them. The filter is
that autoregression over (1 - z B), cut where it has died out.
"""

import math

from kernels_jit.noise.autoregression import AUTOREGRESSION, fit_autoregression
from kernels_jit.primitives.series import fill
from kernels_jit.records import MAX_TAPS, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.workspace import Workspace, buffer, record

_POLES = 3
_RUNGS = 7  # on each side of 0, a tenth apart from 0.2 on
_NEGLIGIBLE = 0.01  # a tap
_WIDEST_RANGE = 1e-2  # the innovations' share of the variance, below which the ends spoil plain lagged products


class MixedWork(Workspace):
    """`taps` sums the rivals' filters by their weights."""

    model: Record = record(AUTOREGRESSION)
    products: Floats = buffer()
    taps: Floats = buffer()

    def __init__(self) -> None:
        super().__init__(products=_POLES + 1, taps=MAX_TAPS)


@helper
def _divide(products: Floats, lags: int, zero: float, out: Floats) -> None:
    for k in range(_POLES + 1):
        factor = 1 / (1 - zero * zero)
        out[k] = factor * products[k]
        for j in range(1, lags - _POLES + 1):
            factor *= zero
            out[k] += factor * (products[k + j] + products[abs(k - j)])


@helper
def blend_mixed(
    products: Floats, count: int, best: int, lags: int, penalty: float, work: MixedWork, whitening: Record
) -> None:
    """Mix them into a `WHITENING` of the autoregression of the `best` order. `products` has so many `lags`."""
    model = work.model
    fit_autoregression(products, best, count, -1.0, model)
    reference = model.innovation
    if reference * count < _WIDEST_RANGE * products[0]:
        return
    fill(work.taps, MAX_TAPS, 0.0)
    weights = 0.0
    for rung in range(-_RUNGS, _RUNGS):
        zero = (rung + (2 if rung >= 0 else -1)) / 10
        if abs(zero) ** (lags - _POLES) > _NEGLIGIBLE:
            continue
        _divide(products, lags, zero, work.products)
        fit_autoregression(work.products, _POLES, count, penalty, model)
        excess = count * math.log(model.innovation / reference) + penalty * (model.order + 1 - best)
        weight = math.exp(min(-excess / 2, 50.0))
        weights += weight
        tap = 0.0
        for k in range(lags + 1):
            tap = tap * zero + (model.taps[k] if k <= model.order else 0.0)
            work.taps[k] += weight * tap
    own = whitening.order
    for k in range(1, lags + 1):
        whitening.taps[k] = (work.taps[k] + (whitening.taps[k] if k <= own else 0.0)) / (1 + weights)
        if abs(whitening.taps[k]) > _NEGLIGIBLE / 4:
            whitening.order = max(whitening.order, k)
    whitening.variance *= own / max(whitening.order, 1)  # what the rivals save in variance they may lose in bias
