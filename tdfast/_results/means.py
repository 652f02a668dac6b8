"""The results that say what the mean did."""

import dataclasses
import math
from typing import Any, ClassVar, Generic

import numpy as np

from kernels_jit.records import Floats
from tdfast._engine.mean_parts import CHANGE_COLUMNS, KINDS
from tdfast._engine.status import Status
from tdfast._panel.labels import Coordinate
from tdfast._panel.timeline import Timeline
from tdfast._results import mean_drawing
from tdfast._results.base import Estimated, Result, labelled
from tdfast._results.intervals import band_multiple
from tdfast._results.listings import Listing
from tdfast._results.sample import Line
from tdfast._support import checks
from tdfast._support.extras import is_instance
from tdfast._support.kinds import Curve, Real, Whole


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChangePoints(Listing[Real, Whole]):
    """The result of `change_points`. `to_frame` lists the changes; the fields have one value a series.

    Attributes
    ----------
    count
        How many changes of the kinds asked for the series has.
    period, mean_share
        As in `LongRunVariance`.
    nobs
        How many values were present.
    status
        A `Status`.
    """

    period: Real
    mean_share: Real = math.nan  # type: ignore[assignment]
    _steps: Floats

    _row = "step"
    _shown = ("count", "nobs", "status")
    _columns = (*_shown, "period", "mean_share")
    _added: ClassVar[dict[str, float]] = {"mean_share": math.nan}

    def __setstate__(self, state: dict[str, Any]) -> None:
        lacking = len(CHANGE_COLUMNS) - state["_steps"].shape[1]  # release 0.2.0 knew only levels, whose code is 0
        super().__setstate__({**state, "_steps": np.pad(state["_steps"], ((0, 0), (0, lacking)))})

    def _listed(self) -> dict[str, Any]:
        columns = dict(zip(CHANGE_COLUMNS, self._steps.T, strict=True))
        position = columns["position"].astype(int)
        return {
            "position": position,
            "time": self._timeline.at(self._owners(), position),
            "size": columns["size"],
            "stderr": columns["stderr"],
            "earliest": columns["earliest"].astype(int),
            "latest": columns["latest"].astype(int),
            "kind": np.array(KINDS)[columns["kind"].astype(int)],
        }

    def to_frame(self) -> Any:
        """A table with a row for each change: polars for polars input, and otherwise pandas.

        `series` names the series. `position` is the index in x of the first value after the change, or of the corner
        between two slopes, and `time` its label. `earliest` and `latest` bound a 95% interval for it. `size` has its
        `stderr`, and depends on the `kind`: the jump of a level, shock or spike; the new slope less the old, per
        observation; or for a variance the noise's new standard deviation over the old.
        """
        return super().to_frame()

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their means and changes, or for more a mark at each change. Returns the axes."""
        return mean_drawing.change_points(self, ax)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _AlongTime(Result[Real, Whole]):
    _timeline: Timeline

    def _along(self, name: str) -> bool:
        return name not in (*self._shown, *self._hidden, "mean_share")

    def _coordinate(self) -> Coordinate:
        return self._timeline.coordinate()

    def _plain(self, name: str) -> Any:
        if not self._along(name):
            return super()._plain(name)
        values = self._timeline.detach(self._labels, getattr(self, name))
        return values if is_instance(values, "dask.array", "Array") else np.asarray(values)

    def _labelled(self, name: str, values: Any) -> Any:
        return (
            self._timeline.label(self._labels, name, values)
            if self._along(name)
            else labelled(self._labels, name, values)
        )

    def _flat(self, name: str, repeats: Any) -> Any:
        return self._timeline.flatten(self._plain(name)) if self._along(name) else super()._flat(name, repeats)

    def _curve(self, name: str, series: int) -> Any:
        """One series' part of a field, computed."""
        values = self._plain(name)[np.unravel_index(series, self._labels.shape)]
        return np.asarray(values)[: len(self._timeline.of(series))]


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition(_AlongTime[Real, Whole], Generic[Real, Whole, Curve]):
    """The result of `decompose`. Its four parts are shaped and labelled like x, and sum to it.

    Attributes
    ----------
    trend
        All that is continuous or dies away: the level, the smooth part, changes of slope and shocks.
    steps
        The sum of the steps so far, which starts at 0.
    seasonal
        All seasons together.
    residuals
        The noise, with its spikes; NaN where x is missing.
    jumps, period, mean_share, nobs, status
        For each series, as in `LongRunVariance`.
    """

    trend: Curve
    steps: Curve
    seasonal: Curve
    residuals: Curve
    jumps: Whole
    period: Real
    mean_share: Real = math.nan  # type: ignore[assignment]

    _shown = ("jumps", "period", "nobs", "status")
    _columns = ("trend", "steps", "seasonal", "residuals", *_shown, "mean_share")
    _added: ClassVar[dict[str, float]] = {"mean_share": math.nan}

    @property
    def mean(self) -> Curve:
        """trend + steps + seasonal."""
        mean: Curve = self._labelled("mean", self._plain("trend") + self._plain("steps") + self._plain("seasonal"))
        return mean

    def plot(self, series: Any = None, *, figure: Any = None) -> Any:
        """Draw one series and its parts, one above the other. Returns the axes.

        `series` is its label, and by default the first is drawn. `figure` is an empty matplotlib figure to draw on.
        """
        return mean_drawing.decomposition(self, self._labels.position(series), figure)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SmoothTrend(_AlongTime[Real, Whole], Estimated[Real, Whole], Generic[Real, Whole, Curve]):
    """The result of `smooth_trend`.

    Attributes
    ----------
    estimate, stderr
        The trend and its standard error at each time, shaped and labelled like x.
    window
        The standard deviation of the Gaussian kernel, in observations.
    bandwidth, period, mean_share, nobs, status
        Those of the long-run variance, as in `LongRunVariance`.
    """

    estimate: Curve
    stderr: Curve
    window: Real
    _spans: Real  # the length, in windows
    _uncertainty: Real  # the relative variance of the long-run variance
    _sample: tuple[Line, ...]

    _shown = ("window", "bandwidth", "period", "nobs", "status")
    _columns = ("estimate", "stderr", *_shown, "mean_share")
    _hidden = (*Estimated._hidden, "_spans", "_uncertainty")
    _advice = ((Status.UNRESOLVED, "a step, a long gap or an unclear mean: td.decompose draws what a smoother cannot"),)

    def _band(self, level: float) -> tuple[Any, Any]:
        spans, uncertainty, level = (
            self._plain("_spans"),
            self._plain("_uncertainty"),
            checks.real("level", level, 0, 1),
        )
        if isinstance(spans, np.ndarray):
            multiple = band_multiple(spans, uncertainty, level)
        else:
            multiple = spans.map_blocks(band_multiple, uncertainty, level, dtype=float)
        margin = multiple[..., None] * self._plain("stderr")
        return self._plain("estimate") - margin, self._plain("estimate") + margin

    def confidence_band(self, level: float = 0.95) -> tuple[Curve, Curve]:
        """(low, high): curves that hold the whole of a smooth mean, at all times at once, with probability `level`."""
        low, high = self._band(level)
        return self._labelled("low", low), self._labelled("high", high)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw up to six trends with their bands, or more as a heat map. Returns the axes."""
        return mean_drawing.smooth_trend(self.compute(), ax, level, math.prod(self._labels.shape))
