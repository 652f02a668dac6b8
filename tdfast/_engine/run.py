"""The one way from a public function to its fields: checks of the whole, the run, and the report."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import FIXED_RULE, SUSPECT, Integers, has_estimate
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Timed, on_grid
from tdfast._engine.lazy import Fields, lazy_fields
from tdfast._engine.options import MAX_BANDWIDTH
from tdfast._engine.plan import Plan, length_for
from tdfast._engine.rows import Rows
from tdfast._engine.status import Advice, refuse_gaps, report
from tdfast._engine.stretches import SummedRows, obstacle, reduced_in_time
from tdfast._engine.threads import in_block, worker_count
from tdfast._panel.arrays import real_array
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel
from tdfast._support.alerts import warn
from tdfast._support.extras import require

# From the series, their given bandwidths and how to run, to arrays with a row a series; one is "status".
Job = Callable[[Rows, Integers | None, Execution], Fields]

MAX_OUTPUT = 1 << 32
UNTIMED = Timed()


class Errand(NamedTuple):
    """A job, with what its run needs. `advice` explains statuses that mean something else in it.

    If the job only estimates by an `additive` plan, a Dask array need not be gathered in time.
    """

    job: Job
    nan_policy: str
    given: Any = None
    advice: Advice = ()
    timed: Timed = UNTIMED
    additive: Plan | None = None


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


def check_length(panel: Panel, least: int, width: int = 1) -> None:
    """Refuse a panel in which no series can be long enough, or whose result would be beyond reason."""
    count = math.prod(panel.labels.shape)
    if panel.length < least and count:
        hint = "; is axis the time axis?" if max(panel.labels.shape, default=0) >= least else ""
        raise ValueError(
            f"x must have at least n = {least:,} values in time for these options, got {panel.length:,}{hint}"
        )
    if count * width > MAX_OUTPUT and not panel.lazy:
        raise ValueError(f"the result must hold at most {MAX_OUTPUT:,} values, got {count:,} series of {width:,}")


def _shaped(fields: Fields, shape: tuple[int, ...]) -> Fields:
    if not shape:
        return {name: field[0, ...] for name, field in fields.items()}
    return {name: field.reshape(shape + field.shape[1:]) for name, field in fields.items()}


def _block_fields(errand: Errand, how: Execution, labels: Labels, block: Any, places: Any, given: Any = None) -> Fields:
    """`places` are the flat positions of the block's series in the panel."""
    summed = hasattr(block, "stretches")
    rows = SummedRows(block.stretches) if summed else Rows(real_array(block), block.shape[-1])
    fields = errand.job(rows, None if given is None else given.flatten(), how)
    if errand.nan_policy == "raise":
        refuse_gaps(fields["status"], labels, np.ravel(places))
    return _shaped(fields, block.shape if summed else block.shape[:-1])


def run_errand(
    panel: Panel, errand: Errand, workers: Any, progress: Any, width: int = 1, at_once: bool = False
) -> Fields:
    """The fields of a result, shaped like the series, with up to `width` values for each.

    Those of a Dask array are lazy unless they are wanted `at_once`.
    """
    if panel.layout is not None and panel.layout.slots is not None:
        laying = functools.partial(on_grid, errand.job, panel.layout, errand.timed)
        errand = errand._replace(job=laying, nan_policy=panel.layout.nan_policy)
    if panel.lazy:  # Dask runs blocks side by side, and has its own progress displays
        how = Execution(1 if workers is None else worker_count(workers))
        labels = panel.labels if errand.nan_policy == "raise" else Labels(())
        job = functools.partial(_block_fields, errand._replace(given=None), how, labels)
        in_time = errand.additive is not None and panel.slots is None and panel.values.numblocks[-1] > 1
        summed = reduced_in_time(errand.additive, panel.values, how) if errand.additive and in_time else None
        fields = lazy_fields(panel.values, errand.given, job, width, summed)
        if not at_once:
            return fields
        computed = require("dask", "dask").compute(fields)[0]
        count = math.prod(panel.labels.shape)
        dimensions = len(panel.labels.shape)
        fields = {name: np.reshape(field, (count, *np.shape(field)[dimensions:])) for name, field in computed.items()}
    else:
        how = Execution(None if workers is None else worker_count(workers), progress)
        fields = errand.job(Rows(panel.values, panel.length), errand.given, how)
    return finish(fields, panel.labels, errand, panel.suspect)


def finish(fields: Fields, labels: Labels, errand: Errand, suspect: Any = None) -> Fields:
    """Shape fields that have a row for each series like the series, and report their statuses."""
    if errand.nan_policy == "raise":
        refuse_gaps(fields["status"], labels)
    fields = fields if len(labels.shape) == 1 else _shaped(fields, labels.shape)
    if suspect is not None:
        suspect = suspect[..., None] if fields["status"].ndim > suspect.ndim else suspect
        fields["status"] = np.where(suspect & has_estimate(fields["status"]), SUSPECT, fields["status"])
    if not in_block():
        report(fields["status"], labels, advice=errand.advice)
    return fields


def run(
    panel: Panel,
    plan: Plan,
    job: Job,
    bandwidth: Any,
    workers: Any,
    progress: Any,
    width: int = 1,
    at_once: bool = False,
    advice: Advice = (),
    timed: Timed = UNTIMED,
    additive: bool = False,
    nan_policy: str | None = None,
) -> Fields:
    """`run_errand` for an estimator's plan, after the checks that it needs.

    `bandwidth` is as the user gave it, and so is `nan_policy` if the job itself lays the series on their grid.
    """
    given, least = None, plan.least_length
    if plan.spec.rule == FIXED_RULE and not plan.spec.bandwidth:
        given = _given_bandwidths(bandwidth, panel.labels, plan.spec.fractional)
        least = max(least, length_for(plan.spec, math.ceil(given.min(initial=MAX_BANDWIDTH))))
    check_length(panel, least, width)
    if plan.doubt:
        warn(plan.doubt)
    summing = plan if panel.lazy and additive and obstacle(plan.spec) is None else None
    errand = Errand(job, nan_policy or plan.spec.nan_policy, given, advice, timed, summing)
    return run_errand(panel, errand, workers, progress, width, at_once)
