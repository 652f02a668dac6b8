"""The local linear trend."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar, Generic, overload

import numpy as np

from kernels_jit.mean.seasonal.periods import TREND_CYCLES
from kernels_jit.records import AUTO_RULE, OK, UNRESOLVED, Integers
from kernels_jit.statistics.guided_smoothing import GuidedWork, guided_rows
from kernels_jit.statistics.local_linear import LEAST_WINDOW, Points, local_linear_rows
from tdfast._methods import kit
from tdfast._pipeline.batch import estimate_chunk
from tdfast._results import drawing
from tdfast._results.curves import AlongTime
from tdfast._results.sample import MOST_LINES
from tdfast._run.advice import DIFFERENCE, USUAL_GUIDE, Guide
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curve, Curves, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


_WIDEST = 1e12

# The length of the path that the smoother's normalised weights trace on the unit sphere.
_PATH_A_WINDOW, _PATH_OF_THE_ENDS = 0.87, 1.6


class _Keywords(kit.Keywords, total=False):
    window: float | None


def _band_multiple(spans: Any, uncertainty: Any, level: float) -> Any:
    """The multiple of a smoother's standard error that covers a whole series of so many windows.

    This is the tube formula of Sun and Loader, for a variance whose relative variance is `uncertainty`.
    """
    from scipy.special import stdtr

    path, freedom = _PATH_A_WINDOW * spans + _PATH_OF_THE_ENDS, np.clip(2 / np.maximum(uncertainty, 1e-9), 2, 1e6)
    low, high = np.zeros(np.shape(spans)), np.full(np.shape(spans), 1e4)
    for _ in range(45):
        middle = (low + high) / 2
        missed = 2 * stdtr(freedom, -middle) + path / np.pi * (1 + middle**2 / freedom) ** (-freedom / 2)
        low, high = np.where(missed > 1 - level, middle, low), np.where(missed > 1 - level, high, middle)
    return high


def _picture(result: Any, ax: Any, level: float, count: int) -> Any:
    """Each trend in its band, over its series if that was kept; or a row of colours for each of many."""
    ax, length = drawing.axes(ax), result._timeline.length
    curves, low, high = (
        np.reshape(each, (count, length)) for each in (result._plain("estimate"), *result._band(level))
    )
    if count > MOST_LINES:
        shared = result._timeline.of(0)
        times = drawing.plotted_times(shared) if len(shared) == length else np.arange(length)
        mesh = ax.pcolormesh(times, np.arange(count), curves, shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="trend")
        drawing.name_rows(result, ax, count)
        drawing.label_time(ax, result._timeline.name, times)
        return ax
    drawn = [(times, colour) for _, _, times, colour in drawing.each_series(result, ax)] if result._sample else []
    for i, (times, colour) in enumerate(
        drawn or [(drawing.plotted_times(result._timeline.of(i)), f"C{i}") for i in range(count)]
    ):
        order = result._sample[i].order if drawn else np.arange(len(times))
        ax.plot(times, curves[i, order], color=colour)
        ax.fill_between(times, low[i, order], high[i, order], color=colour, alpha=0.25, linewidth=0)
    ax.set_title(f"trend with simultaneous {100 * level:g}% band", loc="left", fontsize="medium")
    return ax


@kit.result_class
class SmoothTrend(AlongTime[Real, Whole], kit.Estimated[Real, Whole], Generic[Real, Whole, Curve]):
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
    _sample: tuple[kit.Line, ...]

    _shown = ("window", "bandwidth", "period", "nobs", "status")
    _columns = ("estimate", "stderr", *_shown, "mean_share")
    _hidden = ("_spans", "_uncertainty")
    _guide: ClassVar[Guide] = {
        **USUAL_GUIDE,
        kit.Status.PERSISTENT: kit.Advice(
            "too persistent for its length, so the curve still describes the series, but its band may be too narrow",
            "td.segments is another description, and needs no model of the noise",
            f"{DIFFERENCE} for a band around its drift",
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "a step, a long gap or an unclear mean, near which the band does not hold",
            "td.decompose draws what a smoother cannot, and detrend='smooth' rules out steps",
        ),
    }

    def _band(self, level: float) -> tuple[Any, Any]:
        spans, uncertainty, level = (
            self._plain("_spans"),
            self._plain("_uncertainty"),
            checks.real("level", level, 0, 1),
        )
        if isinstance(spans, np.ndarray):
            multiple = _band_multiple(spans, uncertainty, level)
        else:
            multiple = spans.map_blocks(_band_multiple, uncertainty, level, dtype=float)
        margin = multiple[..., None] * self._plain("stderr")
        return self._plain("estimate") - margin, self._plain("estimate") + margin

    def _curves(self, table: dict[str, Any]) -> dict[str, Any]:
        low, high = map(self._timeline.flatten, self._band(0.95))
        return {**super()._curves(table), "low": low, "high": high}

    def _written_dataset(self, adjusted: bool) -> Any:
        low, high = self.confidence_band()
        return self.to_dataset().assign(low=low, high=high)

    def confidence_band(self, level: float = 0.95) -> tuple[Curve, Curve]:
        """(low, high): curves that hold the whole of a smooth mean, at all times at once, with probability `level`."""
        low, high = self._band(level)
        return self._labelled("low", low), self._labelled("high", high)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw up to six trends with their bands, or more as a heat map. Returns the axes."""
        return _picture(self.compute(), ax, level, math.prod(self._labels.shape))


