"""Whether times look evenly spaced, which every estimator assumes."""

from typing import Any

import numpy as np

from kernels_jit.records import Integers
from tdfast._support.alerts import warn

_DAY = 86_400.0
_SHORT, _LONG = 0.75, 1.35  # as a multiple of the usual step: room for months, quarters and summer time
_ODD_SHARE = 0.1  # room for holidays
_HOLE = 10


def _steps(times: Any, within: Any) -> Any:
    if times.dtype.kind not in "mM":
        return np.diff(times.astype(np.float64))[within]
    if np.datetime_data(times.dtype)[0] in ("Y", "M"):
        return np.diff(times.astype(np.int64))[within]
    seconds = (np.diff(times) / np.timedelta64(1, "s"))[within]
    if times.dtype.kind == "M" and seconds.size and _SHORT < np.median(seconds) / _DAY < _LONG:
        # Midnight in another zone falls on the day before or after.
        for hours in (0, 14, -12):
            days = (times + np.timedelta64(hours, "h")).astype("datetime64[D]")
            if not np.isnat(days).any() and np.is_busday(days).all():
                return np.busday_count(days[:-1], days[1:])[within]
    return seconds


def spacing_fault(times: Any, bounds: Integers | None = None) -> str | None:
    """What is wrong with the times of one series, or of several laid end to end."""
    if times.dtype.kind not in "iufmM" or len(times) < 3:
        return None
    within = np.ones(len(times) - 1, dtype=bool)
    if bounds is not None:
        within[bounds[1:-1] - 1] = False
    steps = _steps(times, within)
    if steps.size == 0 or steps.min() == steps.max() > 0:
        return None
    if (steps < 0).any():
        return "runs backwards" if not (steps > 0).any() else "is out of order"
    usual = np.median(steps)
    odd = ~((steps >= _SHORT * usual) & (steps <= _LONG * usual))
    if not steps.min() > 0:
        return "has repeated or missing times"
    return "is irregular" if odd.mean() > _ODD_SHARE or steps.max() > _HOLE * usual else None


def check_spacing(times: Any, what: str, bounds: Integers | None = None) -> None:
    """Warn of a fault."""
    if fault := spacing_fault(times, bounds):
        warn(f"the time {what} {fault}; the values are taken as evenly spaced, in the order given")
