"""The result of `rolling_lrv`."""

import dataclasses
import math
from typing import Any

import numpy as np

from tdfast._panel.labels import Coordinate
from tdfast._panel.timeline import Timeline
from tdfast._results import drawing, mean_drawing
from tdfast._results.base import Result
from tdfast._results.intervals import interval
from tdfast._results.sample import MOST_LINES
from tdfast._support.kinds import Real, Whole


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RollingVariance(Result[Real, Whole]):
    """The result of `rolling_lrv`. The windows take the place of the time axis, each labelled by its last time.

    Attributes
    ----------
    estimate, stderr, bandwidth, nobs, status
        As in `LongRunVariance`, for each window.
    window, step, p : int
        As given.
    """

    estimate: Real
    stderr: Real
    bandwidth: Whole
    window: int
    step: int
    p: int
    _skew: float
    _timeline: Timeline

    _shown = _columns = ("estimate", "stderr", "bandwidth", "nobs", "status")

    def _along(self, name: str) -> bool:
        return True

    def _coordinate(self) -> Coordinate:
        return self._timeline.coordinate()

    def _plain(self, name: str) -> Any:
        return self._timeline.detach(self._labels, getattr(self, name))

    def _labelled(self, name: str, values: Any) -> Any:
        return self._timeline.label(self._labels, name, values)

    def _flat(self, name: str, repeats: Any) -> Any:
        values = self._timeline.flatten(self._plain(name))
        return values.astype(np.int64) if name == "nobs" else values

    def _bounds(self, level: float) -> tuple[Any, Any]:
        return interval(self._plain("estimate"), self._plain("stderr"), level, self.p > 0, self._skew)

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high) for each window on its own, as in `LongRunVariance`."""
        low, high = self._bounds(level)
        return self._labelled("low", low), self._labelled("high", high)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw up to six series' estimates with their bands, or of more the median and quartiles. Returns the axes."""
        result, ax = self.compute(), drawing.axes(ax)
        count = math.prod(self._labels.shape)
        curves = [values.reshape(count, -1) for values in (result._plain("estimate"), *result._bounds(level))]
        names = [self._labels.name(i) for i in range(min(count, MOST_LINES))]
        if count > MOST_LINES:
            curves = list(np.ma.filled(np.nanpercentile(curves[0], [50, 25, 75], axis=0))[:, None])
            names = [f"median and quartiles of {count:,} series"]
        for i, name in enumerate(names):
            own = i if count <= MOST_LINES else int(np.argmax(self._coordinate().repeats))
            times = mean_drawing.plotted_times(self._timeline.of(own))
            middle, low, high = (curve[i, : len(times)] for curve in curves)
            (line,) = ax.plot(times, middle, "-" if len(times) > 1 else "o", label=drawing.plain_text(name))
            ax.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
            mean_drawing.label_time(ax, self._timeline.name, times)
        ax.set_ylabel(f"long-run variance, window {self.window:,}")
        if count > 1:
            ax.legend()
        return ax

    def __repr__(self) -> str:
        heading = f"RollingVariance of {math.prod(self._labels.shape):,} series"
        if self._is_lazy():
            return f"{heading}, lazy: call compute()"
        estimates, statuses = self._flat("estimate", 1), self._flat("status", 1)
        known = estimates[~np.isnan(estimates)]
        spread = f", with estimates from {known.min():.6g} to {known.max():.6g}" if known.size else ""
        windows = f"{len(statuses):,} windows of {self.window:,} values, {self.step:,} apart"
        return f"{heading}: {windows}{spread}; {np.count_nonzero(statuses):,} flagged"
