"""A panel through the mean and noise stages alone."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from kernels_jit.mean.output.parts import part_rows
from kernels_jit.records import Floats, has_estimate
from tdfast._methods import kit
from tdfast._pipeline.batch import work_of
from tdfast._pipeline.keywords import MeanOptions
from tdfast._pipeline.loading import each_loaded
from tdfast._pipeline.stages import Mean
from tdfast._support import checks


class MeanKeywords(MeanOptions, kit.Running, total=False):
    """All that `decompose` takes."""


def mean_plan(options: MeanOptions, nan_policy: str, **parts: float) -> kit.Plan:
    """The mean itself is wanted, so the residuals are x less that mean even beside gaps."""
    kit.check_names(options, frozenset(MeanOptions.__annotations__))
    return kit.make_plan(kit.specify(options, 0, nan_policy), fill_gaps=False, **parts)


def false_alarm_chance(level: Any) -> float:
    """From the `level` of a search for changes."""
    chance = checks.real("level", level, 0, 1)
    if chance > 0.5:
        raise ValueError(f"level must be at most 0.5, as it is the chance of a false alarm, got {level}")
    return chance


def plan_with_steps(sought: str, options: MeanOptions, nan_policy: str, **parts: float) -> kit.Plan:
    """A `mean_plan` whose options let it find what is `sought`."""
    plan = mean_plan(options, nan_policy, **parts)
    if plan.spec.detrend not in ("all", "steps"):
        raise ValueError(f"detrend must be True or 'steps' to find {sought}, got {options['detrend']!r}")
    return plan


def fit_means(
    rows: kit.Rows,
    plan: kit.Plan,
    how: kit.Execution,
    curves: bool,
    use: Callable[[kit.Stages, kit.Source, Mean], None],
) -> kit.Fields:
    """Give each chunk's mean to `use`, with its `curves` if those are wanted, and return what every series has."""
    statuses = np.empty(rows.count, np.int64)
    periods = np.empty(rows.count)
    shares = np.empty(rows.count)

    def step(stages: kit.Stages, source: kit.Source) -> None:
        mean = stages.fit_mean(source.loaded, seasonal=curves, changes=True)
        statuses[source.part] = stages.fit_noise(mean)["status"]
        periods[source.part] = mean.fits["period"]
        shares[source.part] = mean.fits["share"]
        use(stages, source, mean)

    loaded = each_loaded(rows, functools.partial(kit.Stages, plan), step, work_of(plan.spec, rows.longest), how)
    shares[~has_estimate(statuses)] = np.nan
    return {"nobs": loaded["nobs"], "status": statuses, "period": periods, "mean_share": shares}


def trend_and_steps(stages: kit.Stages, source: kit.Source, mean: Mean) -> tuple[Floats, Floats]:
    """A chunk's, as rows."""
    trend, steps = (stages.rows(name, len(mean.fits)) for name in ("trend", "steps"))
    part_rows(*source.loaded, mean.residuals.values, mean.fits, mean.changes, mean.seasonal, steps, trend)
    return trend, steps


def place_residuals(stages: kit.Stages, source: kit.Source, mean: Mean, out: Floats) -> None:
    """Write a chunk's to their rows, with NaN at the gaps, where the loops hold forecasts."""
    source.place(mean.residuals.values, out)
    if stages.gapped:
        for i in np.flatnonzero(source.loaded.series["missing"]):
            given = source.raw[source.bounds[i] : source.bounds[i + 1]]
            out[source.part.start + i, : len(given)][np.isnan(given)] = np.nan
