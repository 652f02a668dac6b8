"""Windows that are a length of time, where rows are absent or uneven and each holds as many as it happens to."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.rolling.windows import BATCH, blank_fields, each_window, in_order_of_time
from tdfast._panel.panel import Layout, Ragged
from tdfast._pipeline.true_time import in_true_time
from tdfast._run.gridding import on_grid
from tdfast._run.threads import progress_bar

_SLACK = 1e-9  # of a step, for rounding


class Spans(NamedTuple):
    """The sorted times in steps, and the first and last row of each window: for all series, or for each."""

    times: list[Floats]
    firsts: list[Integers]
    lasts: list[Integers]

    @property
    def most(self) -> int:
        """Windows of one series."""
        return max(map(len, self.lasts), default=0)


def _last_rows(times: Floats, length: float, step: float, by_rows: bool) -> Integers:
    first = times[0] + length - 1 - _SLACK  # a row stands for the step that it starts
    if by_rows:
        return np.arange(np.searchsorted(times, first), len(times), int(step))
    due = np.flatnonzero(times >= first)
    turns = np.ceil((times[due] - first - 2 * _SLACK) / step)
    whole = first + turns * step <= times[-1] + _SLACK
    return np.asarray(due[whole & (np.diff(turns, append=np.inf) > 0)])


def spans_of(panel: kit.Panel, window: Any, step: Any, rows_in_window: bool, rows_in_step: bool) -> Spans:
    """The `window` and the `step` are counted in rows or in steps of time, for all series or for each.

    A window that ends at time t holds the times above t less its length.
    """
    layout: Any = panel.layout
    bounds = panel.values.bounds if isinstance(panel.values, Ragged) else np.array([0, panel.length])
    spans = Spans([], [], [])
    for i, (start, stop) in enumerate(itertools.pairwise(bounds)):
        slots = np.arange(stop - start) if layout.slots is None else np.sort(layout.slots[start:stop])
        times = slots.astype(float) if layout.times is None else layout.times[start:stop]
        length, stride = (each[i] if np.ndim(each) else each for each in (window, step))
        if np.isnan(length + stride) or (rows_in_window and length > len(times)):
            lasts = firsts = np.empty(0, np.int64)
        elif rows_in_window:
            lasts = _last_rows(times, times[length - 1] - times[0] + 1, stride, rows_in_step)
            firsts = lasts - length + 1
        else:
            lasts = _last_rows(times, length, stride, rows_in_step)
            firsts = np.searchsorted(times, times[lasts] - length + _SLACK)
        spans.times.append(times)
        spans.firsts.append(firsts)
        spans.lasts.append(lasts)
    return spans


def _job_for(plan: kit.Plan, layout: Layout, times: Floats) -> Any:
    """For windows that lie end to end, with these times from the start of each."""
    job = functools.partial(each_window, plan)
    if layout.times is not None:
        return functools.partial(in_true_time, job, plan, layout._replace(times=times), kit.Timed())
    return functools.partial(on_grid, job, layout._replace(slots=times.astype(np.int64)), kit.Timed())


def span_fields(
    plan: kit.Plan, layout: Layout, spans: Spans, rows: kit.Rows, given: Integers | None, how: kit.Execution
) -> kit.Fields:
    """As `rolling_fields`."""
    fields = blank_fields(plan, (rows.count, spans.most), records.OK)
    if not rows.count:
        return fields
    rows = rows if layout.slots is None else in_order_of_time(rows, layout)[0]
    raw, bounds = rows.reader(rows.count)(0, rows.count)
    with progress_bar(how.progress, rows.count, "series") as advance:
        for i in range(rows.count):
            own = i if len(spans.times) > 1 else 0
            times, firsts, lasts = spans.times[own], spans.firsts[own], spans.lasts[own]
            size = max(BATCH // int((lasts - firsts).max(initial=0) + 1), 1)
            for start in range(0, len(lasts), size):
                part = slice(start, min(start + size, len(lasts)))
                lengths = lasts[part] - firsts[part] + 1
                edges = np.r_[0, np.cumsum(lengths)]
                places = np.arange(edges[-1]) + np.repeat(firsts[part] - edges[:-1], lengths)
                job = _job_for(plan, layout, times[places] - np.repeat(times[firsts[part]], lengths))
                windows = kit.Rows(Ragged(raw[bounds[i] + places], edges), int(lengths.max()))
                found = job(
                    windows, None if given is None else np.full(len(lengths), given[i]), kit.Execution(how.asked)
                )
                for name, field in fields.items():
                    field[i, part] = found[name]
            advance(1)
    return fields
