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
    step_margin: float = 4.0  # by which a step must fit better than a line or a trend, to take its place
    curvature: float = 0.6  # the share of that advantage that a step loses against a trend that is plainly curved
    shock_surcharge: float = 3.0  # what a shock costs more than a step or a kink, for its time of decay
    variance_surcharge: float = 2.0  # what a change of scale does
    decay_penalty: float = 8.0  # for a decay from an end, which has no time to pay for
    second_decay: float = 3.0  # for each further decay of one shock, which only refines its T
    familiarity: float = 0.5  # each event makes the next of its kind more likely, by this share of the first's chance
    spending: float = 4.0  # degrees of freedom that an event costs the variance: its size, and its time counts thrice
    outlier_penalty: float = 5.0  # for an outlier, with 2 log n for the position
    outlier_tail: float = 2.0  # k in the cost of an outlier: that of Student's law with k - 1 degrees of freedom
    tail_weight: float = 4.0  # times the innovations' excess kurtosis: large ones come in runs, and sums inherit more
    trend_allowance: float = 0.006  # the share of its penalty that a new step is let off, for each cosine of a trend
    greed: float = 0.25  # kinks and shocks that promise less than this share of the best wait for a later round
    apart: float = 50.0  # an end may be a transient if the square of its first three values' sum is so many variances
    masking: float = 0.15  # noise whose innovations' variance is below this share of v may be hiding events
    leniency: float = 0.7  # the share of their penalty that the events of the second start pay at first
    sloped_penalty: float = 1.5  # that of a cut between sloping pieces, over one between level pieces
    least_cut: float = 2.5  # times its penalty, that a cut must gain against the innovations around it
    small_sample: float = 1.5  # a trend of F cosines pays this times F^2 / n more, as in the corrected AIC
    trend_penalty: float = 1.6  # for each shape of a smooth trend, against none
    order_penalty: float = 1.0  # for each autoregressive coefficient, beside about log(n / 4)
    zero_penalty: float = 1.8  # for a moving-average zero: this times 1 + |atanh(zero)|, and once more under a trend
    memory_penalty: float = 10.5  # for each of the eight strengths of long memory
    dip_penalty: float = 11.0  # for each factor of e by which a slow component would lower v
    caution: float = 0.2  # the estimate of log v is its mean less this times its variance, which tames the upper tail
    overdispersion: float = 1.35  # the variance of log v, over that among the models
    hidden_variance: float = 12.0  # n times the variance added for a slow component too faint for any model
    upper_weight: float = 2.5  # v may be higher under models that lost narrowly: the weight of those in its variance
    trend_doubt: float = 4.5  # more of that weight where a trend was removed, as it may have been that component
    least_cosines: float = 5.0  # the noise is PERSISTENT if fewer cosines than this may be informing on v
    ordinary: float = 1e-9  # times the variance: a v below this is not persistent, however little informs on it
    doubt: float = 0.14  # the chance of that at which it is flagged
    seasonal_echo: float = 0.0  # how far an echo at a season's own lag is noise, and not the pattern wandering
    spectrum_penalty: float = 3.0  # for each coefficient of the filter that prewhitens a spectrum

    def record(self) -> Records:
        """As the loops take it."""
        return np.array([tuple(self)], TUNING)


TUNING = layout(real=" ".join(Tuning._fields))

FOR_ESTIMATES = Tuning()
# With no trend to compete with, a slow component needs less evidence.
FOR_STATIONARY = Tuning(order_penalty=-1.0, zero_penalty=0.0, caution=0.0, seasonal_echo=1.0)
# Under a test's null the mean is simple, and a trend that absorbs persistence would cost the test its size.
FOR_TESTS = Tuning(
    step_margin=1e9,
    small_sample=0.0,
    trend_penalty=7.0,
    zero_penalty=0.5,
    memory_penalty=9.0,
    caution=0.0,
    overdispersion=0.9,
    hidden_variance=6.0,
    upper_weight=2.5,
    trend_doubt=0.0,
    doubt=0.25,
    seasonal_echo=1.0,
)
# A step that is too small to be fitted looks like long memory, and is what a test of a change is there to find.
# One that is fitted by chance would all but decide the test.
FOR_CHANGE_TESTS = FOR_TESTS._replace(memory_penalty=12.0, step_penalty=4.0, hidden_variance=20.0)
# Student's law allows for a variance that few cosines inform on. Below this, the relation itself may be spurious.
FOR_REGRESSION = FOR_TESTS._replace(least_cosines=2.5)
# With no trend, a slow component that cancels is all that could make short white noise seem persistent.
WITHOUT_TREND = {"ordinary": 2.0, "doubt": 0.14}

INTERVAL_SKEW = 0.85  # see `tdfast._results.intervals.interval`
