"""The difference between the means of two samples, each of one run or of several independent ones.

One run has a mean of variance v / n. The mean of R runs has the variance of their means over R, or that of their own
noise if that is more. The two sides are independent, and their degrees of freedom are combined as by Welch (1947).
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats
from tdfast._methods import kit
from tdfast._methods.mean import mean_fields
from tdfast._panel import read_panel
from tdfast._panel.labels import Labels
from tdfast._panel.pairs import either_suspect, frame_options, is_single, named_as, naming_panel
from tdfast._results import drawing
from tdfast._results.hypotheses import GUIDE_OF_TESTS
from tdfast._results.intervals import ALTERNATIVES, cautious_quantile, normal_quantile, z_test
from tdfast._run.advice import CUT_THE_START, Guide
from tdfast._run.entry import finish
from tdfast._run.lazy import derived_fields
from tdfast._run.status import gravest
from tdfast._run.threads import unreported
from tdfast._support import checks
from tdfast._support.kinds import Alternative, Axis, NanPolicy, Real, Whole

if TYPE_CHECKING:
    from typing_extensions import Unpack

_OF_A_RUN = ("mean", "stderr", "_freedom", "nobs", "status")
_MOST_FREEDOM = 1e9


def _side(runs: Floats) -> tuple[Floats, Floats, Floats, Floats, Any]:
    """From `_OF_A_RUN` and then the runs on the last two axes: the mean, its variance and freedom, nobs and status."""
    means, errors, freedom, counts, statuses = np.moveaxis(runs, -2, 0)
    there = statuses != records.ALL_MISSING  # a series may have fewer runs than others
    size = there.sum(axis=-1)
    mean = np.where(there, means, 0.0).sum(axis=-1) / size
    within = np.where(there, errors**2, 0.0).sum(axis=-1) / size**2
    between = np.where(there, (means - mean[..., None]) ** 2, 0.0).sum(axis=-1) / (size * (size - 1))
    own_freedom = np.where(there, freedom, np.inf).min(axis=-1)

    # Several runs need no v to be right, so only a status that leaves none matters.
    ignored = ~there | (statuses == records.CONSTANT) | (records.has_estimate(statuses) & (size > 1)[..., None])
    flat = np.where(ignored, records.OK, statuses).astype(np.int64).reshape(-1, runs.shape[-1])
    status = np.where(size > 0, gravest(flat).reshape(size.shape), records.ALL_MISSING)
    variance = np.where(size > 1, np.maximum(between, within), within)
    return mean, variance, np.where(size > 1, size - 1, own_freedom), counts.sum(axis=-1), status


def _student_test(difference: Floats, stderr: Floats, freedom: Floats, alternative: str) -> kit.Fields:
    from scipy.special import stdtr

    t = difference / np.where(stderr > 0, stderr, np.nan)
    if alternative == "two-sided":
        return {"statistic": t, "pvalue": 2 * stdtr(freedom, -abs(t))}
    return {"statistic": t, "pvalue": stdtr(freedom, t if alternative == "less" else -t)}


def _combined(first_runs: int, alternative: str, replicated: bool, joined: Floats) -> kit.Fields:
    cut = len(_OF_A_RUN) * first_runs
    halves = (joined[..., :cut], joined[..., cut:])
    with np.errstate(all="ignore"):
        sides = [
            _side(half.reshape(*half.shape[:-1], len(_OF_A_RUN), half.shape[-1] // len(_OF_A_RUN))) for half in halves
        ]
        means, variances, freedoms, counts, statuses = (np.stack(pair, axis=-1) for pair in zip(*sides, strict=True))
        variance = variances.sum(axis=-1)
        welch = np.nan_to_num(
            1 / ((variances / variance[..., None]) ** 2 / freedoms).sum(axis=-1), nan=np.inf, posinf=np.inf
        )
    freedom = np.asarray(welch)
    status = gravest(statuses.reshape(-1, 2)).reshape(variance.shape)
    lacking = np.where(records.has_estimate(status), 1.0, np.nan)
    difference = (means[..., 0] - means[..., 1]) * lacking
    stderr = np.sqrt(variance) * lacking
    test = (
        _student_test(difference, stderr, freedom, alternative)
        if replicated
        else z_test(difference, stderr, freedom, alternative)
    )
    with np.errstate(all="ignore"):
        ratio = means[..., 0] / means[..., 1] * lacking
    fields = {
        "difference": difference,
        "stderr": stderr,
        "ratio": ratio,
        "x_mean": means[..., 0],
        "y_mean": means[..., 1],
        "_y_variance": variances[..., 1],
        "_freedom": freedom,
        "nobs": counts.sum(axis=-1).astype(np.int64),
        "status": np.where(stderr == 0, records.CONSTANT, status),
        **test,
    }
    return {name: np.asarray(field) for name, field in fields.items()}


def _intervals(level: float, alternative: str, replicated: bool, joined: Floats) -> kit.Fields:
    """For the difference, and Fieller's for the ratio: all r for which x - r y may have a mean of 0."""
    from scipy.special import ndtr, stdtrit

    x, y, stderr, y_variance, freedom = np.moveaxis(joined, -1, 0)
    z = normal_quantile(level, 2 if alternative == "two-sided" else 1)
    quantile = (
        stdtrit(np.minimum(freedom, _MOST_FREEDOM), ndtr(z))
        if replicated
        else cautious_quantile(z, np.asarray(freedom))
    )
    with np.errstate(all="ignore"):
        ratio = x / y
        doubt = quantile**2 * y_variance / y**2
        spread = quantile**2 * np.maximum(stderr**2 - y_variance, 0.0) / y**2
        reach = np.where(doubt >= 1, np.inf, np.sqrt(spread * (1 - doubt) + doubt * ratio**2) / (1 - doubt))
        centre = np.where(doubt >= 1, 0.0, ratio / (1 - doubt)) + 0 * stderr
    below = np.inf if alternative == "less" else 0
    above = np.inf if alternative == "greater" else 0
    bounds = {
        "low": x - y - quantile * stderr - below,
        "high": x - y + quantile * stderr + above,
        "ratio_low": centre - reach - below,
        "ratio_high": centre + reach + above,
    }
    return {name: np.asarray(bound) for name, bound in bounds.items()}


