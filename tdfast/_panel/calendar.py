"""What a panel's times say of its order, its absent rows and the length of its step."""

import datetime
import enum
import math
import re
from typing import Any

import numpy as np

from tdfast._panel.grids import DAY, UNITS, YEAR, Grid, Ticks, fit_grid, step_name
from tdfast._panel.panel import Clock, Layout, Panel
from tdfast._panel.times import spacing_fault
from tdfast._panel.units import declared_seconds, ticks_of
from tdfast._support import checks
from tdfast._support.alerts import warn

NAN_POLICIES = ("propagate", "raise", "omit", "pairwise")
_LENGTH = re.compile(r"(\d+(?:\.\d+)?) ?(?!MS$)([A-Za-z]+)")  # such as "7D" or "90 minutes"; pandas' MS is a month
LOMB_SCARGLE = "Lomb and Scargle's method (scipy.signal.lombscargle) gives a spectrum at uneven times"


class Uneven(enum.Enum):
    """What a function does with uneven times."""

    WARN = enum.auto()  # it takes them as even, unless they lie on some grid
    SPECTRUM = enum.auto()  # likewise, and the warning names another method
    TRUE_TIME = enum.auto()  # it fits its mean in true time
    WITHOUT_GRID = enum.auto()  # so too, but a poor grid is used, as the numbers of a named bandwidth must stay


def _grids(clock: Clock, ticks: Ticks) -> list[Grid]:
    """One for all series, or one for each of a long frame."""
    if clock.bounds is None:
        return [fit_grid(ticks, clock.times)]
    steps = np.delete(np.diff(ticks.numbers), clock.bounds[1:-1] - 1)
    known: dict[bytes, Grid] = {}
    if steps.size and 0 < steps.min() == steps.max() and not steps[0] * ticks.seconds > 27 * DAY:
        return [Grid(None, float(steps[0]))] * (len(clock.bounds) - 1)

    def grid_of(part: slice) -> Grid:
        key = ticks.numbers[part].tobytes()
        if key not in known:
            own = ticks._replace(numbers=ticks.numbers[part], dates=None if ticks.dates is None else ticks.dates[part])
            known[key] = fit_grid(own, clock.times[part])
        return known[key]

    return [grid_of(slice(*ends)) for ends in zip(clock.bounds[:-1].tolist(), clock.bounds[1:].tolist(), strict=True)]


def _named_step(step: float, clock: Clock, ticks: Ticks) -> str:
    if math.isnan(ticks.seconds):
        return f"{step:.6g} of {clock.name}" if clock.name else ""
    months = step * ticks.seconds / (ticks.year / 12)
    return step_name(months * YEAR / 12 if math.isclose(months, round(months)) else step * ticks.seconds)


def _layout(clock: Clock, ticks: Ticks, grids: list[Grid], nan_policy: str) -> Layout:
    steps = np.array([grid.step for grid in grids])
    known = np.unique(steps[~np.isnan(steps)])
    seconds = (np.full(len(steps), known[0]) if len(known) == 1 else steps) * ticks.seconds
    name = _named_step(known[0], clock, ticks) if len(known) == 1 else ""
    guess = f"the time {clock.what} was taken for {ticks.guess}, by its range" if ticks.guess else ""
    layout = Layout(None, False, nan_policy, seconds, ticks.year, name, guess)
    if all(grid.slots is None for grid in grids):
        return layout
    lengths = [len(ticks.numbers)] if clock.bounds is None else np.diff(clock.bounds)
    slots = [np.arange(n) if grid.slots is None else grid.slots for grid, n in zip(grids, lengths, strict=True)]
    return layout._replace(slots=np.concatenate(slots), absent=any(each.max() >= len(each) for each in slots))


def _in_true_time(layout: Layout, clock: Clock, ticks: Ticks) -> Layout:
    """The layout that only sorts the rows, and has their times."""
    count = len(ticks.numbers)
    bounds = np.array([0, count]) if clock.bounds is None else clock.bounds
    starts = np.repeat(bounds[:-1], np.diff(bounds))
    order = np.lexsort((ticks.numbers, starts))
    slots = np.empty(count, np.int64)
    slots[order] = np.arange(count) - starts
    times = ticks.numbers[order]
    rises = np.diff(times)[np.diff(starts) == 0]
    step = float(np.quantile(rises[rises > 0], 0.5, method="lower"))
    if layout.step and layout.seconds[0] > 0 and len(layout.seconds) == 1:
        step = layout.seconds[0] / ticks.seconds
    return layout._replace(
        slots=None if (np.diff(order) == 1).all() else slots,
        absent=False,
        seconds=np.array([step * ticks.seconds]),
        step=_named_step(step, clock, ticks),
        times=(times - times[starts]) / step,
    )


def _warn_of_spacing(clock: Clock, advice: str) -> None:
    if fault := spacing_fault(clock.times, clock.bounds):
        warn(f"the time {clock.what} {fault}; the values are taken as evenly spaced, in the order given{advice}")


