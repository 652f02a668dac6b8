"""The significant changes of each series."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np

from kernels_jit.mean.records import LEVEL, VARIANCE
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.fitted_mean.fitting import (
    MeanKeywords,
    false_alarm_chance,
    fit_means,
    plan_with_steps,
    trend_and_steps,
)
from tdfast._pipeline.keywords import MeanOptions
from tdfast._pipeline.stages import Mean
from tdfast._results import drawing
from tdfast._results.listings import Listing, joined_tables
from tdfast._results.sample import is_drawn
from tdfast._run.advice import CUT_THE_START, DIFFERENCE, USUAL_GUIDE, Guide
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

KINDS = ("level", "slope", "shock", "variance", "spike")  # in the order of the loops' codes
CHANGE_COLUMNS = ("position", "earliest", "latest", "size", "stderr", "kind", "before")
_OTHER_KINDS = {
    "slope": ("change of slope", "D"),
    "variance": ("change of variance", "s"),
    "shock": ("shock", "*"),
    "spike": ("spike", "o"),
}


class _ChangeKeywords(MeanKeywords, total=False):
    kinds: str | Iterable[str]
    level: float | None


def _marks_by_kind(changes: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    steps = changes["kind"] == "level"
    marks = {"step up": ("^", steps & (changes["size"] > 0)), "step down": ("v", steps & (changes["size"] < 0))}
    return marks | {name: (marker, changes["kind"] == kind) for kind, (name, marker) in _OTHER_KINDS.items()}


def _picture(result: Any, ax: Any) -> Any:
    """Each series under its mean, with a mark for each change and its interval shaded; or the marks of many series."""
    ax = drawing.axes(ax)
    owners = result._owners()
    changes = result._listed()
    marks = _marks_by_kind(changes)
    if not result._sample:
        return drawing.marks_of_many(result, ax, marks, changes["time"])
    for i, line, times, colour in drawing.each_series(result, ax):
        rank = result._sample[i].rank
        ax.plot(times, line.fitted, color=colour)
        dated = (owners == i) & (changes["kind"] != "spike")
        for earliest, latest in zip(changes["earliest"][dated], changes["latest"][dated], strict=True):
            ax.axvspan(times[max(rank(earliest) - 1, 0)], times[rank(latest)], color=colour, alpha=0.2, linewidth=0)
        for name, (marker, chosen) in marks.items():
            places = rank(changes["position"][chosen & (owners == i)])
            heights = np.asarray(line.values if name == "spike" else line.fitted)[places]
            ax.scatter(times[places], heights, 40, colour, marker=marker, edgecolors="0.2", linewidths=0.5, zorder=3)
    for name, (marker, chosen) in marks.items():
        if chosen.any():
            ax.scatter([], [], 40, "0.4", marker=marker, label=name, linewidths=0)
    if len(owners):
        ax.legend()
    return ax


@kit.result_class
class ChangePoints(Listing[Real, Whole]):
    """The result of `change_points`. `to_frame` lists the changes; the fields have one value a series.

    Attributes
    ----------
    count
        How many changes of the kinds asked for the series has.
    period, mean_share
        As in `LongRunVariance`.
    nobs
        How many values were present.
    status
        A `Status`.
    """

    period: Real
    mean_share: Real = math.nan  # type: ignore[assignment]
    _steps: Floats
    _moves: Whole = 0  # type: ignore[assignment]

    _row = "step"
    _shown = ("count", "nobs", "status")
    _columns = (*_shown, "period", "mean_share")
    _added: ClassVar[dict[str, float]] = {"mean_share": math.nan, "_moves": 0}
    _guide: ClassVar[Guide] = {
        **USUAL_GUIDE,
        kit.Status.PERSISTENT: kit.Advice(
            "too persistent for its length, so the changes listed stand out even so, but others may be hidden",
            f"{CUT_THE_START}, or describe the series by td.segments",
            f"{DIFFERENCE} for changes of its drift, or describe it by td.segments",
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "mean and noise could not be told apart, so small changes may be false or missing",
            "td.decompose shows the fit, and detrend='steps' rules out a trend",
            f"{DIFFERENCE}, or describe it by td.segments",
        ),
    }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["_steps"]
        steps = np.full((len(stored), len(CHANGE_COLUMNS)), np.nan)
        steps[:, CHANGE_COLUMNS.index("kind")] = KINDS.index("level")  # release 0.2.0 knew no other
        steps[:, : stored.shape[1]] = stored
        super().__setstate__({**state, "_steps": steps})

    def _listed(self) -> dict[str, Any]:
        columns = dict(zip(CHANGE_COLUMNS, self._steps.T, strict=True))
        position = columns["position"].astype(int)
        return {
            "position": position,
            "time": self._timeline.at(self._owners(), position),
            "size": columns["size"],
            "stderr": columns["stderr"],
            "earliest": columns["earliest"].astype(int),
            "latest": columns["latest"].astype(int),
            "kind": np.array(KINDS)[columns["kind"].astype(int)],
            "before": columns["before"],
        }

    def _written(self, adjusted: bool) -> dict[str, Any]:
        columns = super()._written(adjusted)
        before = columns.pop("before")  # a command's new columns come last
        return columns | {"before": before}

    def _footing(self) -> str:
        moving = (self._plain("_moves") > 0) | (self._plain("status") == kit.Status.PERSISTENT)
        unlisted = np.count_nonzero(moving & (self._plain("count") == 0))
        which = f"In {unlisted:,} series no" if self._labels.shape else "No"
        advice = "td.segments describes it by straight pieces, and td.smooth_trend by a curve"
        return f"\n{which} change is listed, but the mean moves: {advice}." if unlisted else ""

    def to_frame(self) -> Any:
        """A table with a row for each change: polars for polars input, and otherwise pandas.

        `series` names the series. `position` is the index in x of the first value after the change, or of the corner
        between two slopes, and `time` its label. `earliest` and `latest` bound a 95% interval for it. `size` has its
        `stderr`, and depends on the `kind`: the jump of a level, shock or spike; the new slope less the old, per
        observation; or for a variance the noise's new standard deviation over the old. `before` is the mean just before
        the change, less its seasons, so that 100 size / before is a step in percent.
        """
        return super().to_frame()

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their means and changes, or for more a mark at each change. Returns the axes."""
        return _picture(self, ax)


