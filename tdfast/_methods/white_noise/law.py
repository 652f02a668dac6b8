"""An approximation to the null law of Hong's statistic on differenced white noise.

N times the statistic tends to the sum of K(k/l)^2 z_k^2. The z_k are normal with variance sum(delta_s^2), and the
pairs with k + j = h have covariance sum(delta_s delta_{s+1}). The tail of that sum is taken at its saddlepoint.
As in Box and Pierce's test, each fitted coefficient takes away one of the series' own first autocorrelations.
"""

import functools
import math

import numpy as np

from kernels_jit.records import Floats, Integers, differencing_lag
from tdfast._methods import kit
from tdfast._pipeline.options import Specification

_UNBOUNDED_REACH = 10  # bandwidths, beyond which the squared quadratic spectral kernel is below 1e-6


def _eigenvalues(spec: Specification, bandwidth: int, fitted: int, share: float) -> tuple[Floats, float]:
    """The weights of independent chi-squares, and the mean lag under the squared kernel.

    The model was fitted to all n values, so it takes only the `share` N / n of an autocorrelation's variance.
    """
    delta = kit.make_plan(spec).record[0]["deltas"]
    lags = np.arange(1, bandwidth * (1 if spec.kernel._bounded else _UNBOUNDED_REACH))
    partners = differencing_lag(spec.ratio, bandwidth) - lags
    own, other = spec.kernel(lags / bandwidth) ** 2, spec.kernel(partners / bandwidth) ** 2 * (partners > 0)
    if not own[fitted:].any():
        raise ValueError(f"bandwidth must give weight to a lag above {fitted} in a white-noise test, got {bandwidth}")
    # Autocorrelation k enters z_k with weight 1, and its partner with weight delta_1.
    lost, partner_lost = share * (lags <= fitted), share * (partners <= fitted) * (partners > 0)
    variance, covariance = 2 * delta @ delta - 1, 2 * delta[1:] @ delta[:-1] - delta[1] * (lost + partner_lost)
    first = own * (variance - lost - delta[1] ** 2 * partner_lost)
    second = other * (variance - partner_lost - delta[1] ** 2 * lost)
    spread = np.hypot(first - second, 2 * covariance * np.sqrt(own * other))
    paired = (first + second + np.where(lags < partners, spread, -spread)) / 2
    values = np.where(lags == partners, first + own * covariance, np.where(partners > 0, paired, first))
    return values[values > 1e-12], float(lags @ own / own.sum())


@functools.lru_cache(maxsize=1024)
def _table(spec: Specification, bandwidth: int, fitted: int, share: float) -> tuple[Floats, Floats, float]:
    """Values of N T, the logarithms of their p-values, and the mean lag."""
    from scipy.special import log_ndtr

    values, mean_lag = _eigenvalues(spec, bandwidth, fitted, share)
    # 1 - 2 t max(values), dense around 1, which is the mean, and avoiding it, where the formula is 0 / 0.
    room = np.exp(np.sinh(np.linspace(6, -5, 400)) * 0.1)
    tilts = (1 - room) / (2 * values.max())
    totals, roots = np.empty((2, len(tilts)))
    for i, t in enumerate(tilts):
        tilted = values / (1 - 2 * t * values)
        totals[i] = tilted.sum()
        root = math.copysign(math.sqrt(2 * t * totals[i] + np.log1p(-2 * t * values).sum()), t)
        roots[i] = root + math.log(t * math.sqrt(2 * tilted @ tilted) / root) / root
    return totals, log_ndtr(-roots), mean_lag


def approximate_pvalues(
    spec: Specification, fitted: int, statistics: Floats, lengths: Integers, bandwidths: Integers
) -> Floats:
    """For the residuals of a model with so many `fitted` coefficients. NaN where the statistic is."""
    pvalues, tested = np.full(len(statistics), np.nan), ~np.isnan(statistics)
    for bandwidth in np.unique(bandwidths[tested]).tolist():
        places = np.flatnonzero(tested & (bandwidths == bandwidth))
        counts = lengths[places] - spec.order * differencing_lag(spec.ratio, bandwidth)
        shares = np.floor(counts / lengths[places] * 50) / 50 * (fitted > 0)
        for share in np.unique(shares).tolist():
            totals, logs, mean_lag = _table(spec, bandwidth, fitted, share)
            same, count = places[shares == share], counts[shares == share]
            # An autocorrelation at lag k has variance (N - k) / (N (N + 2)) rather than 1 / N.
            scaled = statistics[same] * count * (count + 2.0) / np.maximum(count - mean_lag, count / 4)
            with np.errstate(under="ignore"):
                pvalues[same] = np.exp(np.interp(scaled, totals, logs, left=0.0))
    return pvalues
