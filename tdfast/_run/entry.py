"""The one way from a panel and a job to the fields of a result: checks of the whole, the run, and the report."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kernels_jit.records import SUSPECT, has_estimate
from tdfast._panel.arrays import real_array
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel, Ragged
from tdfast._run.advice import USUAL_GUIDE, Guide, refuse_gaps, report, share_wandering
from tdfast._run.chunks import Execution
from tdfast._run.gridding import Timed, on_grid
from tdfast._run.lazy import Fields, lazy_fields
from tdfast._run.rows import Rows
from tdfast._run.threads import is_reported, worker_count
from tdfast._support.alerts import warn
from tdfast._support.extras import require

# From the series, a value for each that the user has given, and how to run, to arrays with a row for each series. One
# of those is "status".
Job = Callable[[Rows, Any, Execution], Fields]
MAX_OUTPUT = 1 << 32
UNTIMED = Timed()
_FEW_TIMES, _MANY_SERIES = 20, 100  # fewer times than any default needs, beside so many series, look transposed


def check_size(panel: Panel, least: int, width: int = 1) -> None:
    """Refuse a panel in which no series can be long enough, or whose result would be beyond reason."""
    count = math.prod(panel.labels.shape)
    length = panel.length // panel.chains
    if length < _FEW_TIMES or length < least:
        widest = max((*panel.labels.shape, panel.chains))
        if length < least and count:
            hint = "; is axis the time axis?" if widest >= least else ""
            raise ValueError(
                f"x must have at least n = {least:,} values in time for these options, got {length:,}{hint}"
            )
        if (
            widest >= _MANY_SERIES
            and panel.clock is None
            and panel.labels.axis == 0
            and not isinstance(panel.values, Ragged)
        ):
            warn(f"x has {length} values in time and {widest:,} series: if time runs along its rows, pass axis=1")
    if count * width > MAX_OUTPUT and not panel.lazy:
        raise ValueError(f"the result must hold at most {MAX_OUTPUT:,} values, got {count:,} series of {width:,}")


def _shaped(fields: Fields, shape: tuple[int, ...]) -> Fields:
    if not shape:
        return {name: field[0, ...] for name, field in fields.items()}
    return {name: field.reshape(shape + field.shape[1:]) for name, field in fields.items()}


def _block_fields(
    job: Job, how: Execution, refusing: Labels | None, block: Any, places: Any, given: Any = None
) -> Fields:
    """`places` are the flat positions of the block's series among the labels of a panel that is `refusing` gaps."""
    summed = hasattr(block, "rows")
    rows = block.rows if summed else Rows(real_array(block), block.shape[-1])
    fields = job(rows, None if given is None else given.flatten(), how)
    if refusing is not None:
        refuse_gaps(fields["status"], refusing, np.ravel(places))
    return _shaped(fields, block.shape if summed else block.shape[:-1])


def _computed(fields: Fields, shape: tuple[int, ...]) -> Fields:
    computed = require("dask", "dask").compute(fields)[0]
    return {
        name: np.reshape(field, (math.prod(shape), *np.shape(field)[len(shape) :])) for name, field in computed.items()
    }


def finish(fields: Fields, panel: Panel, guide: Guide) -> Fields:
    """Shape fields that have a row for each series like the series, and report their statuses."""
    labels = panel.labels
    flagged = np.count_nonzero(fields["status"])
    if flagged and panel.nan_policy == "raise":
        refuse_gaps(fields["status"], labels)
    fields = fields if len(labels.shape) == 1 else _shaped(fields, labels.shape)
    if panel.suspect is not None:
        suspect = panel.suspect[..., None] if fields["status"].ndim > panel.suspect.ndim else panel.suspect
        fields["status"] = np.where(suspect & has_estimate(fields["status"]), SUSPECT, fields["status"])
    if (flagged or panel.suspect is not None) and is_reported():
        if flagged and not panel.lazy and panel.length:
            fields["_wandering"] = share_wandering(Rows(panel.values, panel.length), fields["status"])
        report(fields["status"], labels, guide, fields.get("_wandering", math.nan))
    return fields


def run(
    panel: Panel,
    job: Job,
    workers: Any,
    progress: Any,
    *,
    least: int = 1,
    width: int = 1,
    given: Any = None,
    guide: Guide = USUAL_GUIDE,
    timed: Timed = UNTIMED,
    at_once: bool = False,
    summing: Callable[[Any, Execution], Any] | None = None,
) -> Fields:
    """The fields of a result, shaped like the series. Each needs `least` values, and gets up to `width` in a field.

    The fields of a Dask array are lazy unless they are wanted `at_once`. If there is a way of `summing` its blocks over
    time, to objects that have `rows` and a `shape`, it is not gathered in time.
    """
    check_size(panel, least, width)
    if panel.layout is not None and panel.layout.slots is not None:
        job = functools.partial(on_grid, job, panel.layout, timed)
        panel = panel._replace(nan_policy=panel.layout.nan_policy)
    if not panel.lazy:
        how = Execution(None if workers is None else worker_count(workers), progress)
        return finish(job(Rows(panel.values, panel.length), given, how), panel, guide)
    how = Execution(1 if workers is None else worker_count(workers))  # Dask runs the blocks side by side
    block_job = functools.partial(_block_fields, job, how, panel.labels if panel.nan_policy == "raise" else None)
    in_time = panel.slots is None and panel.values.numblocks[-1] > 1
    fields = lazy_fields(
        panel.values, given, block_job, width, summing(panel.values, how) if summing and in_time else None
    )
    return finish(_computed(fields, panel.labels.shape), panel, guide) if at_once else fields