@kit.result_class
class Comparison(kit.VerdictOnValue[Real, Whole]):
    """The result of `compare`.

    Attributes
    ----------
    difference, stderr
        The mean of x less that of y, and its standard error.
    ratio, x_mean, y_mean
        The one mean over the other, and the two. With replicates each is the mean of its runs' means.
    statistic, pvalue, status
        One value a series.
    nobs
        How many values x and y had together.
    replicated : bool
        Whether a `replicate_axis` was given.
    alternative : str
        As given.
    """

    difference: Real
    ratio: Real
    x_mean: Real
    y_mean: Real
    replicated: bool
    _y_variance: Real

    _shown = ("difference", "stderr", "ratio", "statistic", "pvalue", "nobs", "status")
    _columns = (*_shown, "x_mean", "y_mean")
    _hidden = ("_y_variance",)
    _guide: ClassVar[Guide] = {
        **GUIDE_OF_TESTS,
        kit.Status.PERSISTENT: kit.Advice(
            GUIDE_OF_TESTS[kit.Status.PERSISTENT].finding,
            f"{CUT_THE_START}, or repeat the runs and pass replicate_axis",
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "a few episodes rule a run, so the means hold, but their errors are rough",
            f"{CUT_THE_START}, or repeat the runs and pass replicate_axis",
        ),
    }

    def _null(self) -> str:
        return f"the mean of x less that of y is {self._relation()}0"

    def _footing(self) -> str:
        if self.replicated:
            return ""
        return (
            "\nThis compares these two runs. If each run has a level of its own, as a benchmark's has, a second run of "
            "the same thing may differ as much: repeat the runs, and pass replicate_axis."
        )

    def _all_bounds(self, level: float) -> kit.Fields:
        parts = [self._plain(name)[..., None] for name in ("x_mean", "y_mean", "stderr", "_y_variance", "_freedom")]
        return derived_fields(functools.partial(_intervals, level, self.alternative, self.replicated), parts)

    def _bounds(self, level: float) -> tuple[Any, Any]:
        bounds = self._all_bounds(level)
        return bounds["low"], bounds["high"]

    def ratio_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high) for the ratio, by Fieller's method. It is unbounded if the mean of y may be 0."""
        bounds = self._all_bounds(level)
        return self._labelled("low", bounds["ratio_low"]), self._labelled("high", bounds["ratio_high"])

    def _unadjusted(self) -> dict[str, Any]:
        return super()._unadjusted() | {name: np.ravel(bound) for name, bound in self._all_bounds(0.95).items()}

    def plot(self, ax: Any = None) -> Any:
        """Draw each difference with its interval, or for a grid a map. Returns the axes."""
        result = self.compute()
        ax = drawing.axes(ax)
        if not drawing.is_grid(result):
            ax.axvline(0, color="0.5", linewidth=0.8)
        return drawing.by_series(
            result, ax, result._plain("difference"), "mean of x less that of y", result._bounds(0.95)
        )


