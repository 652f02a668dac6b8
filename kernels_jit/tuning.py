"""The constants of the automatic estimator that theory does not fix. `python -m bench.tuning` moves each in turn.

Penalties are in units of deviance, so 2 is a factor of e in the prior odds.
"""

from typing import NamedTuple

import numpy as np

from kernels_jit.records import Records, layout


class Tuning(NamedTuple):
    """The loops read these from a record, so moving one compiles nothing."""

    period_penalty: float = 5.0  # the log of the odds against a false period in one series
    step_penalty: float = 3.0  # with 2 log n for the position
    step_allowance: float = 9.5  # by how much less a step may pay at first, while others may be masking it
    tail_weight: float = 0.5  # how much heavy tails raise the penalty of a step that rests on few innovations
    trial_tails: float = 30.0  # the most excess kurtosis, over the normal law's, that counts against a new proposal
    trend_penalty: float = 2.3  # for each shape of a smooth trend, against none
    order_penalty: float = 1.0  # for each autoregressive coefficient, beside about log(n / 4)
    zero_penalty: float = 1.8  # for a moving-average zero: this times 1 + |atanh(zero)|, and once more under a trend
    dip_penalty: float = 8.0  # for each factor of e by which a slow component would lower v
    caution: float = 0.2  # the estimate of log v is its mean less this times its variance, which tames the upper tail
    overdispersion: float = 1.35  # the variance of log v, over that among the models
    hidden_variance: float = 12.0  # n times the variance added for a slow component too faint for any model
    upper_weight: float = 2.8  # v may be higher under models that lost narrowly: the weight of those in its variance
    least_cosines: float = 5.0  # the noise is PERSISTENT if fewer cosines than this may be informing on v
    doubt: float = 0.14  # the chance of that at which it is flagged
    spectrum_penalty: float = 3.0  # for each coefficient of the filter that prewhitens a spectrum

    def record(self) -> Records:
        """As the loops take it."""
        return np.array([tuple(self)], layout(real=" ".join(self._fields)))


FOR_ESTIMATES = Tuning()
# With no trend to compete with, a slow component needs less evidence.
FOR_STATIONARY = Tuning(order_penalty=-1.0, zero_penalty=0.0, caution=0.0)
# Under a test's null the mean is simple, and a trend that absorbs persistence would cost the test its size.
FOR_TESTS = Tuning(upper_weight=1.5, trend_penalty=10.0, zero_penalty=0.5, caution=0.0, hidden_variance=6.0, doubt=0.25)

INTERVAL_SKEW = 0.8  # see `tdfast._results.intervals.interval`
