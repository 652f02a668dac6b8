"""What the results of a long-run variance and of a spectrum share."""

from typing import Any

from tdfast._results.base import Estimated, result_class
from tdfast._results.intervals import interval
from tdfast._support.kinds import Real, Whole


@result_class
class VarianceEstimate(Estimated[Real, Whole]):
    """The first of its `_columns` is the estimate."""

    jumps: Whole
    trend_degree: Whole
    prewhitening: Real
    p: int
    _skew: float = 0.0

    def _interval(self, level: float) -> tuple[Any, Any]:
        low, high = interval(self._plain(self._columns[0]), self._plain("stderr"), level, self.p > 0, self._skew)
        return self._labelled("low", low), self._labelled("high", high)