def _runs_of(
    name: str, x: Any, axis: Any, replicate_axis: Any, nan_policy: str, options: dict[str, Any], *how: Any
) -> tuple[kit.Panel, Any]:
    """The panel, and for each of its series the fields `_OF_A_RUN`, each for all runs in turn."""
    with named_as(name):
        panel = read_panel(x, 0 if is_single(x) else axis, options, replicate_axis)
        shape = (*panel.labels.shape, panel.chains)
        runs = panel
        if replicate_axis is not None:
            length = panel.length // panel.chains
            runs = kit.Panel(panel.values.reshape((*shape, length)), Labels(shape, -1), length, panel.lazy)
        runs = kit.as_panel(runs, 0, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
        plan = kit.null_plan(
            kit.specify({"detrend": False, "period": None, **options}, 0, runs.nan_policy), kit.AROUND_LEVEL
        )
        with unreported():
            fields = kit.run_plan(runs, plan, functools.partial(mean_fields, plan, False), options, *how)
    return panel, np.concatenate([fields[field].reshape(shape).astype(float) for field in _OF_A_RUN], axis=-1)


@kit.takes(kit.Options)
def compare(
    x: object,
    y: object,
    replicate_axis: Axis | None = None,
    *,
    alternative: Alternative = "two-sided",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> Comparison:
    """Test whether x and y, two independent samples of any lengths, have the same mean. All movement counts as noise.

    Parameters
    ----------
    x, y : array_like, data frame, DataArray or Dask array
        Series that are paired by position, or a single series and many.
    replicate_axis : int or str, optional
        The axis along which lie independent runs of the same thing, such as the processes of a benchmark. x and y may
        have different numbers of them, and a run that is all missing is left out. The variation between runs then
        counts too. Without it the answer is about these two runs alone, and not about what another run would show.
    alternative : {"two-sided", "less", "greater"}
        What the difference is, if it is not 0.
    axis, nan_policy, workers, progress, **options
        As for `lrv`, but `detrend` is False and `period` is None unless given.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> noise = td.simulate.arma(ar=[0.7])
    >>> low, high = td.compare(102 + noise.sample(800, rng=1), 100 + noise.sample(500, rng=2)).ratio_interval()
    >>> 1.01 < low < 1.02 < high < 1.03
    True
    """
    checks.choice("alternative", alternative, ALTERNATIVES)
    sides = [
        _runs_of(
            name,
            each,
            axis,
            replicate_axis,
            nan_policy,
            frame_options(each, dict(options), ("by", "value")),
            workers,
            progress,
        )
        for name, each in (("x", x), ("y", y))
    ]
    panels = [panel for panel, _ in sides]
    labels = naming_panel(*panels).labels
    parts = [
        np.broadcast_to(
            runs if panel.labels.shape == labels.shape else runs.reshape(-1), (*labels.shape, runs.shape[-1])
        )
        for panel, runs in sides
    ]
    replicated = replicate_axis is not None
    fields = derived_fields(functools.partial(_combined, panels[0].chains, alternative, replicated), parts)
    if not any(panel.lazy for panel in panels):
        suspect = either_suspect(panels[0], panels[1], labels.shape)
        flat = {name: field.reshape(math.prod(labels.shape)) for name, field in fields.items()}
        fields = finish(flat, kit.Panel(None, labels, 0, suspect=suspect), Comparison._guide)
    return Comparison(alternative=alternative, replicated=replicated, **kit.labelled_fields(labels, fields))


def _from_command(x: Any, y: Any, replicates: bool = False, **options: Any) -> Comparison:
    return compare(x, y, 1 if replicates else None, **options)


METHOD = kit.Method(
    compare,
    Comparison,
    kit.Options,
    kit.Command(
        "compare",
        "The mean of the series of --x, less that of each other one.",
        (
            kit.Flag("--x", "The series' names, with commas; default the first.", list),
            kit.Flag("--replicates", "Those of --x are runs of one thing, and the others runs of another.", bool),
        ),
        paired=_from_command,
        same_times=False,
    ),
    on_panel=lambda x, **options: compare(x, 1.1 * x, **options),
)
