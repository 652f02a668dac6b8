"""What a panel's times say of its order, its absent rows and the length of its step."""

import datetime
import math
import re
from typing import Any

import numpy as np

from tdfast._panel.grids import DAY, UNITS, YEAR, Grid, Ticks, fit_grid, step_name
from tdfast._panel.panel import Clock, Layout, Panel
from tdfast._panel.times import comparable, from_stamps, spacing_fault
from tdfast._support import checks
from tdfast._support.alerts import warn
from tdfast._support.extras import is_instance

NAN_POLICIES = ("propagate", "raise", "omit", "pairwise")
_YEARS = re.compile(r"(\w+[ _])?(years?|yr|yyyy|jahr|a[ñn]o|ann[ée]e)", re.I)
_TIMES = re.compile(
    r"(\w+[ _])?(date|datum|fecha|time|timestamp|epoch)|t|zeit|month|quarter|week|day|hour|period", re.I
)
_PERIODS = {"Y": YEAR, "A": YEAR, "Q": YEAR / 4, "M": YEAR / 12, "W": 7 * DAY, "B": 1.4 * DAY, "D": DAY}
_PERIODS |= {"h": 3600.0, "H": 3600.0, "min": 60.0, "T": 60.0, "s": 1.0, "S": 1.0}
EPOCH = (3e8, 4e9)  # seconds since 1970, from 1980 to 2096


def names_times(name: Any) -> bool:
    """Whether numbers under this name are times."""
    return isinstance(name, str) and bool(_YEARS.fullmatch(name) or _TIMES.fullmatch(name))


def _seconds_in_a_number(clock: Clock, numbers: Any) -> float:
    first = clock.times[0]
    if is_instance(first, "pandas", "Period"):
        return _PERIODS.get(re.sub(r"^\d+|-.*", "", first.freqstr), math.nan)
    name = str(clock.name).lower()
    if _YEARS.fullmatch(name) or 1600 < numbers.min() <= numbers.max() < 2200:
        return YEAR
    for seconds in (1.0, 1e-3):
        if EPOCH[0] < numbers.min() * seconds <= numbers.max() * seconds < EPOCH[1]:
            return seconds
    return UNITS.get(name, math.nan)


def _ticks(clock: Clock) -> Ticks | None:
    """None if the times are text or the like."""
    times = comparable(clock.times)
    if times.dtype.kind not in "iufmM" or len(times) < 3:
        return None
    dates = from_stamps(times) if times.dtype.kind in "iuf" else None
    if dates is not None and times.min() > 160_000 and np.ptp(times) > len(np.unique(times)):
        times = dates
    if times.dtype.kind in "iuf":
        numbers = times - times[0] if times.dtype.kind == "i" else times.astype(np.float64)
        return Ticks(numbers.astype(np.float64), _seconds_in_a_number(clock, times))
    if times.dtype.kind == "M" and np.datetime_data(times.dtype)[0] in ("Y", "M"):
        times = times.astype("datetime64[D]")
    unit, size = np.datetime_data(times.dtype)
    tick = np.timedelta64(size, unit)  # type: ignore[call-overload]
    ticks = Ticks(
        (times - times[0]) / tick, float(tick / np.timedelta64(1, "s")), times if times.dtype.kind == "M" else None
    )
    if is_instance(clock.times[0], "cftime", "datetime"):
        start = clock.times[0].replace(year=2000, day=1)
        ticks = ticks._replace(year=(start.replace(year=2400) - start).total_seconds() / 400)
    return ticks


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


