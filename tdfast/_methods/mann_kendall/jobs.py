"""The jobs of `mann_kendall`: the test with Sen's slope, and the slopes of given ranks for an interval."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.mann_kendall.corrections import automatic_factors, hamed_rao_factors, plan_of_ranks
from tdfast._methods.mann_kendall.ranked import Ranked, seasons_of
from tdfast._panel.panel import Layout
from tdfast._run.chunks import run_chunks

_CHUNK_VALUES = 1 << 16
_PASSES = 400  # over a value, that ranking and selecting cost


class Question(NamedTuple):
    """The `period` is in steps, 0 for none, or NaN to look for one. `uneven` is the layout if it has true times."""

    correction: str | None
    period: float
    nan_policy: str
    uneven: Layout | None


class _Chunk(NamedTuple):
    raw: Floats
    bounds: Integers
    times: Floats

    def ranked(self, periods: Floats, question: Question) -> Ranked:
        seasons = None
        if periods.any():
            seasons = seasons_of(self.times, np.repeat(periods, np.diff(self.bounds)), question.uneven is not None)
        return Ranked(*self, seasons, question.nan_policy in ("omit", "pairwise"))

    def only(self, chosen: Any) -> "_Chunk":
        lengths = np.diff(self.bounds)
        kept = np.repeat(chosen, lengths)
        return _Chunk(self.raw[kept], np.r_[0, np.cumsum(lengths[chosen])], self.times[kept])


def _each_chunk(rows: kit.Rows, question: Question, how: kit.Execution, use: Callable[[slice, _Chunk], None]) -> None:
    def task(part: slice, raw: Floats, bounds: Integers) -> None:
        bounds = bounds[: part.stop - part.start + 1]
        values = raw[bounds[0] : bounds[-1]]
        true_times: Any = None if question.uneven is None else question.uneven.times
        if true_times is None:
            times = np.arange(float(bounds[0]), bounds[-1]) - np.repeat(bounds[:-1], np.diff(bounds))
        elif len(true_times) > rows.longest:
            times = true_times[bounds[0] : bounds[-1]]
        else:
            times = np.tile(true_times, len(bounds) - 1)
        with np.errstate(all="ignore"):  # a series without a result holds anything
            use(part, _Chunk(values, bounds - bounds[0], times))

    run_chunks(rows, _PASSES * rows.longest, max(_CHUNK_VALUES // rows.longest, 1), how, lambda size: task)


def _test(chunk: _Chunk, periods: Floats, find_periods: bool, question: Question) -> kit.Fields:
    ranked = chunk.ranked(periods, question)
    found = ranked.found
    statuses = np.where((found["status"] == records.OK) & (found["pairs"] == 0), records.TOO_SHORT, found["status"])
    slopes = ranked.slopes((found["pairs"] - 1) / 2)
    factors = np.ones(len(found))
    freedom = np.full(len(found), np.inf)
    usable = statuses == records.OK
    if question.correction == "hamed-rao":
        factors = hamed_rao_factors(
            ranked.ranks_around(np.nan_to_num(slopes)), ranked.counts * (found["status"] == records.OK)
        )
        statuses[usable & (factors <= 0)] = records.NEGATIVE
    elif question.correction == "auto":
        plan = plan_of_ranks("pairwise" if np.isnan(chunk.raw).any() else "propagate", find_periods)
        uneven = question.uneven._replace(times=chunk.times, periods=()) if question.uneven and find_periods else None
        noise = automatic_factors(ranked.ranks_around(np.nan_to_num(slopes)), chunk.bounds, plan, uneven)
        exact = noise["status"] == records.CONSTANT  # a perfect line leaves no noise to be correlated
        factors = np.where(exact, 1.0, noise["factor"])
        freedom = noise["_freedom"]
        statuses[usable] = np.where(exact, records.OK, noise["status"])[usable]
        periods = noise["period"] * usable if find_periods else periods

    lacking = np.where(records.has_estimate(statuses), 1.0, np.nan)
    slopes = np.where(statuses == records.CONSTANT, 0.0, slopes * lacking)
    return {
        "slope": slopes,
        "intercept": ranked.origins + found["median_value"] - slopes * found["median_time"],
        "score": found["score"] * lacking,
        "tau": found["score"] / found["pairs"] * lacking,
        "score_variance": found["variance"] * factors * lacking,
        "period": np.array(periods),
        "_freedom": freedom,
        "nobs": ranked.counts,
        "status": statuses,
    }


def kendall_fields(question: Question, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    """A series in whose ranks a season is found is tested again, within its seasons."""
    real = ("slope", "intercept", "score", "tau", "score_variance", "period", "_freedom")
    fields: kit.Fields = {name: np.empty(rows.count) for name in real}
    fields |= {name: np.empty(rows.count, np.int64) for name in ("nobs", "status")}
    searching = bool(np.isnan(question.period))

    def use(part: slice, chunk: _Chunk) -> None:
        found = _test(chunk, np.full(len(chunk.bounds) - 1, np.nan_to_num(question.period)), searching, question)
        seasonal = searching & (found["period"] > 0)
        if seasonal.any():
            for name, field in _test(chunk.only(seasonal), found["period"][seasonal], False, question).items():
                found[name][seasonal] = field
        for name, field in found.items():
            fields[name][part] = field

    _each_chunk(rows, question, how, use)
    return fields


def bound_fields(
    question: Question, margins: Floats, periods: Floats, rows: kit.Rows, given: Any, how: kit.Execution
) -> kit.Fields:
    """Sen's interval: the slopes that lie half a margin of the score on each side of the median, ranked as by SciPy.

    `given` holds each series' place among the `margins` and the `periods`.
    """
    low, high = np.empty((2, rows.count))

    def use(part: slice, chunk: _Chunk) -> None:
        ranked = chunk.ranked(periods[given[part]], question)
        pairs = ranked.found["pairs"]
        margin = margins[given[part]]
        low[part] = ranked.slopes(np.clip(np.rint((pairs - margin) / 2) - 1, 0, pairs - 1))
        high[part] = ranked.slopes(np.clip(np.rint((pairs + margin) / 2), 0, pairs - 1))

    _each_chunk(rows, question, how, use)
    return {"low": low, "high": high, "status": np.zeros(rows.count, np.int64)}
