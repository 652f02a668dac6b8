"""Mann and Kendall's test of a monotonic trend, with Sen's slope."""

from __future__ import annotations

import datetime
import functools
import math
import numbers
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from tdfast._methods import kit
from tdfast._methods.mann_kendall.corrections import plan_of_ranks
from tdfast._methods.mann_kendall.jobs import Question, bound_fields, kendall_fields
from tdfast._methods.mann_kendall.ranked import LEAST_LENGTH
from tdfast._methods.trend import TrendTest, slope_picture
from tdfast._panel.calendar import NAN_POLICIES, steps_in
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Layout, Ragged
from tdfast._pipeline.options import MAX_PERIOD
from tdfast._results.intervals import ALTERNATIVES, cautious_quantile, normal_quantile, z_test
from tdfast._results.sample import is_drawn
from tdfast._run.advice import Guide
from tdfast._run.threads import unreported
from tdfast._support import checks
from tdfast._support.extras import is_instance
from tdfast._support.kinds import Alternative, Axis, NanPolicy, Real, Whole
from tdfast._support.storing import stored

if TYPE_CHECKING:
    from typing_extensions import Unpack

CORRECTIONS = ("auto", "hamed-rao")


@stored
class SlopeData(NamedTuple):
    """The series, which an interval at any level needs again: `Ragged` if it has `bounds`, with its layout's fields."""

    values: Any
    bounds: Any
    length: int
    layout: dict[str, Any] | None
    nan_policy: str
    steps_per: Any
    workers: int | None


def _question(layout: Layout | None, nan_policy: str, correction: str | None = None, period: float = 0.0) -> Question:
    return Question(correction, period, nan_policy, layout if layout is not None and layout.times is not None else None)


@kit.result_class
class MannKendall(kit.Verdict[Real, Whole]):
    """The result of `mann_kendall`. It keeps a copy of the series, from which `confidence_interval` takes its slopes.

    Attributes
    ----------
    slope
        Sen's: the median of the slopes between all pairs of values, or all pairs within a season.
    per : str
        Its unit of time, as in `TrendTest`.
    intercept
        The line's value at the first time: the median value, less the slope times the median time.
    score, score_variance
        S, the rising pairs less the falling ones; and its variance, with ties and the correction.
    tau
        S over the number of pairs.
    statistic, pvalue
        S, moved by 1 towards 0, over its standard deviation; and the p-value of that.
    period
        The length of the season in steps, or 0 if the test was not seasonal.
    nobs, status
        One value a series.
    correction, alternative
        As given.
    """

    slope: Real
    intercept: Real
    score: Real
    score_variance: Real
    tau: Real
    period: Real
    per: str
    correction: str | None
    alternative: str
    _freedom: Real
    _data: SlopeData
    _timeline: kit.Timeline
    _sample: tuple[kit.Line, ...]

    _shown = ("slope", "tau", "statistic", "pvalue", "nobs", "status")
    _columns = (*_shown, "intercept", "score", "score_variance", "period")
    _hidden = ("_freedom",)
    _guide: ClassVar[Guide] = {
        **TrendTest._guide,
        kit.Status.NEGATIVE: kit.Advice(
            "Hamed and Rao's variance is negative, so the slope holds but there is no test",
            "correction='auto' never gives that",
        ),
        kit.Status.CONSTANT: kit.Advice("all values are equal, so the slope is 0 and there is no test", "drop it"),
        kit.Status.TOO_SHORT: kit.Advice(
            "too short for the correction or the period", "correction=None needs 3 values"
        ),
        **{
            status: TrendTest._guide[status]._replace(remedy="td.change_points shows any steps behind that")
            for status in (kit.Status.PERSISTENT, kit.Status.UNRESOLVED)
        },
    }

    def _null(self) -> str:
        trend = {"two-sided": "monotonic", "less": "falling", "greater": "rising"}[self.alternative]
        return f"there is no {trend} trend"

    def _footing(self) -> str:
        seasonal = np.count_nonzero(self._plain("period"))
        within = f" Pairs were taken within seasons{f' in {seasonal:,} series' * bool(self._labels.shape)}."
        return f"\nThe slope is per {self.per}.{within * bool(seasonal)}"

    def _bounds(self, level: float) -> tuple[Any, Any]:
        data = self._data
        result = self.compute()
        quantile = normal_quantile(level, 2 if self.alternative == "two-sided" else 1)
        variances = np.ravel(result._plain("score_variance"))
        deviations = np.sqrt(np.where(variances > 0, variances, np.nan))
        margins = cautious_quantile(quantile, np.ravel(result._plain("_freedom"))) * deviations

        layout = None if data.layout is None else Layout(**data.layout)
        values = data.values if data.bounds is None else Ragged(data.values, data.bounds)
        lazy = is_instance(values, "dask.array", "Array")
        panel = kit.Panel(values, Labels(self._labels.shape), data.length, lazy, layout=layout)
        periods = np.ravel(result._plain("period"))
        job = functools.partial(bound_fields, _question(layout, data.nan_policy), margins, periods)
        with unreported():
            fields = kit.run(panel, job, data.workers, False, given=np.arange(len(margins)), at_once=True)
        low = fields["low"] * data.steps_per - (np.inf if self.alternative == "less" else 0)
        return low, fields["high"] * data.steps_per + (np.inf if self.alternative == "greater" else 0)

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high) for the slope, by Sen's method with the test's variance. A Dask array is computed again.

        One end is infinite if the alternative is one-sided.
        """
        low, high = self._bounds(level)
        return self._labelled("low", low), self._labelled("high", high)

    def _unadjusted(self) -> dict[str, Any]:
        table = self._table()
        low, high = map(np.ravel, self._bounds(0.95))
        others = {name: table[name] for name in ("intercept", "period")}
        return {**super()._unadjusted(), "low": low, "high": high, **others, "per": np.full(len(low), self.per)}

    def _written_dataset(self, adjusted: bool) -> Any:
        low, high = self.confidence_interval()
        dataset = super()._written_dataset(adjusted).assign(low=low, high=high)
        dataset["slope"].attrs["per"] = self.per
        return dataset

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with Sen's lines; for a grid a map; and else each slope with its interval."""
        return slope_picture(self.compute(), ax)