def _layout(clock: Clock, ticks: Ticks, grids: list[Grid], nan_policy: str) -> Layout:
    steps = np.array([grid.step for grid in grids])
    known = np.unique(steps[~np.isnan(steps)])
    seconds = (np.full(len(steps), known[0]) if len(known) == 1 else steps) * ticks.seconds
    name = ""
    if len(known) == 1 and math.isnan(ticks.seconds):
        name = f"{known[0]:.6g} of {clock.name}" if clock.name else ""
    elif len(known) == 1:
        name = step_name(known[0] * ticks.seconds * (YEAR / ticks.year if known[0] * ticks.seconds > 27 * DAY else 1))
    if all(grid.slots is None for grid in grids):
        return Layout(None, False, nan_policy, seconds, ticks.year, name)
    lengths = [len(ticks.numbers)] if clock.bounds is None else np.diff(clock.bounds)
    slots = [np.arange(n) if grid.slots is None else grid.slots for grid, n in zip(grids, lengths, strict=True)]
    absent = any(each.max() >= len(each) for each in slots)
    return Layout(np.concatenate(slots), absent, nan_policy, seconds, ticks.year, name)


def _warn_of_spacing(clock: Clock, advice: str) -> None:
    if fault := spacing_fault(clock.times, clock.bounds):
        warn(f"the time {clock.what} {fault}; the values are taken as evenly spaced, in the order given{advice}")


def _warn_of_no_grid(clock: Clock, grids: list[Grid]) -> None:
    faulty = [grid for grid in grids if math.isnan(grid.step)]
    stray = next((grid.fault for grid in faulty if grid.fault), "")
    if stray:
        warn(f"the time {clock.what} {stray}; until then the values are taken as evenly spaced")
    elif any(grid.slots is not None for grid in faulty):
        warn(f"the time {clock.what} is irregular; the values are sorted and taken as evenly spaced: resample them")
    elif faulty:
        _warn_of_spacing(clock, ": resample them, or pass calendar=False if that will do")


def with_calendar(panel: Panel, choice: Any, wanted: bool, nan_policy: str) -> Panel:
    """The panel with its `Layout`, if the `choice` is True, or is "auto" and the caller has `wanted` that."""
    if not isinstance(choice, bool | np.bool_):
        checks.choice("calendar", choice, ["auto"], "True or False")
    used = wanted if isinstance(choice, str) else bool(choice)
    clock = panel.clock
    ticks = _ticks(clock) if clock is not None and clock.certain and panel.chains == 1 else None
    if clock is None or ticks is None:
        if used and not isinstance(choice, str):
            raise ValueError("calendar=True needs times: a date index or coordinate, or a column named by time")
        if clock is not None and isinstance(choice, str):
            _warn_of_spacing(clock, "")
        return panel if nan_policy is panel.nan_policy else panel._replace(nan_policy=nan_policy)
    grids = _grids(clock, ticks)
    layout = _layout(clock, ticks, grids, checks.choice("nan_policy", nan_policy, NAN_POLICIES))
    if used:
        _warn_of_no_grid(clock, grids)
        return panel._replace(layout=layout, nan_policy="pairwise" if layout.absent else nan_policy)
    if isinstance(choice, str):
        _warn_of_spacing(clock, "" if layout.slots is None else ": pass calendar=True to follow it")
    return panel._replace(layout=layout if layout.slots is None else None, nan_policy=nan_policy)


def steps_in(argument: str, span: Any, panel: Panel) -> Any:
    """How many steps a named unit or a timedelta holds: one number, or one for each series of a long frame."""
    layout = panel.layout
    if isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] in ("Y", "M"):
        seconds = float(span / np.timedelta64(1, "M")) * YEAR / 12
    elif isinstance(span, datetime.timedelta | np.timedelta64):
        seconds = span.total_seconds() if isinstance(span, datetime.timedelta) else float(span / np.timedelta64(1, "s"))
    else:
        seconds = UNITS[checks.choice(argument, span, UNITS, "a timedelta")]
        seconds *= layout.year / YEAR if layout is not None and seconds > UNITS["week"] else 1.0
    if not seconds > 0:
        raise ValueError(f"{argument} must be a positive length of time, got {span!r}")
    if layout is None or np.isnan(layout.seconds).all():
        raise ValueError(f"{argument}={span!r} needs dates or years that lie on a regular grid, and the calendar on")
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
