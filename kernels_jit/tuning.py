"""The constants of the automatic estimator that theory does not fix. `python -m bench.tuning` moves each in turn.

Penalties are in units of deviance, so 2 is a factor of e in the prior odds.
"""

from typing import NamedTuple

import numpy as np

from kernels_jit.records import Records, layout


class Tuning(NamedTuple):
    """The loops read these from a record, so moving one compiles nothing."""

    period_penalty: float = 6.0  # the log of the odds against a false period in one series
    step_penalty: float = 4.0  # with 2 log n for the position
    step_allowance: float = 9.0  # by how much less a step may pay at first, while others may be masking it
    tail_weight: float = 0.5  # how much heavy tails raise the penalty of a step that rests on few innovations
    trend_penalty: float = 6.0  # for each shape of a smooth trend, against none
    order_penalty: float = 0.0  # for each autoregressive coefficient, beside about log(n / 4)
    zero_penalty: float = 6.0  # for each place of the moving-average zero, against none
    least_cosines: float = 3.7  # the noise is PERSISTENT if fewer cosines than this inform on v
    spectrum_penalty: float = 2.5  # for each coefficient of the filter that prewhitens a spectrum
    f: float = 1.0
    g: float = 3.0
    h: float = 5.0
    i: float = 2.0
    j: float = 2.0
    k: float = 1.0
    m: float = 3.0
    n: float = 0.0
    o: float = 0.0
    p: float = 24.0
    q: float = 3.0
    r: float = 0.0
    s: float = 0.0
    t: float = 6.0
    u: float = 0.0
    w: float = 0.0
    e: float = 1.0
    a: float = 0.0
    b: float = 0.0
    c: float = 1.0
    d: float = 0.35

    def record(self) -> Records:
        """As the loops take it."""
        return np.array([tuple(self)], layout(real=" ".join(self._fields)))


FOR_ESTIMATES = Tuning()
# Under a test's null the mean is simple, and a trend that absorbs persistence would cost the test its size.
FOR_TESTS = Tuning(trend_penalty=10.0)
