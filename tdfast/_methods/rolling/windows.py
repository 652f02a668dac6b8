"""An estimate for each window of each series: by running sums where the estimator is one, and else one by one."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernels_jit import records
from kernels_jit.estimate.rolling import DOUBTFUL, RollingWork, rolling_sums
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._panel.panel import Layout, Ragged
from tdfast._pipeline.loading import workspace
from tdfast._pipeline.stretches import obstacle
from tdfast._run.chunks import Task, run_chunks
from tdfast._run.gridding import on_grid
from tdfast._run.threads import progress_bar

BATCH = 1 << 22  # values of windows that are copied out at a time
_FEWEST_OVERLAPS = 8  # with fewer windows over each time, estimating each on its own is as fast


class Windows(NamedTuple):
    """Their `length`, the `step` between their starts, and the layout of the times if rows must be moved."""

    length: int
    step: int
    layout: Layout | None = None

    def count(self, n: Any) -> Any:
        """How many fit in so many values."""
        return np.maximum((n - self.length) // self.step + 1, 0)


def each_window(plan: kit.Plan, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    """The fields of windows that are given as rows."""
    found = kit.estimate(rows, plan, given, how)
    described = {name: found.summary[name] for name in ("nobs", "status")}
    return {
        "estimate": found.values[:, 0],
        "stderr": found.errors[:, 0],
        "bandwidth": found.bandwidths[:, 0],
        **described,
    }


def blank_fields(plan: kit.Plan, shape: tuple[int, int], status: int) -> kit.Fields:
    """Room for each window of each series."""
    spec = plan.spec
    return {
        "estimate": np.zeros(shape),
        "stderr": np.zeros(shape),
        "bandwidth": np.full(shape, spec.width or spec.bandwidth, np.float64 if spec.fractional else np.int64),
        "nobs": np.zeros(shape, np.int64),
        "status": np.full(shape, status, np.int64),
    }


def _by_running_sums(plan: kit.Plan, windows: Windows, rows: kit.Rows, how: kit.Execution, fields: kit.Fields) -> None:
    spec, record = plan.spec, plan.record[0]
    width = spec.width or spec.bandwidth
    lag = records.differencing_lag(spec.ratio, spec.bandwidth)
    size = windows.length - spec.order * lag
    lags = np.arange(spec.bandwidth)
    weights = spec.kernel(lags / width) * np.where(lags, 2.0, 1.0) / (windows.length if spec.divide_by_n else size)
    spread = np.sqrt(max(4 * record["variance"] * width ** (1 + 2 * spec.power), record["least_variance"]) / size)

    def start_task(count: int) -> Task:
        work = workspace(RollingWork, windows.length)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            for i, start, stop in zip(range(part.start, part.stop), bounds, bounds[1:], strict=False):
                own = slice(windows.count(stop - start))
                # The standard error of v_p is proportional to v.
                for name, power in (("stderr", 0), ("estimate", spec.power))[not spec.power :]:
                    out = fields["status"][i, own], fields["nobs"][i, own], fields[name][i, own]
                    factors = weights * lags**power
                    rolling_sums(raw[start:stop], windows.length, windows.step, lag, factors, plan.record, work, *out)
            statuses, estimates, errors = (fields[name][part] for name in ("status", "estimate", "stderr"))
            estimates[statuses != records.OK] = errors[statuses != records.OK] = np.nan
            np.multiply(np.abs(errors if spec.power else estimates, out=errors), spread, out=errors)
            statuses[(estimates < 0) & (not spec.power)] = records.NEGATIVE

        return task

    run_chunks(rows, 40 * rows.longest + 100_000, rows.count, how, start_task)


def in_order_of_time(rows: kit.Rows, layout: Layout) -> tuple[kit.Rows, Integers]:
    """A sorted copy, and its slots."""
    raw, bounds = rows.reader(rows.count)(0, rows.count)
    slots = np.resize(np.asarray(layout.slots), len(raw))
    order = np.lexsort((slots, np.repeat(np.arange(rows.count), np.diff(bounds))))
    return kit.Rows(Ragged(raw[order], bounds), rows.longest), slots[order]


def _one_by_one(
    plan: kit.Plan,
    windows: Windows,
    rows: kit.Rows,
    slots: Any,
    given: Integers | None,
    how: kit.Execution,
    fields: kit.Fields,
) -> None:
    """Estimate the windows that are still `DOUBTFUL`."""
    series, numbers = np.nonzero(fields["status"] == DOUBTFUL)
    size = max(BATCH // windows.length, how.workers)
    raw, bounds = rows.reader(rows.count)(0, rows.count) if len(series) else (np.empty(0), np.empty(0, np.int64))
    with progress_bar(how.progress, len(series), "windows") as advance:
        for first in range(0, len(series), size):
            chosen = series[first : first + size], numbers[first : first + size]
            starts = bounds[chosen[0]] + chosen[1] * windows.step
            job: Any = functools.partial(each_window, plan)
            if windows.layout is not None:
                places = sliding_window_view(slots, windows.length)[starts] - slots[starts, None]
                job = functools.partial(on_grid, job, windows.layout._replace(slots=places.ravel()), kit.Timed())
            own = kit.Rows(sliding_window_view(raw, windows.length)[starts], windows.length)
            for name, field in job(own, None if given is None else given[chosen[0]], kit.Execution(how.asked)).items():
                fields[name][chosen] = field
            advance(len(starts))


def rolling_fields(
    plan: kit.Plan, windows: Windows, rows: kit.Rows, given: Integers | None, how: kit.Execution
) -> kit.Fields:
    """A row for each series, with a column for each window. A series that has fewer windows is padded with OK."""
    spec, slots = plan.spec, None
    shape = (rows.count, int(windows.count(rows.longest)))
    fields = blank_fields(plan, shape, DOUBTFUL)
    if not rows.count:
        return fields
    if rows.ragged:
        fields["status"][np.arange(shape[1]) >= windows.count(np.diff(rows.values.bounds))[:, None]] = records.OK
    if windows.layout is not None:
        rows, slots = in_order_of_time(rows, windows.layout)
    elif obstacle(spec) is None and windows.length >= _FEWEST_OVERLAPS * windows.step:
        _by_running_sums(plan, windows, rows, how, fields)
        how = kit.Execution(how.asked)
    _one_by_one(plan, windows, rows, slots, given, how, fields)
    return fields
