"""A panel through the mean and noise stages alone, for its steps and its curves."""

from collections.abc import Callable

import numpy as np

from kernels_jit import records
from kernels_jit.mean import dating
from kernels_jit.mean.parts import part_rows
from kernels_jit.records import Floats
from tdfast._engine.batch import SEARCH_PASSES
from tdfast._engine.chunks import Execution, Task, run_chunks
from tdfast._engine.lazy import Fields
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan
from tdfast._engine.rows import Rows
from tdfast._engine.stages import Mean, Stages, most_rows

PARTS = ("trend", "steps", "seasonal", "residuals")


def _fit(rows: Rows, plan: Plan, how: Execution, curves: bool, use: Callable[[Stages, Source, Mean], None]) -> Fields:
    """Give each chunk's mean to `use`, and return what every series has."""
    n, fields = rows.longest, {name: np.empty(rows.count, np.int64) for name in ("jumps", "nobs", "status")}
    periods, means = np.empty((2, rows.count))

    def start_task(size: int) -> Task:
        stages = Stages(plan, n, size)

        def task(part: slice, raw: Floats, bounds: records.Integers) -> None:
            loaded = stages.load(raw, bounds, part.stop - part.start)
            mean = stages.fit_mean(loaded, seasonal=curves, steps=True)
            fields["status"][part], fields["nobs"][part] = stages.fit_noise(mean)["status"], loaded.series["nobs"]
            fields["jumps"][part], periods[part], means[part] = (
                mean.fits["jumps"],
                mean.fits["period"],
                loaded.series["mean"],
            )
            use(stages, Source(part, raw, bounds, loaded), mean)

        return task

    run_chunks(rows, (n + 200) * SEARCH_PASSES, most_rows(n), how, start_task)
    rows.warn_of_fill_values(means)
    return {**fields, "period": periods}


def _trend_and_steps(stages: Stages, source: Source, mean: Mean) -> tuple[Floats, Floats]:
    trend, steps = (stages.rows(name, len(mean.fits)) for name in ("trend", "steps"))
    part_rows(*source.loaded, mean.residuals.values, mean.fits, mean.steps, mean.seasonal, steps, trend)
    return trend, steps


def decomposition(rows: Rows, plan: Plan, how: Execution) -> Fields:
    """Each of `PARTS`, with a row for each series."""
    parts = {name: np.empty((rows.count, rows.longest)) for name in PARTS}

    def use(stages: Stages, source: Source, mean: Mean) -> None:
        trend, steps = _trend_and_steps(stages, source, mean)
        source.place(trend, parts["trend"], centred=True)
        source.place(steps, parts["steps"])
        source.place(mean.seasonal if mean.seasonal.size else np.zeros_like(steps), parts["seasonal"])
        source.place(mean.residuals.values, parts["residuals"])
        if stages.gapped:  # the residuals hold draws there
            for i in np.flatnonzero(source.loaded.series["missing"]):
                given = source.raw[source.bounds[i] : source.bounds[i + 1]]
                parts["residuals"][source.part.start + i, : len(given)][np.isnan(given)] = np.nan

    return {**parts, **_fit(rows, plan, how, True, use)}


def dated_steps(rows: Rows, plan: Plan, how: Execution, drawn: bool) -> Fields:
    """`tables` has None or an array for each series, with a row a step and the columns of `dating`.

    If they are to be `drawn`, `fitted` has the trend plus the steps.
    """
    tables, fitted = np.empty(rows.count, object), np.empty((rows.count, rows.longest * drawn))

    def use(stages: Stages, source: Source, mean: Mean) -> None:
        jumps, ring = mean.fits["jumps"], np.empty(records.MAX_TAPS)
        found, ends = np.empty((jumps.sum(), dating.COLUMNS)), np.cumsum(jumps).tolist()
        dating.date_rows(source.loaded.values, *mean.residuals, mean.fits, mean.steps, ring, found)
        owners = np.repeat(np.arange(len(jumps)), jumps)[:, None]
        found[:, : dating.SIZE] = source.positions(owners, found[:, : dating.SIZE].astype(np.int64))
        for i, (start, stop) in enumerate(zip([0, *ends], ends, strict=False), source.part.start):
            if stop > start:
                tables[i] = found[start:stop]
        if drawn:
            with np.errstate(all="ignore"):  # the padding holds anything
                source.place(np.add(*_trend_and_steps(stages, source, mean)), fitted, centred=True)

    return {"tables": tables, **({"fitted": fitted} if drawn else {}), **_fit(rows, plan, how, drawn, use)}
