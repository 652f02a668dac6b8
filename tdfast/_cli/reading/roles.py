"""Which columns of numbers tell the time or count the rows."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._panel.times import from_stamps

_CALENDAR = re.compile(
    r"(\w+[ _])?(date|datum|fecha)|years?|yr|yyyy|jahr|month|monat|day|doy|quarter|week|hour|minute|period|timestamp",
    re.I,
)
_COUNTER = re.compile(r"#|t|time(step)?|zeit|id|idx|index|row|obs|step|draw|iter(ation)?|n[or]\.?|unnamed: 0", re.I)
_REGULAR = 0.98  # the share of steps that must be alike: a clock may skip a beat
_FIRST_YEAR, _LAST_YEAR = 1600, 2200
_CYCLES = {4: 1, 6: 0, 7: 1, 12: 1, 23: 0, 24: 1, 59: 0}  # the last value of a calendar's cycle, and its first
_GLANCE = 32


def names_a_time(name: str) -> bool:
    """Whether a name is that of a clock or a counter."""
    return bool(_CALENDAR.fullmatch(name) or _COUNTER.fullmatch(name))


def is_calendar_name(name: str) -> bool:
    """Whether a column with this name is never a series."""
    return bool(_CALENDAR.fullmatch(name))


def _is_clock(name: str, values: Floats, first: bool) -> bool:
    """Whether numbers only rise or only fall, as times and counters do."""
    glance = np.diff(values[:_GLANCE])
    if (glance > 0).any() and (glance < 0).any():
        return False
    present = values[np.isfinite(values)]
    steps = np.diff(present)
    steps = -steps if steps.sum() < 0 else steps
    if len(steps) < 2 or steps.min() < 0:
        return False
    usual, in_years = np.median(steps), present.min() >= _FIRST_YEAR and present.max() <= _LAST_YEAR
    even = np.mean(np.abs(steps - usual) < usual / 2) > _REGULAR
    years = in_years and (even or (first and (present % 1 == 0).all() and steps.max() <= 1))
    counts = usual > 0 and np.mean(np.isclose(steps, usual if first else 1, rtol=1e-6, atol=0)) > _REGULAR
    stamps = from_stamps(present) is not None and str(int(present[0]))[:2] in ("16", "17", "18", "19", "20")
    return bool(years or (steps.any() and (_COUNTER.fullmatch(name) or stamps or counts)))


def _is_part_of_a_date(values: Floats, ticks: Any) -> bool:
    """Whether small whole numbers count up, and start again only at the `ticks` of a coarser clock, or in cycles."""
    if not ((values[:_GLANCE] % 1 == 0).all() and (values % 1 == 0).all() and 0 <= values.min() < values.max() <= 366):
        return False
    steps, last = np.diff(values), values.max()
    if (
        ticks is not None
        and ticks.mean() < 0.6
        and ticks[steps < 0].all()
        and (steps < 0).sum() >= 0.8 * ticks.sum() - 1
    ):
        return bool(ticks.any() or steps.max() == 1)
    longest = {31: 28, 366: 365, 365: 365, 53: 52, 52: 52}.get(int(last))
    wraps = (values[:-1] >= (longest or last)) & (values[1:] == (1 if longest else _CYCLES.get(int(last), -1)))
    return bool(wraps.any() and ((steps == 0) | (steps == 1) | wraps).all())


def clocks_among(names: Sequence[str], numeric: Mapping[int, Floats]) -> list[int]:
    """The places of the columns of numbers that are not series."""
    first = min(numeric, default=0)
    clocks = [
        j
        for j, values in numeric.items()
        if is_calendar_name(names[j])
        or _is_clock(
            names[j], values, j == 0 or (j < first + 3 and values[0] >= _FIRST_YEAR and values[0] <= _LAST_YEAR)
        )
    ]
    for _ in range(3):  # year, then month, day and hour
        changes = [np.diff(numeric[j]) != 0 for j in clocks]
        coarse = [change for change in changes if change.mean() < 0.6]
        ticks = np.any(coarse, axis=0) if coarse else None
        near = [j for j in numeric if j not in clocks and (j < first + 6 or j - 1 in clocks or j + 1 in clocks)]
        found = [j for j in near if _is_part_of_a_date(numeric[j], ticks)]
        if not found:
            break
        clocks += found
    return sorted(clocks)
