"""Least squares with standard errors that allow for correlated and uneven noise."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels_jit import tuning
from kernels_jit.records import Floats
from tdfast._methods import kit
from tdfast._methods.regression.design import Collinear
from tdfast._methods.regression.least_squares import Model, regression_fields
from tdfast._methods.regression.result import Regression
from tdfast._methods.regression.wald import WaldTest
from tdfast._panel import is_automatic
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._panel.columns import Columns
from tdfast._panel.frames import is_frame
from tdfast._panel.pairs import check_same_times, on_shared_times, read_as
from tdfast._panel.panel import Ragged
from tdfast._pipeline.plan import with_shared_sequence
from tdfast._results.intervals import z_test
from tdfast._run.rows import copy_values
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy

if TYPE_CHECKING:
    from typing_extensions import Unpack


__all__ = ["Regression", "WaldTest", "regression"]
MAX_COEFFICIENTS = 200


def _read_regressors(x: Any, y: kit.Panel, options: dict[str, Any]) -> kit.Panel:
    """Time runs down its rows, or along the dimension that it shares with y."""
    reading = {"calendar": False, **{name: options[name] for name in options.keys() & {"time"}}}
    axis = y.times.name if y.times.name in getattr(x, "dims", ()) else 0
    if is_frame(x) and hasattr(x, "columns"):
        columns = Columns(x)
        for j, name in enumerate(columns.names):
            if not (columns.is_numeric(j) or columns.is_date(j) or name == options.get("time")):
                raise TypeError(f"x must hold numbers, so encode its column {name!r} or leave it out")
    return read_as("x", x, axis, reading, "propagate")


def _read_response(y: Any, x: Any, axis: Any, options: dict[str, Any], nan_policy: str) -> kit.Panel:
    """If it has no times of its own, it is on the calendar of x."""
    reading = {name: options.pop(name) for name in options.keys() & {"by", "value", "time"}}
    panel = read_as("y", y, axis, {**reading, "calendar": False}, nan_policy)._replace(layout=None)
    if panel.clock is None and x is not None:
        regressors = _read_regressors(x, panel, reading)
        panel = panel._replace(clock=regressors.clock if regressors.length == panel.length else None)
    return read_as("y", panel, 0, options, nan_policy)


def _regressors(x: kit.Panel | None, length: int, name: Any) -> tuple[Floats, list[Any]]:
    """A row for each, and their names. A single one may have a `name`."""
    if x is None:
        return np.empty((0, length)), []
    count = math.prod(x.labels.shape)
    if len(x.labels.shape) > 1 or count >= MAX_COEFFICIENTS:
        raise ValueError(f"x must have one axis of fewer than {MAX_COEFFICIENTS} regressors, got {x.labels.shape}")
    values = np.empty((count, length))
    copy_values(values, x.values.compute() if x.lazy else x.values)
    own = x.labels.all_names() or [name] * count
    names = [f"x{j + 1}" if each in (None, "") else each for j, each in enumerate(own)]
    infinite = np.isinf(values).any(axis=1)
    if infinite.any():
        raise ValueError(f"x must be finite or missing, but {names[infinite.argmax()]!r} holds an infinity")
    return values, names


def plan_of_scores(options: dict[str, Any]) -> kit.Plan:
    """Their mean is constant unless the options say otherwise."""
    if is_automatic(options) and options.get("detrend") is None:
        options["detrend"] = False
    spec = kit.specify(options, 0, "propagate")
    if spec.automatic:
        return kit.null_plan(spec, kit.AROUND_LEVEL, tuned=tuning.FOR_REGRESSION)
    return kit.make_plan(with_shared_sequence(spec))


@kit.takes(kit.Options)
def regression(
    y: object,
    x: object,
    constant: bool = True,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> Regression:
    """Least squares of each series of y on the columns of x, with errors that allow for correlated and uneven noise.

    Parameters
    ----------
    y : array_like, data frame, DataArray or Dask array
        One series or many.
    x : array_like, data frame, DataArray or None
        The regressors that all series share, with time down axis 0 and the same times as y. None fits only a mean.
    constant : bool
        Fit a constant too, as the first coefficient.
    axis, nan_policy, workers, progress, **options
        As for `lrv`. A row that is missing in y or in x is a gap. The options shape the long-run covariance of the
        scores x_t e_t, whose mean is taken to be constant unless `detrend` is given.

    Returns
    -------
    Regression

    Notes
    -----
    The covariance is n (X'X)^-1 V (X'X)^-1, where V is that long-run covariance. With `bandwidth=L + 1`,
    `kernel="bartlett"` and `differencing="none"` it is Newey and West's, as in statsmodels with `maxlags=L`.

    By default V comes from the automatic noise model. It is raised for its own error, for the coefficients fitted, and
    where a coefficient rests on few times. P-values below 0.05 follow the tail of Student's law.

    Examples
    --------
    >>> x, noise = td.simulate.arma(ar=[0.7]).sample(1000, 2, rng=1).T
    >>> result = td.regression(1 + 2 * x + noise, x)
    >>> result.params.round().tolist(), result.stderr.round(1).tolist()
    ([1.0, 2.0], [0.1, 0.1])
    """
    constant = checks.flag("constant", constant)
    checks.choice("nan_policy", nan_policy, NAN_POLICIES)
    chosen: dict[str, Any] = dict(options)
    if options.get("by") is not None and getattr(x, "shape", (0,))[0] == getattr(y, "shape", (1,))[0]:
        raise ValueError(
            "x must have a row for each time, as all series share it; td.panel_regression pools a long table"
        )
    panel = on_shared_times(_read_response(y, x, axis, chosen, nan_policy))
    if isinstance(panel.values, Ragged):
        raise ValueError("y must have the same times in each series, as they share x: pivot the frame to wide first")
    read = None if x is None else _read_regressors(x, panel, dict(options))
    if read is not None:
        check_same_times(read, panel)
        if np.any(read.suspect):
            panel = panel._replace(suspect=np.ones(panel.labels.shape, bool))
    regressors, names = _regressors(read, panel.length, getattr(x, "name", None))
    names = ["const"] * constant + names
    if not 0 < len(names) < panel.length:
        raise ValueError(f"there must be from 1 to n - 1 coefficients, got {len(names)} for n = {panel.length}")

    plan = plan_of_scores(chosen)
    model = Model(
        plan, regressors, constant, np.arange(panel.length) if panel.slots is None else panel.slots, nan_policy
    )
    try:
        model._replace(nan_policy="omit").design(np.ones(panel.length, bool))
    except Collinear as error:
        listed = ", ".join(repr(names[j]) for j in error.args[0])
        hint = "; pass constant=False if x has its own" if constant and 0 in error.args[0] else ""
        raise ValueError(f"x must not have collinear columns, so leave one of these out: {listed}{hint}") from None

    job = functools.partial(regression_fields, model)
    unmoved = panel._replace(layout=None, nan_policy=nan_policy)
    fields = kit.run_plan(unmoved, plan, job, chosen, workers, progress, width=len(names) ** 2, guide=Regression._guide)
    fields |= z_test(fields["params"], fields["stderr"], fields["_freedom"], "two-sided")
    return Regression._labelled_from(fields, panel.labels, tuple(names))


def _on_a_wave(y: Any, axis: int = 0, **options: Any) -> Regression:
    return regression(y, np.sin(np.arange(np.shape(y)[axis])), axis=axis, **options)


METHOD = kit.Method(
    regression,
    Regression,
    kit.Options,
    kit.Command(
        "regression",
        "Least squares of the other series on those of --x, with robust errors.",
        (
            kit.Flag("--x", "The regressors' names, with commas.", list, required=True),
            kit.Flag("--constant/--no-constant", "Fit a constant too; default yes.", bool),
        ),
        paired=lambda x, y, **options: regression(y, x, **options),
    ),
    on_panel=_on_a_wave,
)
