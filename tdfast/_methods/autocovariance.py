"""The autocovariances of the difference statistics."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit.estimate.differences import autocovariance_rows
from tdfast._methods import kit
from tdfast._pipeline import last_stage
from tdfast._pipeline.batch import work_of
from tdfast._pipeline.keywords import DifferencingOptions
from tdfast._pipeline.loading import each_loaded
from tdfast._pipeline.options import MAX_BANDWIDTH
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curves, NanPolicy, Numbers

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(DifferencingOptions, kit.Running, total=False):
    lag: int | None


def _job(plan: kit.Plan, lag: int, lags: int, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    statuses = np.empty(rows.count, np.int64)
    out = np.empty((rows.count, lags))

    def step(stages: kit.Stages, source: kit.Source) -> None:
        chunk = source.loaded
        values, sums = last_stage.differences(stages, chunk, np.full(len(chunk.series), lags), lag=lag)
        sums["lags"] = lags
        summed = last_stage.products(stages, chunk, values, sums, lags)
        autocovariance_rows(summed, sums, chunk.series, statuses[source.part], out[source.part])

    each_loaded(rows, functools.partial(kit.Stages, plan), step, work_of(plan.spec, rows.longest, fixed=lags), how)
    return {"values": out, "status": statuses}


@overload
def autocovariance(x: Numbers, max_lag: int, **options: Unpack[_Keywords]) -> Curves: ...
@overload
def autocovariance(x: object, max_lag: int, **options: Unpack[_Keywords]) -> Any: ...
@kit.takes(DifferencingOptions)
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
    panel = kit.as_panel(x, axis, options, nan_policy, dated=False)
    kit.check_names(options, frozenset(DifferencingOptions.__annotations__))
    lags = checks.integer("max_lag", max_lag, 0, MAX_BANDWIDTH) + 1
    spec = kit.specify({**options, "bandwidth": 1}, 0, panel.nan_policy)
    if lag is None and spec.order:
        raise TypeError("lag must be given, unless differencing is 'none'")
    spacing = 0 if lag is None else checks.integer("lag", lag, 1 if spec.order else 0, MAX_BANDWIDTH)
    least = spec.order * spacing + max(lags, 2, spec.trim + 1)
    job = functools.partial(_job, kit.make_plan(spec, least_length=least), spacing, lags)
    fields = kit.run(panel, job, workers, progress, least=least, width=lags)
    return panel.labels.attach(fields["values"], "autocovariance", kit.Coordinate("lag", np.arange(lags)))


METHOD = kit.Method(
    autocovariance, None, DifferencingOptions, on_panel=functools.partial(autocovariance, max_lag=2, lag=3)
)
