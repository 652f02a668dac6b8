"""A job that needs a plan, handed to the runner with the checks that follow from the plan."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels_jit.records import FIXED_RULE
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel
from tdfast._pipeline.options import MAX_BANDWIDTH
from tdfast._pipeline.plan import Plan, length_for
from tdfast._pipeline.stretches import obstacle, reduced_in_time
from tdfast._pipeline.true_time import in_true_time
from tdfast._run.entry import UNTIMED, Job, check_size, run
from tdfast._run.lazy import Fields
from tdfast._support.alerts import warn


def _given_bandwidths(bandwidth: Any, labels: Labels, fractional: bool) -> Any:
    values = np.asarray(labels.align("bandwidth", bandwidth))
    if values.dtype.kind not in "iuf":
        raise TypeError(f"bandwidth must hold integers, got {values.dtype}")
    if values.shape != labels.shape:
        raise ValueError(f"bandwidth must have one value for each series, shape {labels.shape}, got {values.shape}")
    wrong = ~((values > 0) & (values <= MAX_BANDWIDTH) & (fractional | (values == np.floor(values))))
    if wrong.any():
        kind = "numbers above 0 and up" if fractional else "integers from 1"
        raise ValueError(f"bandwidth must hold {kind} to {MAX_BANDWIDTH:,}, got {values[wrong][0]}")
    return values.astype(np.float64 if fractional else np.int64).ravel()


def run_plan(
    panel: Panel,
    plan: Plan,
    job: Job,
    options: Mapping[str, Any],
    workers: Any,
    progress: Any,
    additive: bool = False,
    mean: Plan | None = None,
    **others: Any,
) -> Fields:
    """`run`, which takes the `others`. A job is `additive` if it only estimates, so that sums over time will do.

    At uneven times, the `mean` that is fitted in true time is the plan's unless another is given.
    """
    if panel.true_time:
        job = functools.partial(in_true_time, job, mean or plan, panel.true_time, others.get("timed", UNTIMED))
        additive = False
    given = None
    least = plan.least_length
    if plan.spec.rule == FIXED_RULE and not plan.spec.bandwidth:
        given = _given_bandwidths(options["bandwidth"], panel.labels, plan.spec.fractional)
        least = max(least, length_for(plan.spec, math.ceil(given.min(initial=MAX_BANDWIDTH))))
    if plan.doubt:
        check_size(panel, least)
        warn(plan.doubt)
    if panel.lazy and additive and obstacle(plan.spec) is None:
        others["summing"] = functools.partial(reduced_in_time, plan)
    return run(panel, job, workers, progress, least=least, given=given, **others)
