"""An approximation to the null law of Hong's statistic on differenced white noise.

N times the statistic tends to the sum of K(k/l)^2 z_k^2. The z_k are normal with variance sum(delta_s^2), and the
pairs with k + j = h have covariance sum(delta_s delta_{s+1}). The tail of that sum is taken at its saddlepoint.
"""

import functools
import math

import numpy as np

from kernels_jit.records import Floats, Integers, differencing_lag
from tdfast._engine.options import Specification
from tdfast._engine.plan import make_plan

_UNBOUNDED_REACH = 10  # bandwidths, beyond which the squared quadratic spectral kernel is below 1e-6


def _eigenvalues(spec: Specification, bandwidth: int) -> tuple[Floats, float]:
    """The weights of independent chi-squares, and the mean lag under the squared kernel."""
    delta = make_plan(spec).record[0]["deltas"]
    lags = np.arange(1, bandwidth * (1 if spec.kernel._bounded else _UNBOUNDED_REACH))
    partners = differencing_lag(spec.ratio, bandwidth) - lags
    own, other = spec.kernel(lags / bandwidth) ** 2, spec.kernel(partners / bandwidth) ** 2 * (partners > 0)
    if not own.any():
        raise ValueError(f"bandwidth must give weight to some lag above 0 in a white-noise test, got {bandwidth}")
    variance, covariance = 2 * delta @ delta - 1, 2 * delta[1:] @ delta[:-1]
    spread = np.hypot(variance * (own - other), 2 * covariance * np.sqrt(own * other))
    paired = (variance * (own + other) + np.where(lags < partners, spread, -spread)) / 2
    values = np.where(lags == partners, own * (variance + covariance), np.where(partners > 0, paired, own * variance))
    return values[values > 1e-12], float(lags @ own / own.sum())


@functools.lru_cache(maxsize=1024)
def _table(spec: Specification, bandwidth: int) -> tuple[Floats, Floats, float]:
    """Values of N T, the logarithms of their p-values, and the mean lag."""
    from scipy.special import log_ndtr

    values, mean_lag = _eigenvalues(spec, bandwidth)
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


def approximate_pvalues(spec: Specification, statistics: Floats, lengths: Integers, bandwidths: Integers) -> Floats:
    """NaN where the statistic is."""
    pvalues, tested = np.full(len(statistics), np.nan), ~np.isnan(statistics)
    for bandwidth in np.unique(bandwidths[tested]).tolist():
        totals, logs, mean_lag = _table(spec, bandwidth)
        same = tested & (bandwidths == bandwidth)
        count = lengths[same] - spec.order * differencing_lag(spec.ratio, bandwidth)
        # An autocorrelation at lag k has variance (N - k) / (N (N + 2)) rather than 1 / N.
        scaled = statistics[same] * count * (count + 2.0) / np.maximum(count - mean_lag, count / 4)
        with np.errstate(under="ignore"):
            pvalues[same] = np.exp(np.interp(scaled, totals, logs, left=0.0))
    return pvalues
