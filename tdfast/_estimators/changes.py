"""Change points and the decomposition: the mean that the default removes."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit.records import Integers
from tdfast._engine import mean_parts
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Timed
from tdfast._engine.keywords import MeanOptions, Running
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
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
    kinds: str | Iterable[str]
    level: float | None


def _specification(options: MeanOptions, nan_policy: str) -> Specification:
    check_names(options, frozenset(MeanOptions.__annotations__))
    return specify(options, 0, nan_policy)._replace(as_fitted=True)


def _kind_codes(kinds: Any) -> tuple[int, ...]:
    words = list(kinds) if isinstance(kinds, Iterable) and not isinstance(kinds, str | bytes) else [kinds]
    if not words:
        raise ValueError(f"kinds must name at least one kind, got {kinds!r}")
    chosen = {checks.choice("kinds", word, (*mean_parts.KINDS, "all"), "a list of those") for word in words}
    return tuple(code for code, kind in enumerate(mean_parts.KINDS) if chosen & {kind, "all"})


def _changes_job(
    plan: Plan, kinds: tuple[int, ...], drawn: bool, rows: Rows, given: Integers | None, how: Execution
) -> Fields:
    return mean_parts.dated_changes(rows, plan, how, kinds, drawn)


def _parts_job(plan: Plan, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    return mean_parts.decomposition(rows, plan, how)


@overload
def change_points(x: Numbers, **options: Unpack[_ChangeKeywords]) -> ChangePoints[Reals, Wholes]: ...
@overload
def change_points(x: object, **options: Unpack[_ChangeKeywords]) -> ChangePoints: ...
@takes(MeanOptions)
def change_points(
    x: object,
    *,
    kinds: str | Iterable[str] = "level",
    level: float | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[MeanOptions],
) -> ChangePoints:
    """The significant changes of each series, allowing for correlated noise, outliers, a smooth trend and seasons.

    A price or a population wanders, so it may well have none. `segments` describes such a series by straight pieces.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`. A Dask array is computed, block by block.
    kinds : {"level", "slope", "variance", "shock", "spike", "all"} or a list of them, default "level"
        What to list: steps, changes of slope or of the noise's variance, jumps that decay, or outliers. All are always
        fitted together, so this changes no result.
    level : float, optional
        The chance of a false step in a series to aim for, up to 0.5. A higher level finds smaller changes. By default
        the changes are those that `lrv` removes, and the chance is about 0.01.
    **options
        `detrend="steps"` states that the mean is constant between
        its steps, so that none is mistaken for a trend.

    Returns
    -------
    ChangePoints

    Notes
    -----
    The changes minimise -2 log L plus about 3 + 2 log n for each, where L is the likelihood under an autoregression,
    with the smooth trend integrated out. Sizes, their standard errors and the intervals for the positions ignore that
    the changes were selected, so the size of one that was barely found is overstated.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.5]).sample(600, rng=1) + np.repeat([0, 8, 2], 200)
    >>> td.change_points(x).to_frame()[["position", "size"]].round().to_numpy().tolist()
    [[200.0, 8.0], [400.0, -6.0]]
    """
    panel = as_panel(x, axis, options, nan_policy)
    spec, chance = (
        _specification(options, panel.nan_policy),
        0.0 if level is None else checks.real("level", level, 0, 1),
    )
    codes = _kind_codes(kinds)
    if spec.detrend not in ("all", "steps"):
        raise ValueError(f"detrend must be True or 'steps' to find change points, got {options['detrend']!r}")
    if chance > 0.5:
        raise ValueError(f"level must be at most 0.5, as it is the chance of a false alarm, got {level}")
    plan = make_plan(spec._replace(false_alarms=chance))
    job = functools.partial(_changes_job, plan, codes, is_drawn(panel))
    fields: dict[str, Any] = run(
        panel, plan, job, None, workers, progress, at_once=True, timed=Timed(("fitted",), columns=3)
    )
    tables = [table for table in fields.pop("tables").flat if table is not None]
    sample = sample_of(panel, fields.pop("fitted", None))
    steps = np.concatenate([np.empty((0, len(mean_parts.CHANGE_COLUMNS))), *tables])
    return ChangePoints(_steps=steps, _timeline=panel.times, _sample=sample, **labelled_fields(panel.labels, fields))


@overload
def decompose(x: Numbers, **options: Unpack[_Keywords]) -> Decomposition[Reals, Wholes, Curves]: ...
@overload
def decompose(x: object, **options: Unpack[_Keywords]) -> Decomposition: ...
@takes(MeanOptions)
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
    panel = as_panel(x, axis, options, nan_policy)
    plan = make_plan(_specification(options, panel.nan_policy))
    fields = run(
        panel,
        plan,
        functools.partial(_parts_job, plan),
        None,
        workers,
        progress,
        panel.length,
        timed=Timed(mean_parts.PARTS),
    )
    parts = {name: panel.times.label(panel.labels, name, fields.pop(name)) for name in mean_parts.PARTS}
    return Decomposition(_timeline=panel.times, **parts, **labelled_fields(panel.labels, fields))