def _warn_of_no_grid(clock: Clock, grids: list[Grid], remark: str) -> None:
    faulty = [grid for grid in grids if math.isnan(grid.step)]
    stray = next((grid.fault for grid in faulty if grid.fault), "")
    if stray:
        warn(f"the time {clock.what} {stray}; until then the values are taken as evenly spaced")
    elif any(grid.slots is not None for grid in faulty):
        warn(
            f"the time {clock.what} is irregular; the values are sorted and taken as evenly spaced: "
            f"resample them{remark}"
        )
    elif faulty:
        _warn_of_spacing(clock, f": resample them, or pass calendar=False if that will do{remark}")


def _needs_true_time(grids: list[Grid], uneven: Uneven) -> bool:
    if uneven is Uneven.WITHOUT_GRID:
        return any(grid.uneven and math.isnan(grid.step) for grid in grids)
    return uneven is Uneven.TRUE_TIME and any(grid.uneven for grid in grids)


def with_calendar(panel: Panel, choice: Any, wanted: bool, nan_policy: str, uneven: Uneven = Uneven.WARN) -> Panel:
    """The panel with its `Layout`, if the `choice` is True, or is "auto" and the caller has `wanted` that."""
    remark = f"; {LOMB_SCARGLE}" if uneven is Uneven.SPECTRUM else ""
    if not isinstance(choice, bool | np.bool_):
        checks.choice("calendar", choice, ["auto"], "True or False")
    used = wanted if isinstance(choice, str) else bool(choice)
    clock = panel.clock
    ticks = ticks_of(clock) if clock is not None and clock.certain and panel.chains == 1 else None
    if clock is None or ticks is None:
        if used and not isinstance(choice, str):
            raise ValueError("calendar=True needs times: a date index or coordinate, or a column named by time")
        if clock is not None and isinstance(choice, str):
            _warn_of_spacing(clock, "")
        return panel if nan_policy is panel.nan_policy else panel._replace(nan_policy=nan_policy)
    grids = _grids(clock, ticks)
    layout = _layout(clock, ticks, grids, checks.choice("nan_policy", nan_policy, NAN_POLICIES))
    if used and _needs_true_time(grids, uneven) and np.isfinite(ticks.numbers).all():
        _warn_of_no_grid(clock, [grid for grid in grids if grid.fault], remark)
        return panel._replace(layout=_in_true_time(layout, clock, ticks), nan_policy=nan_policy)
    if used:
        _warn_of_no_grid(clock, grids, remark)
        return panel._replace(layout=layout, nan_policy="pairwise" if layout.absent else nan_policy)
    if isinstance(choice, str):
        _warn_of_spacing(clock, remark if layout.slots is None else f": pass calendar=True to follow it{remark}")
    return panel._replace(layout=layout if layout.slots is None else None, nan_policy=nan_policy)


def steps_in(argument: str, span: Any, panel: Panel) -> Any:
    """How many steps a named unit or a timedelta holds: one number, or one for each series of a long frame."""
    layout = panel.layout
    if isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] in ("Y", "M"):
        seconds = float(span / np.timedelta64(1, "M")) * YEAR / 12
    elif isinstance(span, str) and (counted := _LENGTH.fullmatch(span)) and declared_seconds(counted[2]) > 0:
        seconds = float(counted[1]) * declared_seconds(counted[2])
    elif isinstance(span, datetime.timedelta | np.timedelta64):
        seconds = span.total_seconds() if isinstance(span, datetime.timedelta) else float(span / np.timedelta64(1, "s"))
    else:
        seconds = UNITS[checks.choice(argument, span, UNITS, "a timedelta")]
        seconds *= layout.year / YEAR if layout is not None and seconds > UNITS["week"] else 1.0
    if not seconds > 0:
        raise ValueError(f"{argument} must be a positive length of time, got {span!r}")
    if layout is None or np.isnan(layout.seconds).all():
        raise ValueError(f"{argument}={span!r} needs the calendar on, and times with a known unit and step")
    if layout.guess:
        warn(f"{layout.guess}: give it as dates, or name it after its unit, if that is wrong")
    steps = seconds / layout.seconds
    steps = np.where(np.abs(steps - np.rint(steps)) < 1e-9 * steps, np.rint(steps), steps)
    return steps if len(steps) > 1 else float(steps[0])


def is_named_period(period: Any) -> bool:
    """Whether a period, or one of several, is a length from the calendar."""
    if isinstance(period, list | tuple):
        return any(map(is_named_period, period))
    return isinstance(period, datetime.timedelta | np.timedelta64) or (isinstance(period, str) and period in UNITS)


def counted_periods(period: Any, panel: Panel) -> list[Any]:
    """The periods, with the named ones in steps."""
    counted = []
    for each in period if isinstance(period, list | tuple) else [period]:
        steps = np.unique(steps_in("period", each, panel)) if is_named_period(each) else [each]
        steps = [step for step in steps if step == step]
        if len(steps) > 1:
            raise ValueError(f"period={each!r} needs all series to have one step, got {len(steps)} different ones")
        counted += steps
    return counted
