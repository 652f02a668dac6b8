"""One regression over many series and times, with the standard errors of Driscoll and Kraay (1998).

    y_it = a_i + c_t + x_it' b + e_it

The effects are projected out. The scores are summed over the series at each time, h_t = sum_i x_it e_it, and the
covariance of b is T (X'X)^-1 V (X'X)^-1 with V the long-run covariance of h. So the series may be correlated in any
way, but there must be many times.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from kernels_jit import records
from kernels_jit.primitives.loading import ROUNDING
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.covariance.matrices import matrices_of
from tdfast._methods.regression.design import Collinear, Design, make_design
from tdfast._methods.regression.least_squares import coefficient_fields
from tdfast._methods.regression.regression import MAX_COEFFICIENTS, plan_of_scores
from tdfast._methods.regression.result import Regression
from tdfast._methods.regression.sandwich import MOST_LEVERAGE, ONE_THREAD, Errors, gravest_of_scores
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._panel.frames import long_columns
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Clock
from tdfast._pipeline.keywords import SumOptions
from tdfast._results.intervals import z_test
from tdfast._run.entry import finish
from tdfast._run.threads import worker_count
from tdfast._support import checks
from tdfast._support.kinds import NanPolicy

if TYPE_CHECKING:
    from typing_extensions import Unpack

_ABSORBED = 1e-9  # of a column's spread, below which what the effects leave of it is rounding
_PRECISION = 1e-14


def _less_means(values: Floats, groups: Integers) -> Floats:
    return np.asarray(values - (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups])


def _less_both(values: Floats, series: Integers, times: Integers) -> Floats:
    """Of an unbalanced table, the effects of the times must be solved for."""
    from scipy.sparse.linalg import LinearOperator, lsmr

    weights = np.maximum(np.bincount(times), 1) ** -0.5
    dummies = LinearOperator(
        (len(values), len(weights)),
        matvec=lambda effects: _less_means((effects * weights)[times], series),
        rmatvec=lambda residuals: np.bincount(times, _less_means(residuals, series)) * weights,
        dtype=float,
    )
    within = _less_means(values, series)
    effects = lsmr(dummies, within, atol=_PRECISION, btol=_PRECISION, conlim=0, maxiter=20 * len(weights))[0]
    return np.asarray(within - dummies @ effects)


def _without_effects(columns: Floats, series: Integers, times: Integers, effects: str) -> Floats:
    """A column that the effects absorb becomes exactly 0."""
    shifted = columns - columns[:, :1]
    sizes = np.maximum(np.abs(shifted).max(axis=1, keepdims=True), records.TINY)
    both = effects == "both"
    left = np.array([_less_both(row, series, times) if both else _less_means(row, series) for row in shifted / sizes])
    return np.asarray(left * sizes * (np.abs(left).max(axis=1, keepdims=True) > _ABSORBED))


def _errors(plan: kit.Plan, design: Design, residuals: Floats, times: Integers) -> Errors:
    """Those of the coordinates. By default a score is raised for its time's leverage, as in `regression`."""
    scores = np.array([np.bincount(times, vector * residuals) for vector in design.basis], np.float64)
    size, span = scores.shape
    if not plan.spec.automatic:
        named = matrices_of(scores, plan, np.ones(size), True, ONE_THREAD)
        usable = records.has_estimate(named.statuses)
        covariance = np.zeros((size, size))
        covariance[np.ix_(usable, usable)] = named.whole * span
        status = np.array([named.status]) if usable.all() else gravest_of_scores(named.statuses[None])
        return Errors(covariance[None], np.full((1, size), np.inf), np.array([named.bandwidth]), status)

    leverages = np.bincount(times, (design.basis**2).sum(axis=0)) + 1 / span
    scores /= np.sqrt(1 - np.minimum(leverages, MOST_LEVERAGE))
    found = kit.estimate(kit.Rows(scores, span), plan, None, ONE_THREAD)
    deviations = np.sqrt(kit.cautious_variances(found, plan) * span)
    window = int(np.sqrt(span))
    sums = np.array([np.convolve(score, np.ones(window)) for score in scores])  # their products are Bartlett's
    sums /= np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), records.TINY)
    covariance = sums @ sums.T * np.outer(deviations, deviations)
    status = gravest_of_scores(found.summary["status"][None])
    return Errors(covariance[None], kit.freedom_of(found, plan)[None], found.bandwidths.max(keepdims=True)[0], status)


def _slots(clock: Clock, options: dict[str, Any]) -> Integers:
    """Each row's place on the grid of all the times."""
    distinct, places = np.unique(clock.times, return_inverse=True)
    blank = kit.Panel(np.empty(len(distinct)), Labels(()), len(distinct), clock=clock._replace(times=distinct))
    slots = kit.as_panel(blank, 0, options, "propagate", dated=True).slots
    return np.asarray(places if slots is None else slots[places])


