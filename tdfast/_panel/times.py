"""Times of any kind as numbers, and whether they look evenly spaced as they stand."""

import datetime
from typing import Any

import numpy as np

from kernels_jit.records import Integers
from tdfast._support.extras import is_instance

_DAY = 86_400.0
_SHORT, _LONG = 0.75, 1.35  # as a multiple of the usual step: room for months, quarters and summer time
_ODD_SHARE = 0.1  # room for holidays
_HOLE = 10
_FIRST_YEAR, _LAST_YEAR = 1000, 2999


def _is_date(value: Any) -> bool:
    return (
        isinstance(value, datetime.date)
        or is_instance(value, "cftime", "datetime")
        or is_instance(value, "pandas", "Period")
    )


def is_dated(times: Any) -> bool:
    """Whether an array holds dates, as NumPy's or as objects."""
    return bool(times.dtype.kind == "M" or (times.dtype == object and times.size and _is_date(times.flat[0])))


def from_stamps(numbers: Any) -> Any:
    """The dates that numbers spell as YYYYMMDD or YYYYMM, or None if some do not."""
    if not (numbers.size and numbers.min() > 100 * _FIRST_YEAR and numbers.max() < 10_000 * (_LAST_YEAR + 1)):
        return None
    stamps, daily = numbers.astype(np.int64), numbers.min() > 10_000 * _FIRST_YEAR
    years, months = np.divmod(stamps // 100 if daily else stamps, 100)
    starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    dates = starts + (stamps % 100 - 1).astype("timedelta64[D]") if daily else starts
    valid = (stamps == numbers) & (months >= 1) & (months <= 12) & (years <= _LAST_YEAR)
    return dates if (valid & (dates.astype("datetime64[M]") == starts)).all() else None


def comparable(times: Any) -> Any:
    """Times of any kind as numbers, datetime64 or timedelta64, if they are times. Text is left as it is."""
    if is_instance(times, "pandas", "Index", "Series"):
        array = times.array
        if hasattr(array, "asi8") and str(times.dtype).startswith("period"):  # far back, a period has no timestamp
            unit = {"period[D]": "D", "period[h]": "h", "period[H]": "h"}.get(str(times.dtype))
            return array.asi8.view(f"datetime64[{unit}]") if unit else np.where(array.isna(), np.nan, array.asi8)
        if times.dtype.kind in "iuf" and not isinstance(times.dtype, np.dtype):  # older pandas would give objects
            return (
                array.to_numpy(float, na_value=np.nan)
                if array.isna().any()
                else array.to_numpy(times.dtype.numpy_dtype)
            )
        times = array.tz_convert(None) if getattr(array, "tz", None) else array
    times = np.asarray(times)
    if times.dtype.kind in "mM" and np.datetime_data(times.dtype)[0] == "ns" and times.size:
        ticks = times.view(np.int64)
        if int(ticks.max()) - int(ticks.min()) >= 2**63:  # their differences would overflow
            return times.astype(f"{times.dtype.kind}8[us]")
    if times.dtype != object or not is_dated(times) or not all(map(_is_date, times)):
        return times
    if is_instance(times[0], "pandas", "Period"):
        return np.array([period.ordinal for period in times])
    if isinstance(times[0], datetime.date):
        naive = [
            time.replace(tzinfo=None) - time.utcoffset() if getattr(time, "tzinfo", None) else time for time in times
        ]
        return np.array(naive, "datetime64[us]")
    return np.array([time - times[0] for time in times], "timedelta64[us]")  # a model's calendar has no other scale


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


def _fault(times: Any, within: Any) -> str | None:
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


def spacing_fault(times: Any, bounds: Integers | None = None) -> str | None:
    """What is wrong with the times of one series, or of several laid end to end."""
    times = comparable(times)
    if times.dtype.kind not in "iufmM" or len(times) < 3:
        return None
    within = np.ones(len(times) - 1, dtype=bool)
    if bounds is not None:
        within[bounds[1:-1] - 1] = False
    fault = _fault(times, within)
    dates = from_stamps(times) if fault and times.dtype.kind in "iuf" else None
    return fault if dates is None else _fault(dates, within)