def _job(plan: kit.Plan, window: float, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    estimates, errors = np.empty((2, rows.count, rows.longest))
    windows, lengths = np.full(rows.count, window), np.empty(rows.count)

    def smooth(stages: kit.Stages, source: kit.Source, found: kit.Estimates) -> None:
        ready = estimate_chunk(stages, source.loaded, found, seasonal=True, levels=plan.spec.automatic)
        values, series = source.loaded
        curves, spreads = (stages.rows(name, len(series)) for name in ("smoothed", "smoothing errors"))
        guide = ready.mean if plan.spec.automatic and plan.spec.detrend else None
        if plan.spec.find_periods:  # a wave of so few cycles is trend, unless the user calls it a season
            slow = found.summary["period"] * TREND_CYCLES > series["length"]
            if guide is not None and slow.any():
                with np.errstate(all="ignore"):  # the padding holds anything
                    guide.levels[slow] += ready.seasonal[slow]
            ready.seasonal[slow], found.summary["period"][slow] = 0.0, 0.0
        out = (windows[source.part], curves, spreads)
        variances = found.values[:, 0]
        if guide is None:
            local_linear_rows(values, ready.seasonal, series, variances, stages.work(Points, stages.length), *out)
        else:
            work = stages.work(GuidedWork, stages.length)
            guided_rows(values, ready.seasonal, series, guide.levels, guide.fits, *ready.chunk, variances, work, *out)
        unsure = found.summary["jumps"] * (guide is not None) > 0  # the band does not hold across a step
        for i in np.flatnonzero(series["missing"]):
            lost = np.flatnonzero(np.isnan(curves[i, : series["length"][i]]))
            unsure[i] |= lost.size > 0
            # A value with too few neighbours for a line is its own estimate.
            curves[i, lost] = values[i, lost] - (ready.seasonal[i, lost] if ready.seasonal.size else 0.0)
            spreads[i, lost] = np.sqrt(variances[i]) / series["scale"][i] + 0 * values[i, lost]
        source.place(curves, estimates, centred=True)
        source.place(spreads, errors)
        lengths[source.part] = series["length"]
        found.summary["status"][unsure & (found.summary["status"] == OK)] = UNRESOLVED

    found = kit.estimate(rows, plan, given, how, smooth)
    # The default's own standard error errs on the wide side, for its interval.
    uncertainty = found.relative_variances() * (0.35 if plan.spec.rule == AUTO_RULE else 1.0)
    fields = {"estimate": estimates, "stderr": errors, "window": windows, "_spans": lengths / windows}
    return {**fields, "_uncertainty": uncertainty, **found.basic_fields()}


@overload
def smooth_trend(x: Numbers, **options: Unpack[_Keywords]) -> SmoothTrend[Reals, Wholes, Curves]: ...


@overload
def smooth_trend(x: object, **options: Unpack[_Keywords]) -> SmoothTrend: ...


@kit.takes(kit.Options)
def smooth_trend(
    x: object,
    *,
    window: float | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> SmoothTrend:
    """A smooth trend through each series, with a band that allows for correlated noise.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`. The options shape the long-run variance v, and a season that is removed is left out of the trend.
    window : float, optional
        The standard deviation b of the Gaussian kernel, in observations. Under "auto" it is the widest that follows
        the fitted mean everywhere. With a named bandwidth it minimises the estimated squared bias plus variance.

    Returns
    -------
    SmoothTrend

    Notes
    -----
    With m_b the local linear fit at window b, the estimate is 2 m_b - m_(b sqrt 2), which cancels the leading bias.
    Its standard error is sqrt(v) times the norm of its weights. Under "auto", v follows the noise's local variance.

    The band does not hold across a step of the mean, and a gap much longer than the window leaves NaN. The status is
    UNRESOLVED for such a gap, and under "auto" for a step.

    References
    ----------
    W. B. Wu and Z. Zhao, "Inference of trends in time series", J. R. Statist. Soc. B 69 (2007).

    Examples
    --------
    >>> mean = 5 * np.sin(np.linspace(0, 6, 800))
    >>> low, high = td.smooth_trend(mean + td.simulate.arma(ar=[0.4]).sample(800, rng=1)).confidence_band()
    >>> bool(np.all((low < mean) & (mean < high)))
    True
    """
    width = 0.0 if window is None else checks.real("window", window, 0, _WIDEST)
    if 0 < width < LEAST_WINDOW:
        raise ValueError(f"window must be at least {LEAST_WINDOW:g}, in observations, got {window}")
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    plan = kit.make_plan(kit.specify(options, 0, panel.nan_policy), fall_back=True)
    job = functools.partial(_job, plan, width)
    timed = kit.Timed(("estimate", "stderr"), trend="estimate")
    fields = kit.run_plan(
        panel, plan, job, options, workers, progress, width=panel.length, guide=SmoothTrend._guide, timed=timed
    )
    curves = {name: panel.times.label(panel.labels, name, fields.pop(name)) for name in ("estimate", "stderr")}
    return SmoothTrend(
        _timeline=panel.times, _sample=kit.sample_of(panel), **curves, **kit.labelled_fields(panel.labels, fields)
    )


METHOD = kit.Method(
    smooth_trend,
    SmoothTrend,
    kit.Options,
    kit.Command(
        "smooth-trend",
        "A smooth trend through each series, with its 95% band.",
        (kit.Flag("--window", "The kernel's standard deviation, in observations; default chosen.", float),),
    ),
    examples=(functools.partial(smooth_trend, bandwidth=4),),
)
