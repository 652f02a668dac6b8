"""The CUSUM test of a constant mean."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit import tuning
from kernels_jit.records import AUTO_RULE, Floats, Integers
from kernels_jit.statistics.cusum import cusum_rows
from tdfast._methods import kit
from tdfast._results import drawing
from tdfast._results.intervals import cautious_pvalues
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _picture(result: Any, ax: Any) -> Any:
    """Each series with its mean before and after the largest partial sum."""
    ax, positions, found = drawing.axes(ax), np.ravel(result._plain("position")), np.ravel(result._plain("pvalue"))
    for i, line, times, colour in drawing.each_series(result, ax):
        if positions[i] < 0:
            continue
        cut = result._sample[i].rank(positions[i])
        for part in (slice(cut), slice(cut, None)):
            level = np.full(len(times[part]), np.nanmean(line.values[part]))
            ax.plot(times[part], level, "-" if found[i] <= 0.05 else ":", color=colour)
    verdict = f"p = {found[0]:.2g}" if len(found) == 1 else "dotted where p > 0.05"
    ax.set_title(f"likeliest change, {verdict}", loc="left", fontsize="medium")
    return ax


@kit.result_class
class ChangeTest(kit.Verdict[Real, Whole], kit.Estimated[Real, Whole]):
    """The result of `change_test`.

    Attributes
    ----------
    position
        The index in x of the first value after the likeliest single step, as `change_test` describes.
        It is -1 where there is no test. `to_frame` adds its label, as `time`.
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    """

    position: Whole
    _timeline: kit.Timeline
    _sample: tuple[kit.Line, ...]

    _shown = ("statistic", "pvalue", "position", "bandwidth", "nobs", "status")
    _columns = (*_shown, "period", "mean_share")

    def _null(self) -> str:
        return "the mean is constant"

    def _table(self) -> dict[str, Any]:
        table = super()._table()
        return {**table, "time": self._timeline.at_each(table["position"])}

    def _unadjusted(self) -> dict[str, Any]:
        return {**super()._unadjusted(), "time": self._table()["time"]}

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their means on each side of `position`, or more as p-values. Returns the axes."""
        return _picture(self, ax) if self._sample else super().plot(ax)


def _overshoot(roughness: Floats) -> Floats:
    """What negatively correlated noise adds to the largest partial sum, over that of a Brownian bridge. Both are in v.

    Its partial sums are a walk plus a stationary term, whose variance is a third of what `roughness` has above 1. The
    highest of that term near the peak follows the usual law of extremes; the two constants were fitted by simulation.
    """
    ripple = np.maximum(roughness - 1, 0.0) / 3
    return np.asarray(np.maximum(0.75 * np.sqrt(2 * ripple * np.log1p(ripple)) - 0.55, 0.0))


def _job(plan: kit.Plan, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    from scipy.special import kolmogorov

    (peaks, roughness), positions = np.empty((2, rows.count)), np.empty(rows.count, np.int64)
    automatic = plan.spec.rule == AUTO_RULE

    def find_the_peak(stages: kit.Stages, source: kit.Source, out: kit.Estimates) -> None:
        null = kit.take_null(stages, source.loaded, out.summary, kit.AROUND_LEVEL, keep=True)
        kit.estimate_null(stages, null, out)
        places = positions[source.part]
        cusum_rows(null.residuals, source.loaded.series, automatic, peaks[source.part], places, roughness[source.part])
        tested = np.flatnonzero(places)
        places[tested] = source.positions(tested, places[tested])

    found = kit.estimate(rows, plan, given, how, find_the_peak)
    variances = kit.cautious_variances(found, plan)
    variances = np.where(variances > 0, variances, np.nan)
    peaks /= np.sqrt(variances)
    if automatic:
        peaks = np.maximum(peaks - _overshoot(roughness / variances), 0.0)
    statistics = peaks / np.sqrt(found.summary["nobs"])
    fields = {
        "statistic": statistics,
        "pvalue": cautious_pvalues(kolmogorov(statistics), kit.freedom_of(found, plan)),
        **found.basic_fields(),
    }
    return {**fields, "position": np.where(np.isnan(statistics), -1, positions)}


@overload
def change_test(x: Numbers, **options: Unpack[kit.Keywords]) -> ChangeTest[Reals, Wholes]: ...


@overload
def change_test(x: object, **options: Unpack[kit.Keywords]) -> ChangeTest: ...


@kit.takes(kit.Options)
def change_test(
    x: object,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> ChangeTest:
    """Test that the mean of each series is constant, with a variance that a change does not inflate.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`. The options shape the variance. A season that is removed is left out of the partial sums too.

    Returns
    -------
    ChangeTest

    Notes
    -----
    The statistic is ``max |S_k| / sqrt(n v)``, where S_k is the sum of the first k values less their overall mean. Its
    p-value is from Kolmogorov's law. Under "auto" the maximum is lowered by what negatively correlated noise adds to it
    in a finite series, and the position is that of the best single step, by least squares. With a named bandwidth it
    is that of the maximum. A trend is a change too: `change_points` tells the two apart.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.5]).sample(400, rng=1) + np.repeat([0, 6], [150, 250])
    >>> result = td.change_test(x)
    >>> result.pvalue < 0.001, result.position
    (True, 150)
    """
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    plan = kit.null_plan(
        kit.specify(options, 0, panel.nan_policy), kit.AROUND_LEVEL, despike=True, tuned=tuning.FOR_CHANGE_TESTS
    )
    job = functools.partial(_job, plan)
    fields = kit.run_plan(
        panel, plan, job, options, workers, progress, guide=ChangeTest._guide, timed=kit.Timed(positions=("position",))
    )
    return ChangeTest(_timeline=panel.times, _sample=kit.sample_of(panel), **kit.labelled_fields(panel.labels, fields))


METHOD = kit.Method(
    change_test,
    ChangeTest,
    kit.Options,
    kit.Command("change-test", "Test the null that each series has a constant mean."),
)
