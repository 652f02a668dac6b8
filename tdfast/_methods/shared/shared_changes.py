"""Times at which several series step together."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels_jit import records
from kernels_jit.mean.records import LEVEL
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.fitted_mean.changes import change_table
from tdfast._methods.fitted_mean.fitting import (
    false_alarm_chance,
    place_residuals,
    plan_with_steps,
    trend_and_steps,
)
from tdfast._methods.shared.coincidences import Steps, astray, coincidences, near
from tdfast._methods.shared.result import SharedChanges
from tdfast._methods.shared.scan import Scan
from tdfast._methods.shared.sizes import sizes_at
from tdfast._panel import read_panel
from tdfast._panel.pairs import on_all_times
from tdfast._panel.panel import Ragged
from tdfast._pipeline.batch import estimate_noise
from tdfast._pipeline.keywords import MeanOptions
from tdfast._results.hypotheses import benjamini_hochberg
from tdfast._results.listings import joined_tables
from tdfast._run.threads import worker_count
from tdfast._support.kinds import Axis, NanPolicy

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["SharedChanges", "shared_changes"]
_LEAST_LENGTH = 20
_STEP_COLUMNS = 5  # position, earliest, latest, size and stderr
_TALL = 7.0  # standard errors, which noise does not reach
_SUGGESTIVE = 0.5  # the p-value of a coincidence that is worth the scan's attention


def _job(plan: kit.Plan, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    """Each series' own fit: its residuals, its trend, a table of its steps, and the variance of its noise."""
    residuals, trends = np.empty((2, rows.count, rows.longest))
    tables = np.empty(rows.count, object)

    def step(stages: kit.Stages, source: kit.Source, out: kit.Estimates) -> None:
        mean = stages.fit_mean(source.loaded, seasonal=True, changes=True)
        place_residuals(stages, source, mean, residuals)
        source.place(trend_and_steps(stages, source, mean)[0], trends)
        owners, found = change_table(source, mean, (LEVEL,))
        stepping, starts = np.unique(owners, return_index=True)
        for owner, table in zip(stepping, np.split(found[:, :_STEP_COLUMNS], starts[1:]), strict=False):
            tables[source.part.start + owner] = table
        estimate_noise(stages, mean.residuals, mean, out)

    found = kit.estimate(rows, plan, given, how, step)
    own = {"residuals": residuals, "trends": trends, "tables": tables, "variances": found.values[:, 0]}
    return own | {name: found.summary[name] for name in ("nobs", "status")}


def _own_steps(tables: Any, ranks: Integers) -> Steps:
    counts = [0 if table is None else len(table) for table in tables]
    steps = joined_tables(tables, _STEP_COLUMNS)
    places, earliest, latest = ranks[np.minimum(steps[:, :3].T.astype(np.int64), len(ranks) - 1)]
    return Steps(np.repeat(np.arange(len(tables)), counts), places, np.abs(latest - earliest), *steps[:, 3:].T)


def _faint(trends: Floats, variances: Floats) -> Floats:
    """Those that a common noise or a shared step may have caused, and 0 for the others. All are less their lines."""
    filled = np.where(np.isnan(trends), 0.0, trends)
    line = np.linalg.qr(np.vander(np.arange(trends.shape[1]), 2))[0]
    filled -= filled @ line @ line.T
    filled[~(np.einsum("st,st->s", filled, filled) < _TALL**2 * variances)] = 0.0
    return filled


def _add_steps(residuals: Floats, steps: Steps, chosen: Any) -> None:
    for owner, place, size in zip(
        *(each[chosen].tolist() for each in (steps.owners, steps.places, steps.sizes)), strict=True
    ):
        residuals[owner, place:] += size


def _find(
    residuals: Floats, faint_trends: Floats, steps: Steps, scanned: Any, level: float, workers: int
) -> tuple[dict[int, float], Any]:
    """The p-value at each place, and which steps belong to no shared change. Each search has half the level.

    A common noise can give many series a faint step at once. So where only faint ones coincide, they are put back into
    the residuals, and the scan decides. So are those that may have misdated a shared change.
    """
    length = residuals.shape[1]
    found, free = coincidences(steps, length, level / 2, np.abs(steps.sizes) > _TALL * steps.errors)
    tall = set(found)
    if np.count_nonzero(scanned) > 1:
        unclear = residuals + faint_trends
        suggested, apart = coincidences(steps, length, _SUGGESTIVE, free)
        _add_steps(unclear, steps, (free & ~apart) | astray(steps, [*found, *suggested], length))
        unclear = unclear if scanned.all() else unclear[scanned]
        np.copyto(unclear, 0.0, where=np.isnan(unclear))
        scan = Scan(unclear, level / 2, workers)
        place, pvalue = scan.next_change(list(found))
        while pvalue <= level / 2 and place not in found:
            found[place] = pvalue
            place, pvalue = scan.next_change(list(found))
        for place in [each for each in found if each not in tall]:
            better = scan.dated_again(place, list(found)) if len(found) > 1 else place
            found[better] = found.pop(place)
            free[near(steps, better, free)] = False
    return {place: 2 * found[place] for place in sorted(found)}, free


