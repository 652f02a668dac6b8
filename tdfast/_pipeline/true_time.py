"""A job at uneven times: the mean lives in true time, and the noise in the order of the rows.

The seasons are fitted in true time and removed. So is the trend's jitter, which is what uneven spacing adds to a smooth
curve. The job then sees series whose mean is as simple in the order of the rows as it was in time, and what was
removed is put back into its results. Steps are the same in either order. They would bend the fit, so it is done again
beside them.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from kernels_jit.mean.records import LEVEL
from kernels_jit.records import Floats, Integers
from tdfast._panel.grids import UNITS
from tdfast._panel.panel import Layout, Ragged
from tdfast._pipeline.batch import work_of
from tdfast._pipeline.loading import Source, each_loaded
from tdfast._pipeline.plan import Plan
from tdfast._pipeline.stages import Stages
from tdfast._pipeline.timed_mean import Terms, fit_in_true_time
from tdfast._run.chunks import Execution
from tdfast._run.entry import Job
from tdfast._run.gridding import Timed
from tdfast._run.lazy import Fields
from tdfast._run.rows import Rows

_SMOOTH_DEGREE = 6
_FEWEST_VALUES = 4
_LEAST_CYCLES = 2
_MOST_STEPS = 200  # of one series, that the fit allows for
_BATCH = 1 << 22  # values that are fitted at a time


def calendar_periods(times: Floats, layout: Layout) -> tuple[float, ...]:
    """Of the day, the week and the year, those that some sorted times could show, in their steps."""
    lengths = np.array([UNITS["day"], UNITS["week"], layout.year]) / layout.seconds[0]
    shortest = np.quantile(np.diff(times), 0.1)
    return tuple(lengths[(lengths > 2 * shortest) & (_LEAST_CYCLES * lengths <= times[-1] - times[0])].tolist())


class Evened:
    """`rows` are the series less their jitter and seasons, which lie end to end like them."""

    def __init__(self, rows: Rows, plan: Plan, layout: Layout) -> None:
        self._plan = plan
        self._layout = layout
        self._raw, bounds = rows.reader(rows.count)(0, rows.count)
        self.bounds = bounds[: rows.count + 1]
        self._times = np.resize(np.asarray(layout.times), len(self._raw))
        self.jitter = np.zeros(len(self._raw))
        self.seasonal = np.zeros(len(self._raw))
        self.period = np.zeros(rows.count)
        self.kept_share = np.ones(rows.count)  # of the variance
        self.slope, self.row_slope, self.stretch = np.full((3, rows.count), np.nan)
        self.rows = Rows(Ragged(np.array(self._raw), self.bounds), rows.longest)
        for alike in self._groups():
            self._fit(alike, np.empty(0, np.int64))

    def _groups(self) -> Iterator[list[int]]:
        """Of the series that can be fitted, by their times and gaps."""
        groups: dict[tuple[bytes, bytes], list[int]] = {}
        shared = len(np.asarray(self._layout.times)) < len(self._raw)
        for i in range(self.rows.count):
            own = slice(self.bounds[i], self.bounds[i + 1])
            present = ~np.isnan(self._raw[own])
            times = self._times[own][present]
            if len(times) >= _FEWEST_VALUES and times[0] < times[-1] and np.isfinite(np.ptp(self._raw[own][present])):
                key = b"" if shared else self._times[own].tobytes(), np.packbits(present).tobytes()
                groups.setdefault(key, []).append(i)
        size = max(_BATCH // self.rows.longest, 1)
        for alike in groups.values():
            yield from (alike[start : start + size] for start in range(0, len(alike), size))

    def _terms(self, times: Floats) -> Terms:
        parts = self._plan.mean[0]
        degree = _SMOOTH_DEGREE if parts["smooth"] else int(parts["line"])
        if parts["find_periods"] and not self._layout.periods:
            return Terms(degree, calendar_periods(times, self._layout), False)
        return Terms(degree, self._layout.periods, True)

    def _fit(self, series: list[int], steps: Integers) -> None:
        places = self.bounds[series][:, None] + np.arange(self.bounds[series[0] + 1] - self.bounds[series[0]])
        values = self._raw[places]
        times = self._times[places[0]]
        present = ~np.isnan(values[0])
        numbers = np.cumsum(present | (self._plan.spec.nan_policy != "omit"), dtype=np.float64)
        mean = fit_in_true_time(values, times, numbers, steps, self._terms(times[present]))
        evened = values - mean.jitter - mean.seasonal
        self.rows.values.values[places] = evened
        self.jitter[places] = mean.jitter
        self.seasonal[places] = mean.seasonal
        self.period[series] = mean.period
        self.slope[series] = mean.slope
        self.row_slope[series] = mean.row_slope
        self.stretch[series] = mean.stretch
        self.kept_share[series] = np.nan_to_num(evened[:, present].var(axis=1) / values[:, present].var(axis=1), nan=1)

    def fit_beside_steps(self, how: Execution) -> None:
        """Find each series' steps, and fit those that have any again."""
        found: dict[int, Integers] = {}

        def step(stages: Stages, source: Source) -> None:
            mean = stages.fit_mean(source.loaded, changes=True)
            for row in np.flatnonzero(mean.fits["changes"]).tolist():
                changes = mean.changes[row, : mean.fits["changes"][row]]
                places = np.unique(changes["position"][changes["kind"] == LEVEL])
                found[source.part.start + row] = source.positions(np.full(len(places), row), places)

        work = work_of(self._plan.spec, self.rows.longest)
        each_loaded(self.rows, functools.partial(Stages, self._plan), step, work, how._replace(progress=False))
        for i, steps in found.items():
            if 0 < len(steps) <= _MOST_STEPS and self.stretch[i] > 0:
                self._fit([i], steps)

    def add_to(self, curves: Floats, removed: Floats) -> None:
        """Put something back into a field that has a row for each series."""
        curves[np.arange(curves.shape[1]) < np.diff(self.bounds)[:, None]] += removed


def in_true_time(job: Job, plan: Plan, layout: Layout, timed: Timed, rows: Rows, given: Any, how: Execution) -> Fields:
    """The fields of a job, where the `plan` says what the mean may hold."""
    parts = plan.mean[0]
    if not (rows.count and (parts["line"] or parts["find_periods"] or layout.periods)):
        return job(rows, given, how)
    with np.errstate(all="ignore"):  # a series beyond the range of squares gets its status from the job
        evened = Evened(rows, plan, layout)
        if parts["steps"]:
            evened.fit_beside_steps(how)
    fields = job(evened.rows, given, how)

    if timed.trend in fields:
        evened.add_to(fields[timed.trend], evened.jitter)
    if timed.seasons:
        evened.add_to(fields[timed.seasons], evened.seasonal)
    if timed.slope:  # the job's own slope differs from the plain one only by what it has left out, such as a spike
        fields["slope"] = evened.slope + (fields["slope"] - evened.row_slope) / evened.stretch
        fields["stderr"] = fields["stderr"] / evened.stretch
    if "period" in fields:
        fields["period"] = np.where(evened.period > 0, evened.period, fields["period"])
        fields["mean_share"] = np.maximum(1 - (1 - fields["mean_share"]) * evened.kept_share, 0.0)
    return fields
