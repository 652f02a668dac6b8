"""The long-run variance in a moving window."""

from __future__ import annotations

import datetime
import functools
import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels_jit.records import Integers
from kernels_jit.tuning import INTERVAL_SKEW
from tdfast._methods import kit
from tdfast._methods.rolling.spans import span_fields, spans_of
from tdfast._methods.rolling.windows import Windows, rolling_fields
from tdfast._panel.calendar import steps_in
from tdfast._panel.panel import Ragged
from tdfast._results import drawing
from tdfast._results.intervals import interval
from tdfast._results.sample import MOST_LINES
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Real, Whole

if TYPE_CHECKING:
    from typing_extensions import Unpack


_LONGEST = 10**15
_LENGTHS_OF_TIME = (str, datetime.timedelta, np.timedelta64)


def _in_words(length: Any, unit: str = "") -> str:
    return str(length) if isinstance(length, _LENGTHS_OF_TIME) else f"{length:,}{unit}"


@kit.result_class
class RollingVariance(kit.Result[Real, Whole]):
    """The result of `rolling_lrv`. The windows take the place of the time axis, each labelled by its last time.

    Attributes
    ----------
    estimate, stderr, bandwidth, nobs, status
        As in `LongRunVariance`, for each window.
    window, step, p
        As given.
    """

    estimate: Real
    stderr: Real
    bandwidth: Whole
    window: Any
    step: Any
    p: int
    _skew: float
    _timeline: kit.Timeline

    _shown = _columns = ("estimate", "stderr", "bandwidth", "nobs", "status")

    def _along(self, name: str) -> bool:
        return True

    def _coordinate(self) -> kit.Coordinate:
        return self._timeline.coordinate()

    def _plain(self, name: str) -> Any:
        return self._timeline.detach(self._labels, getattr(self, name))

    def _labelled(self, name: str, values: Any) -> Any:
        return self._timeline.label(self._labels, name, values)

    def _flat(self, name: str, repeats: Any) -> Any:
        values = self._timeline.flatten(self._plain(name))
        return values.astype(np.int64) if name == "nobs" else values

    def _curves(self, table: dict[str, Any]) -> dict[str, Any]:
        return {"time": self._coordinate().tiled(math.prod(self._labels.shape))}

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
            times = drawing.plotted_times(self._timeline.of(own))
            middle, low, high = (curve[i, : len(times)] for curve in curves)
            (line,) = ax.plot(times, middle, "-" if len(times) > 1 else "o", label=drawing.plain_text(name))
            ax.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
            drawing.label_time(ax, self._timeline.name, times)
        ax.set_ylabel(f"long-run variance, window {_in_words(self.window)}")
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
        windows = f"{len(statuses):,} windows of {_in_words(self.window, ' values')}, {_in_words(self.step)} apart"
        return f"{heading}: {windows}{spread}; {np.count_nonzero(statuses):,} flagged{self._flags()}"


def _last_rows(panel: kit.Panel, lasts: list[Any]) -> list[Integers]:
    """The row at which each window ends, from its rank in time: for all series, or for each if they have their own."""
    bounds = panel.values.bounds if isinstance(panel.values, Ragged) else np.array([0, panel.length])
    slots = panel.slots
    orders = (
        np.arange(stop - start) if slots is None else np.argsort(slots[start:stop], kind="stable")
        for start, stop in itertools.pairwise(bounds)
    )
    return [order[own] for order, own in zip(orders, itertools.cycle(lasts))]


def _whole_windows(panel: kit.Panel, plan: kit.Plan, length: int, step: int) -> Windows:
    if length < plan.least_length:
        raise ValueError(f"window must be at least {plan.least_length:,} for these options, got {length:,}")
    if length > panel.length:
        raise ValueError(f"window must be at most the {panel.length:,} values that x has in time, got {length:,}")
    return Windows(length, min(step, panel.length), None if panel.slots is None else panel.layout)


@kit.takes(kit.Options)
def rolling_lrv(
    x: object,
    window: int | str | datetime.timedelta | np.timedelta64,
    step: int | str | datetime.timedelta | np.timedelta64 = 1,
    *,
    p: int = 0,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> RollingVariance:
    """The long-run variance in each window of each series: `estimate[i]` is that of x[i * step : i * step + window].

    Parameters
    ----------
    window : int, str or timedelta
        How many rows a window has, or its length of time, such as "7D", "12h" or "year". Where the calendar is on, rows
        are first put in the order of time. A length of time switches it on, and holds the rows that it happens to.
    step : int, str or timedelta
        How many rows, or how much time, lies between the ends of two windows.
    x, p, axis, nan_policy, workers, progress, **options
        As for `lrv`.

    Returns
    -------
    RollingVariance

    Notes
    -----
    With one number for the bandwidth, the cost does not depend on the window. Under a rule, or with detrending,
    seasons, prewhitening or trimming, each window is estimated on its own, and so is one that has gaps to work around.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(20_000) * np.repeat([1, 3], 10_000)
    >>> td.rolling_lrv(x, 10_000, step=5_000, bandwidth=3).estimate.round().tolist()
    [1.0, 5.0, 9.0]
    """
    timed = [isinstance(each, _LENGTHS_OF_TIME) for each in (window, step)]
    uneven = kit.Uneven.TRUE_TIME if any(timed) else kit.Uneven.WARN
    panel = kit.as_panel(x, axis, options, nan_policy, dated=any(timed) or None, uneven=uneven)
    plan = kit.make_plan(kit.specify(options, p, panel.nan_policy))
    length, stride = (
        steps_in(name, each, panel) if is_time else checks.integer(name, each, 1, _LONGEST)
        for name, each, is_time in zip(("window", "step"), (window, step), timed, strict=True)
    )
    layout: Any = panel.layout
    regular = not any(timed) or (layout.times is None and not layout.absent and np.ndim(length + stride) == 0)
    if regular and length % 1 == 0 and stride % 1 == 0:
        windows = _whole_windows(panel, plan, int(length), int(stride))
        job = functools.partial(rolling_fields, plan, windows)
        width = int(windows.count(panel.length))
        lasts: list[Any] = [slice(windows.length - 1, None, windows.step)]
    else:
        spans = spans_of(panel, length, stride, not timed[0], not timed[1])
        if not spans.most:
            raise ValueError(f"window must be at most the time that x spans, got {window!r}")
        job = functools.partial(span_fields, plan, layout, spans)
        width = spans.most
        lasts = spans.lasts
    unmoved = panel._replace(layout=None, nan_policy=nan_policy)
    fields = kit.run_plan(unmoved, plan, job, options, workers, progress, width=width)
    wandering = fields.pop("_wandering", math.nan)
    timeline = panel.times.taken(_last_rows(panel, lasts))
    return RollingVariance(
        **{name: timeline.label(panel.labels, name, values) for name, values in fields.items()},
        window=window if timed[0] else length,
        step=step if timed[1] else stride,
        p=plan.spec.power,
        _skew=INTERVAL_SKEW if plan.default_variance else 0.0,
        _labels=panel.labels,
        _timeline=timeline,
        _wandering=wandering,
    )


METHOD = kit.Method(
    rolling_lrv,
    RollingVariance,
    kit.Options,
    kit.Command(
        "rolling",
        "The long-run variance in a moving window: a row for each.",
        (
            kit.Flag("--window", "How many rows a window has, or a time such as 7D.", object, required=True),
            kit.Flag("--step", "Rows or time from one window to the next; default 1.", object),
        ),
    ),
    on_panel=functools.partial(rolling_lrv, window=40, step=25),
    examples=(functools.partial(rolling_lrv, window=100, bandwidth=4),),
)
