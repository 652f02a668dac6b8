"""Times as numbers, and how many seconds one of those is: by their type, or else declared units, or else their name."""

import math
import re
from typing import Any

import numpy as np

from tdfast._panel.grids import DAY, UNITS, YEAR, Ticks
from tdfast._panel.panel import Clock
from tdfast._panel.times import comparable, from_stamps
from tdfast._support.extras import is_instance

EPOCH = (3e8, 4e9)  # seconds since 1970, from 1980 to 2096
_YEAR_RANGE = (1600, 2200)
_YEARS = re.compile(r"(\w+[ _])?(years?|yr|yyyy|jahr|a[ñn]o|ann[ée]e)", re.I)
_DATES = re.compile(r"(\w+[ _])?(date|datum|fecha|timestamp)|time|month|period|y(ear)?_?m(onth)?|yyyymm(dd)?", re.I)
_TIMES = re.compile(r"(\w+[ _])?(time|epoch)|t|zeit|quarter|(month|week|day|hour|minute|second)s?", re.I)
_PERIODS = {"Y": YEAR, "A": YEAR, "Q": YEAR / 4, "M": YEAR / 12, "W": 7 * DAY, "B": 1.4 * DAY, "D": DAY}
_PERIODS |= {"h": 3600.0, "H": 3600.0, "min": 60.0, "T": 60.0, "s": 1.0, "S": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FRACTIONS = {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
_SYMBOLS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "hr": 3600.0, "d": DAY}
_SPELLINGS = (
    _SYMBOLS
    | {"w": 7 * DAY, "yr": YEAR}
    | {name + end: size for name, size in (UNITS | _FRACTIONS).items() for end in ("", "s")}
)


def names_times(name: Any) -> bool:
    """Whether numbers under this name are times."""
    return isinstance(name, str) and any(pattern.fullmatch(name) for pattern in (_YEARS, _DATES, _TIMES))


def declared_seconds(units: Any) -> float:
    """Those of units such as "ms" or "months since 1960-01-01", or NaN."""
    return _SPELLINGS.get(str(units).strip().lower().partition(" ")[0], math.nan)


def _seconds_in_a_number(clock: Clock, numbers: Any) -> tuple[float, str]:
    """NaN if that is not known. The second value says any guess."""
    first = clock.times[0]
    if is_instance(first, "pandas", "Period"):
        return _PERIODS.get(re.sub(r"^\d+|-.*", "", first.freqstr), math.nan), ""
    if clock.units:
        return declared_seconds(clock.units), ""
    name = str(clock.name).lower()
    suffix = re.fullmatch(r"\w+?[ _][(\[]?(\w+)[)\]]?", name)
    named = YEAR if _YEARS.fullmatch(name) else declared_seconds(suffix[1] if suffix else name)
    if named > 0 and name not in _SYMBOLS:
        return named, ""
    if _YEAR_RANGE[0] < numbers.min() <= numbers.max() < _YEAR_RANGE[1]:
        return YEAR, "years"
    for unit, seconds in {"second": 1.0, **_FRACTIONS}.items():
        if EPOCH[0] < numbers.min() * seconds <= numbers.max() * seconds < EPOCH[1]:
            return seconds, f"{unit}s since 1970"
    return math.nan, ""


def _spelled_dates(clock: Clock, numbers: Any) -> Any:
    """Those of numbers such as 202401, or None. Within one year or month only their name tells them from a count."""
    if clock.units or is_instance(clock.times[0], "pandas", "Period") or not numbers.min() > 100 * _YEAR_RANGE[0]:
        return None
    jumping = np.ptp(numbers) > len(np.unique(numbers))
    return from_stamps(numbers) if jumping or _DATES.fullmatch(str(clock.name)) else None


def ticks_of(clock: Clock) -> Ticks | None:
    """None if the times are text or the like."""
    times = comparable(clock.times)
    if times.dtype.kind not in "iufmM" or len(times) < 3:
        return None
    if times.dtype.kind in "iuf":
        dates = _spelled_dates(clock, times)
        if dates is None:
            numbers = times - times[0] if times.dtype.kind == "i" else times
            seconds, guess = _seconds_in_a_number(clock, times)
            return Ticks(numbers.astype(np.float64), seconds, guess=guess)
        times = dates
    if times.dtype.kind == "M" and np.datetime_data(times.dtype)[0] in ("Y", "M"):
        times = times.astype("datetime64[D]")
    unit, size = np.datetime_data(times.dtype)
    tick = np.timedelta64(size, unit)  # type: ignore[call-overload]
    dates = times if times.dtype.kind == "M" else None
    ticks = Ticks((times - times[0]) / tick, float(tick / np.timedelta64(1, "s")), dates)
    if is_instance(clock.times[0], "cftime", "datetime"):
        start = clock.times[0].replace(year=2000, day=1)
        ticks = ticks._replace(year=(start.replace(year=2400) - start).total_seconds() / 400)
    return ticks