def _movers(sizes: Floats, errors: Floats, level: float) -> Any:
    """At each change, those that Benjamini and Hochberg's rule keeps."""
    from scipy.special import ndtr

    pvalues = 2 * ndtr(-np.abs(sizes / errors))
    moved = [benjamini_hochberg(column) <= level for column in pvalues.T]
    return np.array(moved, bool).reshape(pvalues.T.shape).T


@kit.takes(MeanOptions)
def shared_changes(
    x: object,
    level: float = 0.05,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[MeanOptions],
) -> SharedChanges:
    """The times at which several series step together, which of them moved, and by how much.

    A step that no one series would show is found if enough share it. Each series counts by its own noise, and may have
    its own trend, seasons, spikes and steps. The series may share a common noise.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `change_points`. A long frame's series are aligned by their times, and one that lacks a time has a gap
        there that keeps its place. A Dask array is computed, and must fit in memory.
    level : float
        The chance of any false change, up to 0.5.

    Returns
    -------
    SharedChanges

    Notes
    -----
    Each series is first fitted as by `change_points`. A time is listed if more of their steps fall there than chance
    allows, or if the residuals of many move there at once. The second test sums their thresholded CUSUMs, and takes
    its null law from flipping the signs of whole times.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.3]).sample(300, 200, rng=1)
    >>> x[180:, :60] += 0.7
    >>> td.shared_changes(x).position.tolist()
    [180]
    """
    false_alarm_chance(level)
    given = read_panel(x, axis, options)
    aligned = on_all_times(given)
    if (
        isinstance(given.values, Ragged)
        and aligned.values.size > len(given.values.values)
        and nan_policy == "propagate"
    ):
        nan_policy = "pairwise"
    panel = kit.as_panel(aligned, 0, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    count = math.prod(panel.labels.shape)
    if count == 1:
        raise ValueError("x must have several series for them to share a change: td.change_points takes one")
    plan = plan_with_steps("changes", options, panel.nan_policy, only_steps=True)
    plan = plan._replace(least_length=max(plan.least_length, _LEAST_LENGTH))
    timed = kit.Timed(("residuals", "trends"), columns=3)
    job = functools.partial(_job, plan)
    fields = kit.run_plan(
        panel,
        plan,
        job,
        options,
        workers,
        progress,
        width=panel.length,
        at_once=True,
        guide=SharedChanges._guide,
        timed=timed,
    )

    order = np.arange(panel.length) if panel.slots is None else np.argsort(panel.slots, kind="stable")
    residuals, trends = (fields.pop(name).reshape(count, panel.length) for name in ("residuals", "trends"))
    if panel.slots is not None:
        residuals, trends = residuals[:, order], trends[:, order]
    statuses = np.ravel(fields["status"])
    variances = np.where(records.has_estimate(statuses), np.ravel(fields.pop("variances")), np.nan)
    steps = _own_steps(np.ravel(fields.pop("tables")), np.argsort(order))
    scanned = (variances > 0) & (statuses != records.PERSISTENT)
    found, free = _find(residuals, _faint(trends, variances), steps, scanned, level, worker_count(workers))

    places = np.array(list(found), np.int64)
    sizes, errors = np.empty((2, count, 0))
    if found:
        _add_steps(residuals, steps, ~free)
        sizes, errors = sizes_at(places, residuals, trends, variances)
    moved = _movers(sizes, errors, level)
    shape = (*panel.labels.shape, len(places))
    fields |= {"sizes": sizes.reshape(shape), "stderr": errors.reshape(shape), "moved": moved.reshape(shape)}
    return SharedChanges(
        position=order[places],
        pvalue=np.array(list(found.values())),
        affected=moved.sum(axis=0),
        level=level,
        _timeline=panel.times,
        **kit.labelled_fields(
            panel.labels.coordinate_first(), fields, kit.Coordinate("change", np.arange(len(places)))
        ),
    )


METHOD = kit.Method(
    shared_changes,
    SharedChanges,
    MeanOptions,
    kit.Command(
        "shared-changes",
        "The times at which several series step together: a row for each series that moved at each.",
        (kit.Flag("--level", "The chance of any false change; default 0.05.", float),),
    ),
    pools=True,
)
