"""A panel through the mean and noise stages alone, for its changes and its curves."""

from collections.abc import Callable

import numpy as np

from kernels_jit import records
from kernels_jit.mean.output.parts import part_rows
from kernels_jit.mean.records import VARIANCE
from kernels_jit.records import Floats, Integers
from tdfast._engine.batch import SEARCH_PASSES
from tdfast._engine.chunks import Execution, Task, run_chunks
from tdfast._engine.lazy import Fields
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan
from tdfast._engine.rows import Rows
from tdfast._engine.stages import Mean, Stages, most_rows

PARTS = ("trend", "steps", "seasonal", "residuals")
KINDS = ("level", "slope", "shock", "variance", "spike")  # in the order of the loops' codes
CHANGE_COLUMNS = ("position", "earliest", "latest", "size", "stderr", "kind")


def _fit(rows: Rows, plan: Plan, how: Execution, curves: bool, use: Callable[[Stages, Source, Mean], None]) -> Fields:
    """Give each chunk's mean to `use`, and return what every series has."""
    n, fields = rows.longest, {name: np.empty(rows.count, np.int64) for name in ("jumps", "nobs", "status")}
    periods, means, shares = np.empty((3, rows.count))

    def start_task(size: int) -> Task:
        stages = Stages(plan, n, size)

        def task(part: slice, raw: Floats, bounds: records.Integers) -> None:
            loaded = stages.load(raw, bounds, part.stop - part.start)
            mean = stages.fit_mean(loaded, seasonal=curves, changes=True)
            fields["status"][part], fields["nobs"][part] = stages.fit_noise(mean)["status"], loaded.series["nobs"]
            fields["jumps"][part], periods[part], means[part] = (
                mean.fits["jumps"],
                mean.fits["period"],
                loaded.series["mean"],
            )
            shares[part] = np.where(records.has_estimate(fields["status"][part]), mean.fits["share"], np.nan)
            use(stages, Source(part, raw, bounds, loaded), mean)

        return task

    run_chunks(rows, (n + 200) * SEARCH_PASSES, most_rows(n), how, start_task)
    rows.warn_of_fill_values(means)
    return {**fields, "period": periods, "mean_share": shares}


def _trend_and_steps(stages: Stages, source: Source, mean: Mean) -> tuple[Floats, Floats]:
    trend, steps = (stages.rows(name, len(mean.fits)) for name in ("trend", "steps"))
    part_rows(*source.loaded, mean.residuals.values, mean.fits, mean.changes, mean.seasonal, steps, trend)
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
        if stages.gapped:  # the residuals hold forecasts there
            for i in np.flatnonzero(source.loaded.series["missing"]):
                given = source.raw[source.bounds[i] : source.bounds[i + 1]]
                parts["residuals"][source.part.start + i, : len(given)][np.isnan(given)] = np.nan

    return {**parts, **_fit(rows, plan, how, True, use)}


def _change_table(source: Source, mean: Mean, kinds: tuple[int, ...]) -> tuple[Integers, Floats]:
    """The row that each change of the wanted kinds belongs to, and its `CHANGE_COLUMNS`, in order of row and time."""
    listed = mean.fits["changes"]
    owners, places = np.nonzero(np.arange(listed.max()) < listed[:, None])
    changes = mean.changes[owners, places]
    wanted = np.flatnonzero(np.isin(changes["kind"], kinds))
    wanted = wanted[np.lexsort((changes["position"][wanted], owners[wanted]))]
    owners = owners[wanted]
    changes = changes[wanted]
    units = np.where(changes["kind"] == VARIANCE, 1.0, source.loaded.series["scale"][owners])
    times = [source.positions(owners, changes[name]) for name in CHANGE_COLUMNS[:3]]
    return owners, np.column_stack([*times, changes["size"] * units, changes["stderr"] * units, changes["kind"]])


def dated_changes(rows: Rows, plan: Plan, how: Execution, kinds: tuple[int, ...], drawn: bool) -> Fields:
    """`tables` has None or an array for each series, with a row for each of its `count` changes of these `kinds`.

    If they are to be `drawn`, `fitted` has the trend plus the steps.
    """
    tables = np.empty(rows.count, object)
    counts = np.empty(rows.count, np.int64)
    fitted = np.empty((rows.count, rows.longest * drawn))

    def use(stages: Stages, source: Source, mean: Mean) -> None:
        owners, found = _change_table(source, mean, kinds)
        counts[source.part] = np.bincount(owners, minlength=len(mean.fits))
        ends = np.cumsum(counts[source.part]).tolist()
        for i, (start, stop) in enumerate(zip([0, *ends], ends, strict=False), source.part.start):
            if stop > start:
                tables[i] = found[start:stop]
        if drawn:
            with np.errstate(all="ignore"):  # the padding holds anything
                source.place(np.add(*_trend_and_steps(stages, source, mean)), fitted, centred=True)

    fields = _fit(rows, plan, how, drawn, use)
    del fields["jumps"]
    return {"tables": tables, "count": counts, **({"fitted": fitted} if drawn else {}), **fields}
