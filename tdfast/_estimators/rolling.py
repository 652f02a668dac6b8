"""The long-run variance in a moving window."""

from __future__ import annotations

import functools
import itertools
from typing import TYPE_CHECKING

import numpy as np

from kernels_jit.records import Integers
from kernels_jit.tuning import INTERVAL_SKEW
from tdfast._engine.keywords import Options
from tdfast._engine.option_help import takes
from tdfast._engine.options import specify
from tdfast._engine.plan import make_plan
from tdfast._engine.run import run
from tdfast._engine.windows import Windows, rolling_fields
from tdfast._panel import as_panel
from tdfast._panel.panel import Panel, Ragged
from tdfast._results.rolling import RollingVariance
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LONGEST = 10**15


def _last_rows(panel: Panel, windows: Windows) -> list[Integers]:
    """The row at which each window ends: for all series, or for each if they have times of their own."""
    bounds = panel.values.bounds if isinstance(panel.values, Ragged) else np.array([0, panel.length])
    slots = panel.slots
    orders = (
        np.arange(stop - start) if slots is None else np.argsort(slots[start:stop], kind="stable")
        for start, stop in itertools.pairwise(bounds)
    )
    return [order[windows.length - 1 :: windows.step] for order in orders]


@takes(Options)
def rolling_lrv(
    x: object,
    window: int,
    step: int = 1,
    *,
    p: int = 0,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> RollingVariance:
    """The long-run variance in each window of each series: `estimate[i]` is that of x[i * step : i * step + window].

    Parameters
    ----------
    window : int
        How many rows a window has. Where the calendar is on, rows are first put in the order of time.
    step : int
        How many rows lie between the starts of two windows.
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
    step = checks.integer("step", step, 1, _LONGEST)
    window = checks.integer("window", window, 1, _LONGEST)
    panel = as_panel(x, axis, options, nan_policy)
    plan = make_plan(specify(options, p, panel.nan_policy))
    if window < plan.least_length:
        raise ValueError(f"window must be at least {plan.least_length:,} for these options, got {window:,}")
    if window > panel.length:
        raise ValueError(f"window must be at most the {panel.length:,} values that x has in time, got {window:,}")
    windows = Windows(window, min(step, panel.length), None if panel.slots is None else panel.layout)
    job = functools.partial(rolling_fields, plan, windows)
    width = int(windows.count(panel.length))
    unmoved = panel._replace(layout=None)
    fields = run(unmoved, plan, job, options.get("bandwidth"), workers, progress, width, nan_policy=nan_policy)
    timeline = panel.times.taken(_last_rows(panel, windows))
    return RollingVariance(
        **{name: timeline.label(panel.labels, name, values) for name, values in fields.items()},
        window=window,
        step=step,
        p=plan.spec.power,
        _skew=INTERVAL_SKEW if plan.spec.default_variance else 0.0,
        _labels=panel.labels,
        _timeline=timeline,
    )
