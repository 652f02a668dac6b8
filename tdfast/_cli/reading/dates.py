"""Dates in any usual spelling, as datetime64."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tdfast._cli.reading.settings import Reading
from tdfast._panel.times import spacing_fault
from tdfast._support.extras import require

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?)?")
_PART_OF_YEAR = re.compile(
    r"(?P<year>\d{4})\s?[-/.]?\s?(?P<unit>[qmwhs]?)(?P<part>\d\d?)|(?P<u>[qh]?)(?P<p>\d\d?)[-/. ](?P<y>\d{4})"
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)(.*)")
_SHORT_YEAR = re.compile(r"(?<!\d)(?:\d\d?[-/.]\d\d?[-/.]|[a-z]\.?[-/ ])(\d\d)(?=$|\s+\d+:)")
_OFFSET = re.compile(r":\d\d(\.\d+)?\s*(z|utc|gmt|[+-]\d\d(:?\d\d)?)$", re.I)
_HALVES = re.compile(r"([^:]*\d\d,?\s*)([ T_])(\d\d?:\d\d[\d:.]*( ?[ap]m)?( ?(z|utc|gmt|[+-][\d:]+))?)", re.I)
_CLOCK = r"^(?P<h>\d\d?):(?P<m>\d\d):?(?P<s>(?:\d\d(?:\.\d+)?)?) ?(?P<half>(?:[apAP][mM])?)$"  # as Arrow spells it
_MONTHS_IN = {"q": 3, "h": 6, "s": 6, "m": 1, "": 1}
_MANY = 3000  # dates, beyond which Arrow's parser is tried first
_START = datetime.datetime(2000, 1, 1)


def has_offset(cell: str) -> bool:
    """Whether a time says how far it is from UTC."""
    return bool(_OFFSET.search(cell))


def _with_centuries(cells: list[str]) -> list[str]:
    """Two-digit years get the centuries that keep them together, and end them no later than a few years from now."""
    found = [_SHORT_YEAR.search(cell) for cell in cells]
    years = sorted({int(each[1]) for each in found if each})
    if not years:
        return cells
    last = years[int(np.argmax(np.diff([*years, years[0] + 100])))]
    latest = (datetime.date.today().year + 10 - last) // 100 * 100 + last
    return [
        f"{cell[: each.start(1)]}{latest - (last - int(each[1])) % 100}{cell[each.end(1) :]}" if each else cell
        for cell, each in zip(cells, found, strict=True)
    ]


def _parse(cell: str, day_first: bool) -> datetime.datetime:
    if found := _PART_OF_YEAR.fullmatch(cell):
        year, part = int(found["year"] or found["y"]), int(found["part"] or found["p"])
        unit = found["unit"] or found["u"] or ""
        if unit == "w":
            return datetime.datetime.fromisocalendar(year, part, 1)
        return datetime.datetime(year, (part - 1) * _MONTHS_IN[unit] + 1, 1)
    if found := _YEAR_LAST.fullmatch(cell):
        day, month = (found[1], found[2]) if day_first else (found[2], found[1])
        date = datetime.datetime(int(found[3]), int(month), int(day))  # the parser would swap an impossible pair
        if not found[4]:
            return date
        cell = f"{date.date()} {found[4]}"
    moment: datetime.datetime = require("dateutil.parser", "cli").parse(cell.upper(), default=_START)
    return moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())


def _readings(cells: Sequence[str], reading: Reading) -> list[Any]:
    """The dates under each order of day and month that fits them all."""
    distinct, places = np.unique(np.asarray(cells, object), return_inverse=True)
    texts = [re.sub("[\u5e74\u6708]", "-", cell.lower()).replace("\u65e5", "").rstrip("-") for cell in distinct]
    texts, found = _with_centuries(texts), []
    doubtful = any(map(_YEAR_LAST.fullmatch, texts))
    for day_first in (False, True) if doubtful and reading.day_first is None else (bool(reading.day_first),):
        try:
            found.append(np.array([_parse(text, day_first) for text in texts], "datetime64[us]")[places])
        except (ValueError, OverflowError):
            continue
    return found


def _iso_dates(cells: Any) -> Any:
    """By Arrow's parser, or None if they are not all ISO's."""
    arrow = require("pyarrow", "cli")
    kind = arrow.timestamp("us", "UTC" if has_offset(str(cells[0])) else None)
    try:
        texts = cells if hasattr(cells, "cast") else arrow.array(cells, "string")
        return texts.cast(kind).cast("int64").to_numpy().view("datetime64[us]")
    except (ValueError, TypeError):
        return None


def _times_of_day(clocks: Any) -> Any:
    """How long after midnight in UTC each of some distinct clock times is."""
    compute = require("pyarrow.compute", "cli")
    parts = compute.extract_regex(clocks, _CLOCK)
    if parts.null_count:
        return np.array([_parse(f"{_START.date()} {clock}", False) - _START for clock in clocks.to_pylist()], "m8[us]")
    hours, minutes, seconds = (
        compute.utf8_lpad(parts.field(name), 1, "0").cast("float64").to_numpy() for name in ("h", "m", "s")
    )
    if hours.max() > 24 or minutes.max() > 59 or seconds.max() > 60:
        raise ValueError("these are no clock times")
    half = parts.field("half")
    noon = np.asarray(compute.match_substring(half, "p", ignore_case=True))
    hours = np.where(np.asarray(compute.equal(half, "")), hours, hours % 12 + 12 * noon)
    return np.rint(((hours * 60 + minutes) * 60 + seconds) * 1e6).astype("timedelta64[us]")


def _readings_by_halves(cells: Any, reading: Reading) -> list[Any]:
    """`_readings` for many cells, or none if they do not split. Far fewer days and clock times differ than cells do."""
    arrow = require("pyarrow", "cli")
    compute = require("pyarrow.compute", "cli")
    texts = cells.combine_chunks() if hasattr(cells, "combine_chunks") else arrow.array(cells, "string")
    first = _HALVES.fullmatch(str(texts[0]))
    if first is None:
        return []
    mark, clock = first[2], first[3]
    halves = compute.split_pattern(texts, mark, max_splits=clock.count(mark) + 1, reverse=True)
    if not compute.all(compute.equal(compute.list_value_length(halves), clock.count(mark) + 2)).as_py():
        return []
    days = compute.list_element(halves, 0).dictionary_encode()
    clocks = compute.binary_join(compute.list_slice(halves, 1), mark).dictionary_encode()
    try:
        times = _times_of_day(clocks.dictionary)[clocks.indices.to_numpy()]
    except (ValueError, OverflowError):
        return []
    names = [name.rstrip(", ") for name in days.dictionary.to_pylist()]
    return [dates[days.indices.to_numpy()] + times for dates in _readings(names, reading)]


def parse_dates(name: str, cells: Any, reading: Reading) -> Any:
    """If day and month could be either way round, they are read the one way that spaces the dates evenly."""
    if getattr(cells, "dtype", np.dtype(object)).kind == "M":
        return cells
    if len(cells) > _MANY and (quick := _iso_dates(cells)) is not None:
        return quick
    found = _readings_by_halves(cells, reading) if len(cells) > _MANY else []
    if not found:
        cells = cells.to_pylist() if hasattr(cells, "to_pylist") else cells
        if _ISO.fullmatch(cells[0]) and all(map(_ISO.fullmatch, cells)):
            return np.array(cells, "datetime64")
        found = _readings(cells, reading)
    if not found:
        bad = next((cell for cell in cells if not _readings([cell], reading)), cells[0])
        raise ValueError(f"column {name!r} must hold dates in one spelling, got {bad!r}")
    if len(found) == 1:
        return found[0]
    even = [dates for dates in found if spacing_fault(np.unique(dates)) is None]
    if (found[0] != found[1]).any():
        if len(even) != 1:
            raise ValueError(
                f"{str(cells[0])!r} in column {name!r} may be read two ways; pass --day-first or --month-first"
            )
        order = "day" if even[0] is found[1] else "month"
        reading.note(
            f"column {name!r} was read {order} first, which spaces it evenly; --day-first and --month-first choose"
        )
    return (even or found)[0]