def _period(period: Any, correction: str | None, panel: kit.Panel) -> float:
    """In steps, 0 for none, or NaN to look for one."""
    if period is None:
        return 0.0
    if isinstance(period, str) and period == "auto":
        if correction != "auto":
            raise ValueError(f"period must be a length or None with correction={correction!r}, got 'auto'")
        return math.nan
    if isinstance(period, str | datetime.timedelta | np.timedelta64):
        lengths = np.unique(steps_in("period", period, panel))
        lengths = lengths[~np.isnan(lengths)]
        if len(lengths) > 1:
            raise ValueError(f"period={period!r} needs all series to have one step, got {len(lengths)} different ones")
        if panel.true_time:
            return float(lengths[0])
        period = float(lengths[0])
    elif panel.true_time:
        raise ValueError(f"period must be a length of time, such as 'year', where times are uneven; got {period!r}")
    return checks.real("period", period, 2 - 1e-9, MAX_PERIOD)


def _lines(panel: kit.Panel, fields: kit.Fields) -> tuple[kit.Line, ...]:
    """The sample for a picture, with Sen's lines."""
    lines = []
    start = 0
    layout = panel.layout
    for i, line in enumerate(kit.sample_of(panel)):
        times = np.arange(len(line.values)) if line.slots is None else line.slots
        if layout is not None and layout.times is not None:
            times = layout.times[start + times]
            start += len(times) * isinstance(panel.values, Ragged)
        lines.append(line._replace(fitted=np.ravel(fields["intercept"])[i] + np.ravel(fields["slope"])[i] * times))
    return tuple(lines)


class _Usual:
    """The default of `period`, which depends on the correction."""

    def __repr__(self) -> str:
        return "'auto' or None"


_USUAL: Any = _Usual()


