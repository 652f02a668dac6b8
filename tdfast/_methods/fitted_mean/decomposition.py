"""Each series as a trend, steps, seasons and noise."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar, Generic, overload

import numpy as np

from tdfast._methods import kit
from tdfast._methods.fitted_mean.fitting import MeanKeywords, fit_means, mean_plan, place_residuals, trend_and_steps
from tdfast._pipeline.keywords import MeanOptions
from tdfast._pipeline.stages import Mean
from tdfast._results import drawing
from tdfast._results.curves import AlongTime
from tdfast._run.advice import DIFFERENCE, USUAL_GUIDE, Guide
from tdfast._support.extras import require
from tdfast._support.kinds import Axis, Curve, Curves, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


PARTS = ("trend", "steps", "seasonal", "residuals")


def _picture(result: Any, series: int, figure: Any) -> Any:
    """The series under its mean, and then each part."""
    figure = figure or require("matplotlib.pyplot", "plot").figure(layout="constrained", figsize=(8, 7))
    parts = {name: result._curve(name, series) for name in ("trend", "steps", "seasonal", "residuals")}
    times, panels = (
        drawing.plotted_times(result._timeline.of(series)),
        figure.subplots(5, sharex=True, height_ratios=[2, *[1] * 4]),
    )
    order = np.argsort(times, kind="stable")
    times = times[order]
    parts = {name: part[order] for name, part in parts.items()}
    panels[0].plot(times, sum(parts.values()), color="0.3", alpha=0.4, linewidth=0.7, label="series")
    panels[0].plot(times, parts["trend"] + parts["steps"], label="trend + steps")
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    name = result._labels.name(series)
    if result._labels.shape or isinstance(name, str):
        panels[0].set_title(drawing.plain_text(name), loc="left")
    for ax, (title, part) in zip(panels[1:], parts.items(), strict=True):
        ax.plot(times, part, linewidth=0.7 if title in ("seasonal", "residuals") else 1.5)
        ax.set_ylabel(title)
    drawing.label_time(panels[-1], result._timeline.name, times)
    return panels


@kit.result_class
class Decomposition(AlongTime[Real, Whole], Generic[Real, Whole, Curve]):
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
    _guide: ClassVar[Guide] = {
        **USUAL_GUIDE,
        kit.Status.PERSISTENT: kit.Advice(
            "too persistent for its length, so the parts sum to x, but the trend and the residuals may hold each other",
            "td.smooth_trend with a window of your choice draws the line between them",
            DIFFERENCE,
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "the parts sum to x, but other ways to split it fit as well",
            "detrend='steps' or detrend='smooth' says which is meant",
            DIFFERENCE,
        ),
    }

    @property
    def mean(self) -> Curve:
        """trend + steps + seasonal."""
        mean: Curve = self._labelled("mean", self._plain("trend") + self._plain("steps") + self._plain("seasonal"))
        return mean

    def plot(self, series: Any = None, *, figure: Any = None) -> Any:
        """Draw one series and its parts, one above the other. Returns the axes.

        `series` is its label, and by default the first is drawn. `figure` is an empty matplotlib figure to draw on.
        """
        return _picture(self, self._labels.position(series), figure)

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(8, 7)
        self.plot(figure=figure)


def _job(plan: kit.Plan, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    """Each of `PARTS`, with a row for each series."""
    parts = {name: np.empty((rows.count, rows.longest)) for name in PARTS}
    jumps = np.empty(rows.count, np.int64)

    def use(stages: kit.Stages, source: kit.Source, mean: Mean) -> None:
        trend, steps = trend_and_steps(stages, source, mean)
        jumps[source.part] = mean.fits["jumps"]
        source.place(trend, parts["trend"], centred=True)
        source.place(steps, parts["steps"])
        source.place(mean.seasonal if mean.seasonal.size else np.zeros_like(steps), parts["seasonal"])
        place_residuals(stages, source, mean, parts["residuals"])

    return {**parts, "jumps": jumps, **fit_means(rows, plan, how, True, use)}


@overload
def decompose(x: Numbers, **options: Unpack[MeanKeywords]) -> Decomposition[Reals, Wholes, Curves]: ...


@overload
def decompose(x: object, **options: Unpack[MeanKeywords]) -> Decomposition: ...


@kit.takes(MeanOptions)
def decompose(
    x: object,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[MeanOptions],
) -> Decomposition:
    """Split each series into a smooth trend, steps, seasons and noise: x = trend + steps + seasonal + residuals.

    The first three are the very mean that `lrv` removes by default, so this shows what that estimate rests on.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`. Under "pairwise" the mean is given at the gaps too.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> t = np.arange(480)
    >>> x = td.simulate.arma().sample(480, rng=1) + 4 * np.sin(2 * np.pi * t / 12) + 10 * (t >= 300)
    >>> parts = td.decompose(x)
    >>> parts.period, round(parts.steps[-1]), np.allclose(parts.mean + parts.residuals, x)
    (12.0, 10, True)
    """
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    plan = mean_plan(options, panel.nan_policy)
    job = functools.partial(_job, plan)
    fields = kit.run_plan(
        panel,
        plan,
        job,
        options,
        workers,
        progress,
        width=panel.length,
        guide=Decomposition._guide,
        timed=kit.Timed(PARTS, trend="trend", seasons="seasonal"),
    )
    parts = {name: panel.times.label(panel.labels, name, fields.pop(name)) for name in PARTS}
    return Decomposition(_timeline=panel.times, **parts, **kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    decompose,
    Decomposition,
    MeanOptions,
    kit.Command("decompose", "The trend, steps, seasons and noise of each series."),
)