def _pooled(
    columns: Floats, series: Integers, clock: Clock, names: list[Any], effects: str | None, labels: Labels, options: Any
) -> Regression:
    """`columns` has y and then the regressors, with no missing values."""
    times = _slots(clock, options)
    plan = plan_of_scores(options)
    count = len(np.unique(times))
    constant = effects is None
    names = ["const"] * constant + names
    if count < plan.least_length:
        raise ValueError(f"frame must have at least {plan.least_length} times for these options, got {count}")
    if not 0 < len(names) < min(count, MAX_COEFFICIENTS):
        raise ValueError(f"there must be from 1 to {min(count, MAX_COEFFICIENTS) - 1} coefficients, got {len(names)}")
    if plan.spec.rule == records.FIXED_RULE and not plan.spec.bandwidth:
        raise ValueError("bandwidth must be one number or a rule, as there is one regression")

    within = columns if effects is None else _without_effects(columns, series, times, effects)
    rows = np.arange(len(series))
    try:
        design = make_design(within[1:], constant, rows, rows)
    except Collinear as error:
        listed = ", ".join(repr(names[j]) for j in error.args[0])
        raise ValueError(
            f"x must not be collinear, with itself or the effects, so leave one of these out: {listed}"
        ) from None
    response = within[0] - within[0, 0] * constant
    coordinates = design.basis @ response
    residuals = response - coordinates @ design.basis
    scale = np.abs(residuals).max()
    exact = scale <= 64 * ROUNDING * np.abs(columns[0]).max()
    with np.errstate(all="ignore"):  # an exact fit has no variances to divide by
        errors = _errors(plan, design, 0 * residuals if exact else residuals / scale, times)
        fields = coefficient_fields(design, coordinates[None], within[0, :1] * constant, np.array([scale]), errors)
    fields = finish(fields | {"nobs": np.array([len(rows)])}, kit.Panel(None, labels, 0), Regression._guide)
    fields |= z_test(fields["params"], fields["stderr"], fields["_freedom"], "two-sided")
    return Regression._labelled_from(fields, labels, tuple(names), count)


class PooledOptions(SumOptions, total=False):
    """What shapes the long-run covariance of the scores."""

    bandwidth: str | float
    prewhiten: bool | Literal["global", "local", "var"] | None
    calendar: bool | Literal["auto"]


@kit.takes(PooledOptions)
def panel_regression(
    frame: object,
    y: Hashable,
    x: Hashable | list[Any],
    *,
    by: Hashable | list[Any],
    time: Hashable,
    effects: Literal["series", "both"] | None = "series",
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[PooledOptions],
) -> Regression:
    """One least-squares fit to a long table, with errors that allow for correlation over time and between series.

    Parameters
    ----------
    frame : data frame
        With a row for each series and time. It may be unbalanced.
    y, x
        The name of the response, and the names of the regressors.
    by, time
        The columns or index levels that name the series and the times.
    effects : {"series", "both", None}
        Fit a level for each series, for each time too, or only one constant.
    nan_policy : str
        A row that lacks y or a regressor is left out, as an absent one is. "raise" refuses it instead.
    workers, progress, **options
        As for `regression`. The options shape the long-run covariance of the scores' sums at each time.

    Returns
    -------
    Regression

    Notes
    -----
    The errors are Driscoll and Kraay's. They rest on the number of times, which should be 20 or more, however many
    series there are. With `bandwidth=L + 1`, `kernel="bartlett"` and `differencing="none"` they are statsmodels'
    "hac-groupsum" with `maxlags=L` and no correction.

    References
    ----------
    J. C. Driscoll and A. C. Kraay, "Consistent covariance matrix estimation with spatially dependent panel data",
    Review of Economics and Statistics 80 (1998).

    Examples
    --------
    >>> import pandas as pd
    >>> year, firm = np.indices((60, 25)).reshape(2, -1)
    >>> x, noise = np.random.default_rng(0).standard_normal((2, 1500))
    >>> table = pd.DataFrame({"firm": firm, "year": year, "x": x, "y": firm + 2 * x + noise})
    >>> td.panel_regression(table, "y", ["x"], by="firm", time="year").params.round(1).to_dict()
    {'x': 2.0}
    """
    if effects is not None:
        checks.choice("effects", effects, ("series", "both"), "None")
    checks.choice("nan_policy", nan_policy, NAN_POLICIES)
    checks.flag("progress", progress)
    worker_count(workers)
    kit.check_names(options, frozenset(PooledOptions.__annotations__))
    if isinstance(y, list):
        raise ValueError(f"y must name one column, got {y!r}")
    names: list[Any] = list(x) if isinstance(x, Iterable) and not isinstance(x, str) else [x] * (x is not None)
    series, clock, columns, labels = long_columns(frame, by, time, {"y": y, "x": names})
    for name, column in zip([y, *names], columns, strict=True):
        if np.isinf(column).any() or (nan_policy == "raise" and np.isnan(column).any()):
            raise ValueError(f"column {name!r} must be finite, got {column[~np.isfinite(column)][0]}")
    whole = ~np.isnan(columns).any(axis=0)
    clock = clock._replace(times=clock.times[whole])
    return _pooled(columns[:, whole], series[whole], clock, names, effects, labels, dict(options))


def _on_a_wave(y: Floats, **options: Any) -> Regression:
    kit.check_names(options, frozenset(PooledOptions.__annotations__))
    times, series = np.indices(y.shape).reshape(2, -1)
    columns = np.array([y.ravel(), np.sin(times + series)])
    return _pooled(columns, series, Clock(times, "index"), ["wave"], "both", Labels(()), options)


def _from_command(table: Any, effects: str = "series", **options: Any) -> Regression:
    chosen: Any = None if effects == "none" else effects
    return panel_regression(table, effects=chosen, **options)


METHOD = kit.Method(
    panel_regression,
    Regression,
    PooledOptions,
    kit.Command(
        "panel-regression",
        "One regression over a long table, with Driscoll and Kraay's errors. It needs --by and --time.",
        (
            kit.Flag("--y", "The response's name.", required=True),
            kit.Flag("--x", "The regressors' names, with commas.", list, required=True),
            kit.Flag("--effects", "A level for each: series (default), both series and times, or none."),
        ),
        call=_from_command,
        on_table=True,
    ),
    on_panel=_on_a_wave,
    pools=True,
)
