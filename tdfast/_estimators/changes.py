"""Change points and the decomposition: the mean that the default removes."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit.mean import dating
from kernels_jit.records import Integers
from tdfast._engine import mean_parts
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import MeanOptions, Running
from tdfast._engine.lazy import Fields
from tdfast._engine.options import Specification, check_names, specify
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._panel import as_panel
from tdfast._results.base import labelled_fields
from tdfast._results.means import ChangePoints, Decomposition
from tdfast._results.sample import is_drawn, sample_of
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curves, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(MeanOptions, Running, total=False):
    pass


class _ChangeKeywords(_Keywords, total=False):
    level: float | None


def _specification(options: MeanOptions, nan_policy: str) -> Specification:
    check_names(options, frozenset(MeanOptions.__annotations__))
    return specify(options, 0, nan_policy)


def _steps_job(plan: Plan, drawn: bool, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    return mean_parts.dated_steps(rows, plan, how, drawn)


def _parts_job(plan: Plan, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    return mean_parts.decomposition(rows, plan, how)


@overload
def change_points(x: Numbers, **options: Unpack[_ChangeKeywords]) -> ChangePoints[Reals, Wholes]: ...
@overload
def change_points(x: object, **options: Unpack[_ChangeKeywords]) -> ChangePoints: ...
def change_points(
    x: object,
    *,
    level: float | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[MeanOptions],
) -> ChangePoints:
    """Where the mean of each series steps, allowing for correlated noise, a smooth trend and seasons.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`. A Dask array is computed, block by block.
    level : float, optional
        The chance of a false step in a series to aim for, up to 0.5. A higher level finds smaller steps. By default
        the steps are those that `lrv` removes, and the chance is about 0.01.
    **options
        `period`, `by`, `value` and `time` as for `lrv`. `detrend="steps"` states that the mean is constant between
        its steps, so that none is mistaken for a trend.

    Returns
    -------
    ChangePoints

    Notes
    -----
    The steps minimise -2 log L + (3 + 2 log n) k, where k is their number and L is the likelihood under an
    autoregression, with the smooth trend integrated out. Sizes, their standard errors and the intervals for the
    positions ignore that the steps were selected, so the size of a step that was barely found is overstated.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.5]).sample(600, rng=1) + np.repeat([0, 8, 2], 200)
    >>> td.change_points(x).to_frame()[["position", "size"]].round().to_numpy().tolist()
    [[200.0, 8.0], [400.0, -6.0]]
    """
    panel = as_panel(x, axis, options)
    spec, chance = _specification(options, nan_policy), 0.0 if level is None else checks.real("level", level, 0, 1)
    if spec.detrend not in ("all", "steps"):
        raise ValueError(f"detrend must be True or 'steps' to find change points, got {options['detrend']!r}")
    if chance > 0.5:
        raise ValueError(f"level must be at most 0.5, as it is the chance of a false alarm, got {level}")
    plan = make_plan(spec._replace(false_alarms=chance))
    job = functools.partial(_steps_job, plan, is_drawn(panel))
    fields: dict[str, Any] = run(panel, plan, job, None, workers, progress, at_once=True)
    tables = [table for table in fields.pop("tables").flat if table is not None]
    sample, fields["count"] = sample_of(panel, fields.pop("fitted", None)), fields.pop("jumps")
    steps = np.concatenate([np.empty((0, dating.COLUMNS)), *tables])
    return ChangePoints(_steps=steps, _timeline=panel.times, _sample=sample, **labelled_fields(panel.labels, fields))


@overload
def decompose(x: Numbers, **options: Unpack[_Keywords]) -> Decomposition[Reals, Wholes, Curves]: ...
@overload
def decompose(x: object, **options: Unpack[_Keywords]) -> Decomposition: ...
def decompose(
    x: object,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[MeanOptions],
) -> Decomposition:
    """Split each series into a smooth trend, steps, seasons and noise: x = trend + steps + seasonal + residuals.

    The first three are the very mean that `lrv` removes by default, so this shows what that estimate rests on.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`. Under "pairwise" the mean is given at the gaps too.
    **options
        `detrend`, `period`, `by`, `value` and `time`, as for `lrv`.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> t = np.arange(480)
    >>> x = td.simulate.arma().sample(480, rng=1) + 4 * np.sin(2 * np.pi * t / 12) + 10 * (t >= 300)
    >>> parts = td.decompose(x)
    >>> parts.period, round(parts.steps[-1]), np.allclose(parts.mean + parts.residuals, x)
    (12.0, 10, True)
    """
    panel = as_panel(x, axis, options)
    plan = make_plan(_specification(options, nan_policy))
    fields = run(panel, plan, functools.partial(_parts_job, plan), None, workers, progress, panel.length)
    parts = {name: panel.times.label(panel.labels, name, fields.pop(name)) for name in mean_parts.PARTS}
    return Decomposition(_timeline=panel.times, **parts, **labelled_fields(panel.labels, fields))
