"""The local linear trend."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, overload

import numpy as np

from kernels_jit.mean.seasonal.periods import TREND_CYCLES
from kernels_jit.records import AUTO_RULE, OK, UNRESOLVED, Integers
from kernels_jit.statistics.guided_smoothing import GuidedWork, guided_rows
from kernels_jit.statistics.local_linear import LEAST_WINDOW, Points, local_linear_rows
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Timed
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import specify
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.preparation import Prepared
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._engine.stages import Stages
from tdfast._panel import as_panel
from tdfast._results.base import labelled_fields
from tdfast._results.means import SmoothTrend
from tdfast._results.sample import sample_of
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curves, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_WIDEST = 1e12


class _Keywords(Keywords, total=False):
    window: float | None


def _job(plan: Plan, window: float, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    estimates, errors = np.empty((2, rows.count, rows.longest))
    windows, lengths = np.full(rows.count, window), np.empty(rows.count)

    def smooth(stages: Stages, source: Source, ready: Prepared, found: batch.Estimates) -> None:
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

    found = batch.estimate(rows, plan, batch.ZERO_FREQUENCY, given, how, smooth)
    # The default's own standard error errs on the wide side, for its interval.
    uncertainty = found.relative_variances() * (0.35 if plan.spec.rule == AUTO_RULE else 1.0)
    fields = {"estimate": estimates, "stderr": errors, "window": windows, "_spans": lengths / windows}
    return {**fields, "_uncertainty": uncertainty, **found.basic_fields()}


@overload
def smooth_trend(x: Numbers, **options: Unpack[_Keywords]) -> SmoothTrend[Reals, Wholes, Curves]: ...
@overload
def smooth_trend(x: object, **options: Unpack[_Keywords]) -> SmoothTrend: ...
@takes(Options)
def smooth_trend(
    x: object,
    *,
    window: float | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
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
    panel = as_panel(x, axis, options, nan_policy)
    plan = make_plan(specify(options, 0, panel.nan_policy)._replace(smoothed=True, fall_back=True))
    job = functools.partial(_job, plan, width)
    fields = run(
        panel,
        plan,
        job,
        options.get("bandwidth"),
        workers,
        progress,
        panel.length,
        advice=SmoothTrend._advice,
        timed=Timed(("estimate", "stderr")),
    )
    curves = {name: panel.times.label(panel.labels, name, fields.pop(name)) for name in ("estimate", "stderr")}
    return SmoothTrend(
        _timeline=panel.times, _sample=sample_of(panel), **curves, **labelled_fields(panel.labels, fields)
    )