def _wanted(mean: Mean, kinds: tuple[int, ...]) -> tuple[Integers, Any]:
    listed = mean.fits["changes"]
    chosen = np.array([code in kinds for code in range(len(KINDS))])
    owners, places = np.nonzero(np.arange(listed.max()) < listed[:, None])
    wanted = chosen[mean.changes["kind"][owners, places]].nonzero()[0]
    owners, places = owners[wanted], places[wanted]
    order = np.lexsort((mean.changes["position"][owners, places], owners))
    return owners[order], mean.changes[owners[order], places[order]]


def _means_before(source: kit.Source, mean: Mean, owners: Integers, changes: Any) -> Floats:
    """The fitted mean less its seasons, at the last value that is present before each change."""
    values, series = source.loaded
    places = np.maximum(changes["position"] - 1, 0)
    while (gaps := np.isnan(values[owners, places])).any():
        places -= gaps
    levels = values[owners, places] - mean.residuals.values[owners, places]
    if mean.seasonal.size:
        levels -= mean.seasonal[owners, places]
    return np.asarray(levels * series["scale"][owners] + series["mean"][owners])


def change_table(source: kit.Source, mean: Mean, kinds: tuple[int, ...]) -> tuple[Integers, Floats]:
    """The row that each change of these kinds belongs to, and its `CHANGE_COLUMNS`, in order of row and time."""
    owners, changes = _wanted(mean, kinds)
    if not len(owners):
        return owners, np.empty((0, len(CHANGE_COLUMNS)))
    units = np.where(changes["kind"] == VARIANCE, 1.0, source.loaded.series["scale"][owners])
    times = source.positions(owners, np.array([changes[name] for name in CHANGE_COLUMNS[:3]]))
    before = _means_before(source, mean, owners, changes)
    return owners, np.array([*times, changes["size"] * units, changes["stderr"] * units, changes["kind"], before]).T


