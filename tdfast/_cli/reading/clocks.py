"""The times of a table's rows, from one column or from several that each hold a part of the date."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Integers
from tdfast._cli.reading.dates import has_offset, parse_dates
from tdfast._cli.reading.layouts import whole_if_possible
from tdfast._cli.reading.settings import Column, Reading
from tdfast._panel.times import from_stamps
from tdfast._panel.units import EPOCH, names_times
from tdfast._support.extras import require

_CLOCK = re.compile(r"(\d\d?)[:.h](\d\d)(?:[:.](\d\d(?:\.\d+)?))?\s*([ap])?\.?m?\.?", re.I)
_PARTS = {
    "year": r"years?|yr|yy(yy)?|jahr|a[ñn]o|ann[ée]e",
    "quarter": r"quarter|qtr|q",
    "month": r"months?|monat|mes|mois|mon?|mn|mm",
    "week": r"week|wk",
    "doy": r"doy|ddd|yday|jday|(julian|year)[ _]?day|day[ _]?of[ _]?(the[ _])?year",
    "day": r"days?|dd|dy|da|tag",
    "hour": r"hours?|hr|hh|he",
    "minute": r"minutes?|min|mi",
}
_ANY_PART = re.compile("|".join(_PARTS.values()), re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOST_CHANGED = 200  # repeated times that are looked up
_UNIX = {"s": ("seconds", 1.0), "ms": ("milliseconds", 1e-3), "us": ("microseconds", 1e-6), "ns": ("nanoseconds", 1e-9)}
_DATE_NAME = re.compile(r"(\w+[ _])?(date|datum|fecha|timestamp|date[ _]?time)", re.I)
_EXCEL_START = np.datetime64("1899-12-30")
_EXCEL_DAYS = (3000, 73_000)  # from 1908, beyond any year or likely counter, to 2099
_HOUR = np.timedelta64(1, "h")
# One for each of the common rules of summer time.
_ZONES = ["Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Mexico_City"]
_ZONES += ["America/Sao_Paulo", "America/Santiago", "Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem"]


class Times(NamedTuple):
    """A time for each row, and the columns that gave them. They order the rows only if `certain` to be times."""

    values: Any
    name: str
    places: list[int]
    zone: Any = None
    certain: bool = True
    units: str = ""


def count_distinct(times: Any) -> int:
    """Times are mostly in order, which a stable sort is quick to see."""
    ordered = np.sort(times.view(np.int64) if times.dtype.kind == "M" else times, kind="stable")
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + bool(len(times))


def _texts(column: Column) -> list[str]:
    cells = column.cells()
    return [str(cell) for cell in (cells.to_pylist() if hasattr(cells, "to_pylist") else cells)]


def _first_text(column: Column) -> str:
    return str(column.cells()[0])


def _clock_times(column: Column) -> Any:
    """Times of day, or None if the column holds anything else."""
    if column.kind not in ("dates", "text", "index") or not _CLOCK.fullmatch(_first_text(column)):
        return None
    distinct, places = np.unique(_texts(column), return_inverse=True)
    seconds = []
    for found in map(_CLOCK.fullmatch, distinct):
        if found is None or int(found[1]) > 24 or float(found[3] or 0) > 60:
            return None
        hour = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
        seconds.append(3600 * hour + 60 * int(found[2]) + float(found[3] or 0))
    return np.rint(np.array(seconds) * 1e6).astype("timedelta64[us]")[places]


def _part_numbers(part: str, column: Column) -> Any:
    """A part of the date as whole numbers, or None. Months and quarters may be words."""
    if column.kind in ("numbers", "index"):
        numbers = whole_if_possible(column.numbers())
        return numbers if numbers.dtype.kind == "i" else None
    words = {"month": _MONTHS, "quarter": ("q1", "q2", "q3", "q4")}.get(part, ())
    distinct, places = np.unique(_texts(column), return_inverse=True)
    starts = [cell.lower()[:3] for cell in distinct]
    return np.array([words.index(start) + 1 for start in starts])[places] if set(starts) <= set(words) else None


def _named_parts(columns: Sequence[Column], places: Sequence[int]) -> dict[str, tuple[int, Any]]:
    parts: dict[str, tuple[int, Any]] = {}
    for j in places:
        if not _ANY_PART.fullmatch(columns[j].name):
            continue
        for part, pattern in _PARTS.items():
            if part not in parts and re.fullmatch(pattern, columns[j].name, re.I):
                if (numbers := _part_numbers(part, columns[j])) is not None:
                    parts[part] = (j, numbers)
                break
    return parts


def _unnamed_parts(columns: Sequence[Column], clocks: Sequence[int]) -> dict[str, tuple[int, Any]]:
    """Year, month, day and hour in that order, as far as clocks without such names have their ranges."""
    whole = [(j, numbers) for j in clocks if (numbers := _part_numbers("", columns[j])) is not None]
    start = next(
        (i for i, (_, numbers) in enumerate(whole) if 1000 < numbers.min() <= numbers.max() < 3000), len(whole)
    )
    names = ["year", "month", "day", "hour", "minute"]
    if len(whole) > start + 1 and whole[start + 1][1].max() not in range(5, 13):
        names = ["year", {4: "quarter", 52: "week", 53: "week"}.get(int(whole[start + 1][1].max()), "doy")]
    return dict(zip(names, whole[start:], strict=False))


def _from_parts(parts: dict[str, Any]) -> Any:
    """Dates from a year and what follows it, or None if those do not make dates."""
    year = parts["year"]
    if not 0 < year.min() <= year.max() < 10_000:
        return None
    new_year = (year - 1970).astype("datetime64[Y]")
    if "month" in parts or ("quarter" in parts and "doy" not in parts):
        month = parts["month"] if "month" in parts else 3 * parts["quarter"] - 2
        valid = 1 <= month.min() <= month.max() <= 12
        dates = new_year + (month - 1).astype("timedelta64[M]")
        if "day" in parts and parts["day"].max() <= 31:
            return dates + (parts["day"] - 1).astype("timedelta64[D]") if valid else None
        if "doy" not in parts:
            return dates if valid else None
    day = parts.get("doy", parts.get("day"))
    if day is not None:
        return new_year + (day - 1).astype("timedelta64[D]") if 0 <= day.min() <= day.max() <= 366 else None
    if "week" in parts:  # ISO's first week holds the fourth of January
        monday = np.busday_offset(new_year.astype("datetime64[D]") + 3, 0, "backward", "Mon")
        return monday + (7 * (parts["week"] - 1)).astype("timedelta64[D]")
    return None


def _with_time_of_day(dates: Times, columns: Sequence[Column], places: Sequence[int], parts: dict[str, Any]) -> Times:
    if (
        count_distinct(dates.values) == len(dates.values)
        or (dates.values != dates.values.astype("datetime64[D]")).any()
    ):
        return dates
    for j in places:
        if j not in dates.places and (clock := _clock_times(columns[j])) is not None:
            return dates._replace(values=dates.values + clock, places=[*dates.places, j])
    for part, unit in (("hour", "h"), ("minute", "m")):
        if part in parts:
            j, numbers = parts[part]
            if part == "hour" and numbers.max() > 24:  # as 1830
                numbers, unit = numbers // 100 * 60 + numbers % 100, "m"
            dates = dates._replace(
                values=dates.values + numbers.astype(f"timedelta64[{unit}]"), places=[*dates.places, j]
            )
    return dates


def _dated(columns: Sequence[Column], j: int, reading: Reading) -> Times:
    column = columns[j]
    cells = column.cells()
    zone = column.zone or (datetime.timezone.utc if has_offset(_first_text(column)) else None)
    return Times(parse_dates(column.name, cells, reading), column.name, [j], zone)


def _from_serials(numbers: Any, name: str, reading: Reading) -> Any:
    """The dates that numbers count as Unix or Excel does, or None if they do not."""
    if not len(numbers) or not np.isfinite(numbers).all() or from_stamps(numbers) is not None:
        return None
    least, most = float(numbers.min()), float(numbers.max())
    for unit, (word, seconds) in _UNIX.items():
        if EPOCH[0] < least * seconds <= most * seconds < EPOCH[1]:
            reading.note(f"column {name!r} was read as {word} since 1970, in UTC")
            if numbers.dtype.kind == "i":
                return numbers.astype(f"datetime64[{unit}]")
            return np.rint(numbers * (seconds * 1e6)).astype(np.int64).astype("datetime64[us]")
    if _DATE_NAME.fullmatch(name) and _EXCEL_DAYS[0] < least <= most < _EXCEL_DAYS[1]:
        reading.note(f"column {name!r} was read as Excel's serial dates, which count days from 1900")
        return _EXCEL_START + np.rint(numbers * 86_400).astype("timedelta64[s]")
    return None


def _counted(columns: Sequence[Column], places: Sequence[int], asked: bool, reading: Reading) -> Times | None:
    """The best of some columns of numbers: one that is surely a time, and never repeats."""
    found = []
    for j in places:
        values = whole_if_possible(columns[j].numbers())
        years = len(values) and 1600 < values.min() <= values.max() < 2200
        certain = bool(asked or names_times(columns[j].name) or years or from_stamps(values) is not None)
        dates = _from_serials(values, columns[j].name, reading) if certain and not columns[j].units else None
        if dates is not None:
            found.append(Times(dates, columns[j].name, [j], certain=True))
        else:
            found.append(
                Times(values, columns[j].name, [j], certain=certain or bool(columns[j].units), units=columns[j].units)
            )
    return max(found, key=lambda times: (times.certain, count_distinct(times.values)), default=None)


def times_among(
    columns: Sequence[Column], places: Sequence[int], clocks: Sequence[int], asked: bool, reading: Reading
) -> Times | None:
    """From the columns at some `places`, of which the `clocks` hold numbers that tell time or count.

    If the user has `asked` for those columns, one that holds no times is an error.
    """
    saved = [j for j in places if columns[j].saved and columns[j].kind == "dates"]
    dated = [
        j for j in places if columns[j].kind == "dates" or (asked and columns[j].kind == "text" and len(places) == 1)
    ]
    parts = _named_parts(columns, places)
    for j in saved or [j for j in dated if _clock_times(columns[j]) is None] or dated:
        try:
            return _with_time_of_day(_dated(columns, j, reading), columns, places, parts)
        except ValueError as error:
            if asked:
                raise
            reading.note(f"{error}; until then the rows are taken in their order")
            return Times(np.asarray(_texts(columns[j]), object), columns[j].name, [j], certain=False)
    single = _counted(columns, clocks, asked, reading)
    if single is not None and single.certain and count_distinct(single.values) == len(single.values):
        return single
    parts = parts if "year" in parts and len(parts) > 1 else _unnamed_parts(columns, clocks) | parts
    dates = _from_parts({part: numbers for part, (_, numbers) in parts.items()}) if "year" in parts else None
    used = [j for part, (j, _) in parts.items() if part not in ("hour", "minute")]
    if dates is None and single is not None and (stamps := from_stamps(single.values)) is not None:
        timed = _with_time_of_day(single._replace(values=stamps), columns, places, parts)
        return timed if len(timed.places) > 1 else single
    if dates is None:
        return single
    return _with_time_of_day(Times(dates, ", ".join(columns[j].name for j in used), used), columns, places, parts)


def _at_a_change(times: Any, repeated: bool) -> Any:
    """Whether each local time was `repeated`, or else skipped, in some time zone. The file does not say its own."""
    tz = require("dateutil.tz", "cli")
    zones = [zone for zone in map(tz.gettz, _ZONES) if zone is not None]
    found = np.zeros(len(times), bool)
    for i in np.flatnonzero(times - times.astype("datetime64[D]") < 4 * _HOUR):
        time = times[i].astype("datetime64[us]").item()
        found[i] = any(
            tz.datetime_ambiguous(time, zone) if repeated else not tz.datetime_exists(time, zone) for zone in zones
        )
    return found


def elapsed(times: Any, name: str, reading: Reading) -> Any:
    """One series' local times as they passed, where the clocks were put back or forward by an hour."""
    if times.dtype.kind != "M" or len(times) < 3 or np.datetime_data(times.dtype)[0] in ("Y", "M", "D"):
        return times
    steps = np.diff(times.view(np.int64))
    if steps.min() == steps.max():
        return times
    backwards = np.median(steps) < 0
    order: Integers = np.arange(len(times))[::-1] if backwards else np.arange(len(times))
    order = order[np.argsort(times[order], kind="stable")]
    ordered = times[order]
    steps = np.diff(ordered)
    step = np.median(steps)
    if not np.timedelta64(0) < step <= _HOUR:
        return times
    again = np.r_[False, steps == np.timedelta64(0)]
    changed = np.flatnonzero(again)[:_MOST_CHANGED]
    if again.mean() > 0.1 or (again[1:] & again[:-1]).any() or not _at_a_change(ordered[changed], True).all():
        return times
    shifts = again.astype(np.int64)
    for day in np.unique(ordered[again].astype("datetime64[D]")):
        repeated = np.flatnonzero(again & (ordered.astype("datetime64[D]") == day))
        shifts[repeated[-1] + 1 :] += 1
        reading.note(f"the hour that repeats in {name!r} on {day} was taken for a clock change, and keeps its order")
    skipped = np.flatnonzero(steps == step + _HOUR) + 1
    for place in skipped[_at_a_change(ordered[skipped] - step, False)]:
        shifts[place:] -= 1
        reading.note(
            f"the hour that {name!r} skips before {ordered[place].astype('datetime64[m]')} was taken for a clock change"
        )
    passed = np.empty_like(times)
    passed[order] = ordered + shifts * _HOUR
    return passed