@kit.takes(kit.FrameOptions)
def mann_kendall(
    x: object,
    *,
    per: str | datetime.timedelta | np.timedelta64 | None = None,
    period: float | str | datetime.timedelta | None = _USUAL,
    correction: Literal["auto", "hamed-rao"] | None = "auto",
    alternative: Alternative = "two-sided",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.FrameOptions],
) -> MannKendall:
    """Mann and Kendall's test of a monotonic trend in each series, with Sen's slope, allowing for serial correlation.

    Both rest on ranks, so skewed values and outliers do little harm. Ties are counted, and slopes use the true times.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`. Under "omit" as under "pairwise", the values that are present keep their times.
    per, alternative
        As for `trend_test`.
    period : float, str, timedelta, "auto" or None
        Compare only values of the same season, as Hirsch, Slack and Smith do. It is a length in steps, or from the
        calendar, such as "year". At uneven times it is cut into twelve seasons. By default one is looked for under
        `correction="auto"`, and otherwise there is none.
    correction : {"auto", "hamed-rao", None}
        How the variance allows for serial correlation: by tdfast's long-run variance of the ranks, by Hamed and Rao's
        rule, or not at all. The last two give the classical numbers.

    Returns
    -------
    MannKendall

    References
    ----------
    P. K. Sen, "Estimates of the regression coefficient based on Kendall's tau", J. Amer. Statist. Assoc. 63 (1968).
    R. M. Hirsch, J. R. Slack and R. A. Smith, "Techniques of trend analysis for monthly water quality data", Water
    Resources Research 18 (1982). K. H. Hamed and A. R. Rao, "A modified Mann-Kendall trend test for autocorrelated
    data", Journal of Hydrology 204 (1998).

    Examples
    --------
    >>> x = 0.02 * np.arange(200) + np.exp(td.simulate.arma(ar=[0.5]).sample(200, rng=1))
    >>> low, high = td.mann_kendall(x).confidence_interval()
    >>> 0.01 < low < 0.02 < high < 0.03
    True
    """
    checks.choice("alternative", alternative, ALTERNATIVES)
    checks.choice("nan_policy", nan_policy, NAN_POLICIES)
    if correction is not None:
        checks.choice("correction", correction, CORRECTIONS, "None")
    kit.check_names(options, frozenset(kit.FrameOptions.__annotations__))
    policy = "pairwise" if nan_policy == "omit" else nan_policy
    period = ("auto" if correction == "auto" else None) if period is _USUAL else period
    uneven = kit.Uneven.WITHOUT_GRID if isinstance(period, numbers.Real) else kit.Uneven.TRUE_TIME
    panel = kit.as_panel(x, axis, options, policy, dated=True, uneven=uneven)
    steps_per = 1.0 if per is None else steps_in("per", per, panel)
    question = _question(panel.layout, panel.nan_policy, correction, _period(period, correction, panel))

    least = plan_of_ranks("propagate", False).least_length if correction == "auto" else LEAST_LENGTH
    job = functools.partial(kendall_fields, question)
    fields = kit.run(panel, job, workers, progress, least=least, guide=MannKendall._guide)
    sample = _lines(panel, fields) if is_drawn(panel) else ()
    fields["slope"] = fields["slope"] * steps_per
    deviations = np.sqrt(np.maximum(fields["score_variance"], 0.0))
    fields |= z_test(fields["score"] - np.sign(fields["score"]), deviations, fields["_freedom"], alternative)

    values, bounds = panel.values if isinstance(panel.values, Ragged) else (panel.values, None)
    layout = None if panel.layout is None else panel.layout._asdict()
    kept = values if panel.lazy else values.copy("K")
    return MannKendall(
        per=str(per or (panel.layout.step if panel.layout else "") or "step"),
        correction=correction,
        alternative=alternative,
        _data=SlopeData(kept, bounds, panel.length, layout, panel.nan_policy, steps_per, workers),
        _timeline=panel.times,
        _sample=sample,
        **kit.labelled_fields(panel.labels, fields),
    )


def _from_command(x: Any, correction: Any = "auto", **options: Any) -> MannKendall:
    if isinstance(options.get("period"), list):
        (options["period"], *others) = options["period"]
        if others:
            raise ValueError(f"--period must be one length, got {len(others) + 1}")
    return mann_kendall(x, correction=None if correction == "none" else correction, **options)


METHOD = kit.Method(
    mann_kendall,
    MannKendall,
    kit.FrameOptions,
    kit.Command(
        "mann-kendall",
        "Test the null that each series has no monotonic trend, and give Sen's slope.",
        (
            kit.Flag("--per", "The slope's unit of time, from second to decade; default the step."),
            kit.Flag("--correction", "For serial correlation: auto (default), hamed-rao or none."),
        ),
        call=_from_command,
    ),
)
