"""The regular grid that some times lie on.

With d the steps between sorted times and s the usual small one, a time's slot is the sum of round(d / s) before it.
Months are a step of their mean length, which they miss by less than the tolerance. Business days are counted by NumPy.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats, Integers

DAY = 86_400.0
YEAR = 365.2425 * DAY
UNITS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": DAY,
    "week": 7 * DAY,
    "month": YEAR / 12,
    "quarter": YEAR / 4,
    "year": YEAR,
    "decade": 10 * YEAR,
}
BUSINESS_DAY = 7 * DAY / 5
_TOLERANCE = 0.25  # of a step: room for months, summer time, thirds of a month and a logger's jitter
_ODD_SHARE = 0.03  # of the steps may be further off, as where composites of eight days start again each year
_MONTHLY = 0.09  # February is this far from the mean month
_MOST_REPEATED = 0.25  # of the times: more suggest several series in one
_MOST_PARTS = 73  # of a year, as pentads are
_LONG_HOLE = 5  # slots: holes this long are nights, weekends or other seasons if they recur
_HOLED_SHARE = 0.2
_SPARSE = 3  # slots for each row
_SPARSEST = 10  # slots for each row: a larger grid would be nearly all gap


class Ticks(NamedTuple):
    """Times as numbers from the first one, of so many `seconds` each, or NaN. `dates` are the times if they are dates.

    `year` is the length of their calendar's year, in seconds. If their unit was guessed, `guess` names it.
    """

    numbers: Floats
    seconds: float
    dates: Any = None
    year: float = YEAR
    guess: str = ""


class Grid(NamedTuple):
    """Each time's slot, or None if those are 0, 1, 2 and so on; and the step in ticks, or NaN if there is no grid.

    Without a grid the slots only order the times, and `fault` may say more than that they are irregular. Times are
    `uneven` if they are sound, but no grid describes them well, so that the mean is better fitted in true time.
    """

    slots: Integers | None
    step: float
    fault: str = ""
    uneven: bool = False


def _multiples(steps: Floats, step: float) -> Floats | None:
    multiples = np.rint(steps / step)
    odd = np.abs(steps / step - multiples) > _TOLERANCE
    return multiples if multiples.min() >= 1 and odd.mean() <= _ODD_SHARE else None


def _usual_step(steps: Floats, ticks: Ticks) -> float:
    small = steps[steps < 1.5 * np.quantile(steps, 0.1, method="lower")]
    step = float(small.mean())
    month = ticks.year / 12 / ticks.seconds
    months = round(step / month) if month > 0 else 0
    exact = len(steps) > 3 and not (steps % small.min()).any() and small.min() % 365
    if months and abs(step - months * month) < _MONTHLY * month and not (exact and months < 12):
        return months * month
    middle = float(np.quantile(small, 0.5, method="lower"))
    return middle if abs(middle - step) < 0.02 * step else step


def _business_steps(dates: Any) -> Floats | None:
    # Midnight in another zone falls on the day before or after.
    for hours in (0, 14, -12):
        days = (dates + np.timedelta64(hours, "h")).astype("datetime64[D]")
        if np.is_busday(days).all() and days[-1] - days[0] > np.timedelta64(7, "D"):
            steps = np.busday_count(days[:-1], days[1:])
            return steps if steps.min() > 0 else None
    return None


def _drift(multiples: Floats, step: float, ticks: Ticks) -> float:
    """How far the times stray from their slots, in steps."""
    return float(np.ptp(ticks.numbers / step - np.r_[0, np.cumsum(multiples)]))


def _steadied(step: float, multiples: Floats, ticks: Ticks) -> float:
    """The step that keeps time, where the usual one does not. Composites start afresh each month or year."""
    drift = _drift(multiples, step, ticks)
    average = float(np.ptp(ticks.numbers) / multiples.sum())
    year = ticks.year / ticks.seconds
    parts = round(year / average) if year > 0 else 0
    if 0 < parts <= _MOST_PARTS and _drift(multiples, year / parts, ticks) < min(drift / 2, 1.0):
        return year / parts
    return average if drift > 1 > 2 * _drift(multiples, average, ticks) else step


def _is_poor(multiples: Floats, step: float, ticks: Ticks) -> bool:
    """Whether a grid is mostly gap, has long holes again and again, or does not keep time."""
    holes = multiples[multiples > _LONG_HOLE]
    holed = len(holes) > 2 and holes.sum() > _HOLED_SHARE * multiples.sum()
    drifting = not math.isclose(step * ticks.seconds, BUSINESS_DAY) and _drift(multiples, step, ticks) > 2
    return bool(holed or drifting or multiples.sum() > _SPARSE * len(multiples))


def _sorted_grid(ticks: Ticks) -> tuple[Floats | None, float]:
    """For rising times: how many slots each lies after the last, and the step."""
    steps = np.diff(ticks.numbers)
    step = _usual_step(steps, ticks)
    if ticks.dates is not None and abs(step * ticks.seconds / DAY - 1) < _TOLERANCE:
        business = _business_steps(ticks.dates)
        if business is not None:
            return business, BUSINESS_DAY / ticks.seconds
    multiples = _multiples(steps, step)
    if multiples is None and not (steps % steps.min()).any():  # most rows are absent
        return steps / steps.min(), float(steps.min())
    return multiples, step if multiples is None else _steadied(step, multiples, ticks)


def _stray(multiples: Floats) -> int | None:
    """The rank of a time that lies, alone or nearly, further from the rest than they span."""
    widest = int(multiples.argmax())
    beyond = min(widest + 1, len(multiples) - widest)
    if beyond > 2 + len(multiples) // 100 or multiples[widest] < max(multiples.sum() / 2, _SPARSEST):
        return None
    return widest if beyond == widest + 1 else widest + 1


def fit_grid(ticks: Ticks, labels: Any) -> Grid:
    """For the times of one series, in any order. `labels` name them in a fault."""
    count = len(ticks.numbers)
    steps = np.diff(ticks.numbers)
    if count < 3 or not np.isfinite(steps).all():
        return Grid(None, math.nan)
    rising = steps.min() > 0
    if rising and steps.min() == steps.max() and not steps[0] * ticks.seconds / DAY > 27:
        return Grid(None, float(steps[0]))
    order = np.arange(count) if rising else np.argsort(ticks.numbers, kind="stable")
    ticks = ticks._replace(numbers=ticks.numbers[order], dates=None if ticks.dates is None else ticks.dates[order])
    rises = np.diff(ticks.numbers)
    if np.mean(rises == 0) > _MOST_REPEATED:
        return Grid(None, math.nan)

    multiples, step = _sorted_grid(ticks) if rises.all() else (None, math.nan)
    slots = np.empty(count, np.int64)
    stray = _stray(rises / np.median(rises) if multiples is None else multiples)
    if stray is not None:  # it stays among its neighbours, where it most likely belongs
        backwards = np.arange(count)[::-1] if np.median(steps) < 0 else None
        return Grid(backwards, math.nan, f"holds {labels[order[stray]]}, far from all other times: mend it")
    if multiples is None or multiples.sum() > _SPARSEST * count:
        slots[order] = np.arange(count)
        return Grid(None if steps.min() >= 0 else slots, math.nan, uneven=True)
    slots[order] = np.r_[0, np.cumsum(multiples)]
    in_place = rising and slots[-1] == count - 1
    return Grid(None if in_place else slots, step, uneven=_is_poor(multiples, step, ticks))


def step_name(seconds: float) -> str:
    """Such as "month" or "5 minutes"."""
    if math.isclose(seconds, BUSINESS_DAY):
        return "business day"
    for name, length in reversed(UNITS.items()):
        count = round(seconds / length)
        if count and math.isclose(seconds, count * length, rel_tol=1e-4):
            return name if count == 1 else f"{count} {name}s"
    return f"{seconds / DAY:.4g} days" if seconds > DAY else f"{seconds:.4g} seconds"
