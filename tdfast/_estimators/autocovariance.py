"""The autocovariances of the difference statistics."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit.records import Integers
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import DifferencingOptions, Running
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import MAX_BANDWIDTH, check_names, specify
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._panel import as_panel
from tdfast._panel.labels import Coordinate
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curves, NanPolicy, Numbers

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(DifferencingOptions, Running, total=False):
    lag: int | None


def _job(plan: Plan, lag: int, lags: int, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    statuses, values = batch.autocovariances(rows, plan, lag, lags, how)
    return {"values": values, "status": statuses}


@overload
def autocovariance(x: Numbers, max_lag: int, **options: Unpack[_Keywords]) -> Curves: ...
@overload
def autocovariance(x: object, max_lag: int, **options: Unpack[_Keywords]) -> Any: ...
@takes(DifferencingOptions)
def autocovariance(
    x: object,
    max_lag: int,
    *,
    lag: int | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[DifferencingOptions],
) -> Any:
    """gamma_0..gamma_max_lag of each series after differencing at `lag`, in the place of the time axis.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`.
    max_lag : int
    lag : int
        The differencing lag h. Only `differencing="none"` needs none.

    Examples
    --------
    >>> td.autocovariance([1, 3, 2, 6, 4], 1, lag=1, order=1).round(3).tolist()
    [3.125, -1.75]
    """
    panel = as_panel(x, axis, options, nan_policy, dated=False)
    check_names(options, frozenset(DifferencingOptions.__annotations__))
    lags = checks.integer("max_lag", max_lag, 0, MAX_BANDWIDTH) + 1
    spec = specify({**options, "bandwidth": 1}, 0, panel.nan_policy)
    if lag is None and spec.order:
        raise TypeError("lag must be given, unless differencing is 'none'")
    spacing = 0 if lag is None else checks.integer("lag", lag, 1 if spec.order else 0, MAX_BANDWIDTH)
    least = spec.order * spacing + max(lags, 2, spec.trim + 1)
    plan = make_plan(spec)
    plan = plan._replace(record=plan.record.copy(), least_length=least, doubt=None)
    plan.record["least_length"] = least
    fields = run(panel, plan, functools.partial(_job, plan, spacing, lags), None, workers, progress, lags)
    return panel.labels.attach(fields["values"], "autocovariance", Coordinate("lag", np.arange(lags)))