def _job(
    plan: kit.Plan, kinds: tuple[int, ...], drawn: bool, rows: kit.Rows, given: None, how: kit.Execution
) -> kit.Fields:
    """`tables` has None or an array for each series, with a row for each of its `count` changes of these `kinds`.

    If they are to be `drawn`, `fitted` has the trend plus the steps.
    """
    tables = np.empty(rows.count, object)
    counts = np.empty(rows.count, np.int64)
    moves = np.empty(rows.count, np.int64)
    fitted = np.empty((rows.count, rows.longest * drawn))

    def use(stages: kit.Stages, source: kit.Source, mean: Mean) -> None:
        owners, found = change_table(source, mean, kinds)
        counts[source.part] = np.bincount(owners, minlength=len(mean.fits))
        moves[source.part] = mean.fits["moves"]
        ends = np.cumsum(counts[source.part]).tolist()
        for i, (start, stop) in enumerate(zip([0, *ends], ends, strict=False), source.part.start):
            if stop > start:
                tables[i] = found[start:stop]
        if drawn:
            with np.errstate(all="ignore"):  # the padding holds anything
                source.place(np.add(*trend_and_steps(stages, source, mean)), fitted, centred=True)

    fields = fit_means(rows, plan, how, True, use)
    return {"tables": tables, "count": counts, "_moves": moves, **({"fitted": fitted} if drawn else {}), **fields}


def _kind_codes(kinds: Any) -> tuple[int, ...]:
    words = list(kinds) if isinstance(kinds, Iterable) and not isinstance(kinds, str | bytes) else [kinds]
    if not words:
        raise ValueError(f"kinds must name at least one kind, got {kinds!r}")
    chosen = {checks.choice("kinds", word, (*KINDS, "all"), "a list of those") for word in words}
    return tuple(code for code, kind in enumerate(KINDS) if chosen & {kind, "all"})


@overload
def change_points(x: Numbers, **options: Unpack[_ChangeKeywords]) -> ChangePoints[Reals, Wholes]: ...


@overload
def change_points(x: object, **options: Unpack[_ChangeKeywords]) -> ChangePoints: ...


@kit.takes(MeanOptions)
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
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.TRUE_TIME)
    chance = 0.0 if level is None else false_alarm_chance(level)
    codes = _kind_codes(kinds)
    plan = plan_with_steps(
        "change points", options, panel.nan_policy, false_alarms=chance, only_steps=codes == (LEVEL,)
    )
    job = functools.partial(_job, plan, codes, is_drawn(panel))
    timed = kit.Timed(("fitted",), columns=3, trend="fitted")
    fields = kit.run_plan(
        panel, plan, job, options, workers, progress, at_once=True, guide=ChangePoints._guide, timed=timed
    )
    steps = joined_tables(fields.pop("tables"), len(CHANGE_COLUMNS))
    sample = kit.sample_of(panel, fields.pop("fitted", None))
    return ChangePoints(
        _steps=steps, _timeline=panel.times, _sample=sample, **kit.labelled_fields(panel.labels, fields)
    )


METHOD = kit.Method(
    change_points,
    ChangePoints,
    MeanOptions,
    kit.Command(
        "changes",
        "The significant changes of each series: a row for each.",
        (
            kit.Flag("--level", "The chance of a false step in a series; default about 0.01.", float),
            kit.Flag("--kinds", "level (default), slope, variance, shock, spike or all.", list),
        ),
    ),
    examples=(lambda x: change_points(x[:, 0], kinds="all"),),
)
