"""The .tsf files of the Monash forecasting archive: attributes and then values, with a series on each line."""

import re
from typing import Any

import numpy as np

from tdfast._cli.reading.cells import column_numbers
from tdfast._cli.reading.settings import Reading
from tdfast._cli.reading.stacks import Named
from tdfast._cli.reading.text import decode
from tdfast._panel.panel import Clock, Panel, Ragged
from tdfast._panel.timeline import LongTimeline

_SIGNATURE = re.compile(rb"^@data\s*\n[^\n,]*:", re.M | re.I)
_HEADER_BYTES = 1 << 16
_STEPS = {"yearly": (12, "M"), "quarterly": (3, "M"), "monthly": (1, "M"), "weekly": (7, "D"), "daily": (1, "D")}
_STEPS |= {"hourly": (1, "h"), "half_hourly": (30, "m"), "minutely": (1, "m")}


def is_archive(content: Any) -> bool:
    """Whether some bytes are such a file."""
    return bool(_SIGNATURE.search(bytes(content[:_HEADER_BYTES])))


def _times(start: str, frequency: str, count: int) -> Any:
    counted = re.fullmatch(r"(\d+)_(s|m|h)\w+", frequency)
    size, unit = (int(counted[1]), counted[2]) if counted else _STEPS[frequency]
    day, _, clock = start.partition(" ")
    first = np.datetime64(f"{day}T{clock.replace('-', ':') or '00'}", "s")
    steps = (size * np.arange(count)).astype(f"timedelta64[{unit}]")
    if unit != "M":
        return first + steps
    return first.astype("datetime64[M]") + steps


def archive_panel(content: Any, reading: Reading) -> Panel:
    """The series are named by their first attribute, and dated if the file gives a start and a frequency."""
    lines = [line.strip() for line in decode(bytes(content), reading)]
    first = next(i for i, line in enumerate(lines) if line.lower() == "@data") + 1
    declared = [line.split() for line in lines[:first] if line.startswith("@")]
    kinds = [words[-1] for words in declared if words[0] == "@attribute"]
    frequency = next((words[-1] for words in declared if words[0] == "@frequency"), "")
    dated = "date" in kinds and (frequency in _STEPS or re.fullmatch(r"\d+_(sec|min|hour)\w+", frequency))
    names, series, times = [], [], []
    for number, line in enumerate(lines[first:], first + 1):
        if not line or line.startswith("#"):
            continue
        *attributes, cells = line.split(":")
        if len(attributes) != len(kinds):
            raise ValueError(f"line {number} has {len(attributes)} attributes, and the header {len(kinds)}")
        values = cells.split(",")
        if reading.columns and attributes[0] not in ",".join(reading.columns).split(","):
            continue
        names.append(attributes[0])
        series.append(column_numbers(attributes[0], values, [number] * len(values), {"."}, reading))
        if dated:
            times.append(_times(attributes[kinds.index("date")], frequency, len(values)))
    if not names:
        raise ValueError("it holds no series, or none that --columns names")
    bounds = np.r_[0, np.cumsum([len(values) for values in series])]
    stamps = np.concatenate(times) if dated else None
    timeline = LongTimeline(np.arange(bounds[-1]), bounds, stamps, None, None, "pyarrow")
    clock = Clock(stamps, "of the series", None, bounds) if dated else None
    return Panel(Ragged(np.concatenate(series), bounds), Named(names), timeline.length, timeline=timeline, clock=clock)
