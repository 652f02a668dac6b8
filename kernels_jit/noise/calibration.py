"""From the posterior of log v to an estimate, its uncertainty and a status.

With m and s^2 the posterior's mean and variance, the estimate is m less a share of s^2, as models with a slow component
err upwards. Its variance is the larger of a multiple of s^2, plus terms of order 1 / n for heavy tails and a hidden
slow component, and of the squared distance to the models above it. The multiples are fitted to simulated coverage.
"""

import math

from kernels_jit.noise.trends import FREEDOM
from kernels_jit.primitives.statuses import graver
from kernels_jit.records import OK, PERSISTENT, UNRESOLVED, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, load, splat, total

# The residuals' `variance`, and the log v and leverage of the filter that the mean was fitted under.
WORKING_MODEL = layout(real="variance log_variance leverage clustering", flags="averages_lost")

_RICH_TREND = 10.0  # cosines, under which a v of `_LONG_MEMORY` times the innovations' variance is an extrapolation
_LONG_MEMORY = 11.0
_MEMORIES_PER_DEGREE = 8.0  # in a shorter series a polynomial takes the very cosines that would show persistence
_SHORT_MEMORY = 3.0  # v over the variance, up to which no episode can rule v
_LOUD_ECHO = 0.7  # in log v: it doubles v
_DISPUTE = 3.0  # the variance of log v among the models that is flagged
_MOST_CAUTION = 2.0  # the variance of log v beyond which the estimate is lowered no further
_DEPENDENT = 0.3  # log v over the variance, from which a slow component may be hiding


@helper
def _is_one_episode(residuals: Floats, count: int, memory: float) -> bool:
    """Whether the values that carry the squares would hardly fill one stretch as long as the noise's `memory`.

    A lone shock that dies away is like that. It sets v, though the rest of the series knows nothing of it.
    """
    if not memory > _SHORT_MEMORY:
        return False
    squares = fourths = splat(0.0)
    for t in range(0, count, LANES):
        square = load(residuals, t) * load(residuals, t)
        squares += square
        fourths += square * square
    return bool(total(squares) ** 2 < memory * total(fourths))


@helper
def calibrate(
    residuals: Floats, series: Record, fit: Record, posterior: Record, working: Record, tuning: Record, out: Record
) -> None:
    """Write the `log_variance`, `uncertainty` and `status` of a noise model."""
    mean = posterior.first / posterior.weight
    spread = posterior.second / posterior.weight - mean * mean
    out.log_variance = posterior.origin + mean - tuning.caution * min(spread, _MOST_CAUTION)

    dependent = min(max(out.log_variance - math.log(working.variance), 0.0) / _DEPENDENT, 1.0)
    tails = max(fit.kurtosis - 1 - 2 * working.clustering, 0.0)
    out.uncertainty = spread * tuning.overdispersion + (tails + tuning.hidden_variance * dependent) / series.length
    # Misses are nearly all too low, where a slow component lost narrowly to a simpler model.
    above = max(math.sqrt(posterior.upper / posterior.tempered) - max(mean, 0.0), 0.0)
    weight = tuning.upper_weight + tuning.trend_doubt * (fit.trend > 0)
    out.uncertainty = max(out.uncertainty, weight * above * above)
    entangled = FREEDOM[fit.trend] > _RICH_TREND and out.log_variance > math.log(_LONG_MEMORY * fit.innovation)
    persistent = posterior.persistent > tuning.doubt * posterior.weight
    if working.averages_lost:  # else the echo is only the working filter falling short of an average
        # The models may have seen some of it already, as a slow component or a dip. If it explains all that they saw,
        # their dispute is settled.
        if fit.echo > _LOUD_ECHO and out.log_variance < working.log_variance + fit.echo + _LOUD_ECHO:
            out.log_variance = working.log_variance
            out.uncertainty = 2 * working.leverage
            spread = 0.0
            persistent = working.leverage * posterior.cosines > 1
        out.log_variance += min(
            max(working.log_variance + fit.echo - out.log_variance, min(fit.echo, 0.0)), max(fit.echo, 0.0)
        )
        out.uncertainty += fit.echo_variance
    memory = math.exp(out.log_variance) / working.variance
    lone = _is_one_episode(residuals, series.length, memory)
    entangled |= fit.curves > 0 and _MEMORIES_PER_DEGREE * max(memory, 1.0) * fit.degree > series.nobs
    status = UNRESOLVED if entangled or lone or not spread <= _DISPUTE else OK
    out.status = graver(series.status, PERSISTENT if persistent else status)
