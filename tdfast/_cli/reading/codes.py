"""Values that may be codes for missing ones."""

import numpy as np

from kernels_jit.records import Floats
from tdfast._cli.reading.cells import is_code
from tdfast._cli.reading.settings import Reading
from tdfast._panel.panel import Panel
from tdfast._run.rows import Rows

_MOST_NOTES = 6
_BATCH = 1 << 20  # values


def likely_codes(values: Floats) -> list[float]:
    """The extreme values that look like codes, or that recur far from all others."""
    codes = []
    sides = (np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf))
    if not sides[0] < sides[1]:
        return []
    for code in sides:
        repeats = code != 0 and np.count_nonzero(values == code) > 1
        known = is_code(float(f"{code:.7g}"))  # it may have been stored in single precision
        if not (known or code == -1 or repeats):
            continue
        others = values[(values != code) & np.isfinite(values)]
        gap = np.abs(others - code).min(initial=np.inf)
        varied = len(np.unique(others[:1000])) > 5
        lone_negative = varied and code < 0 <= others.min() and (known or code == -1)
        if (known and gap >= abs(code) / 2) or lone_negative or (varied and repeats and gap > np.ptp(others)):
            codes += [float(code), *(likely_codes(others) if known else ())]
    return list(dict.fromkeys(codes))


def _doubtful(raw: Floats, bounds: np.ndarray) -> np.ndarray:
    """The series whose least or greatest value repeats or is large or whole, as few of real measurements do."""
    starts = bounds[:-1] - bounds[0]
    values = raw[bounds[0] : bounds[-1]]
    doubtful = np.zeros(len(starts), bool)
    for reduce in (np.fmin, np.fmax):
        extremes = reduce.reduceat(values, starts)
        doubtful |= np.add.reduceat(values == np.repeat(extremes, np.diff(bounds)), starts) > 1
        doubtful |= (extremes == -1) | (np.abs(extremes) > 8.99)
    return np.flatnonzero(doubtful)


def with_suspects(panel: Panel, reading: Reading) -> Panel:
    """The panel with the series marked that hold a likely code, and a note for each code."""
    rows = Rows(panel.values, panel.length)
    if reading.keep_codes or not rows.count or not panel.length:
        return panel
    suspect = np.zeros(rows.count, bool)
    holders: dict[float, list[int]] = {}
    size = min(max(_BATCH // panel.length, 1), rows.count)
    read = rows.reader(size)
    for start in range(0, rows.count, size):
        count = min(size, rows.count - start)
        raw, bounds = read(start, start + count)
        for i in _doubtful(raw, bounds[: count + 1]).tolist():
            for code in likely_codes(raw[bounds[i] : bounds[i + 1]]):
                holders.setdefault(code, []).append(start + i)
                suspect[start + i] = True
    for code, places in list(holders.items())[:_MOST_NOTES]:
        name = panel.labels.name(places[0]) if panel.labels.shape else reading.variable
        more = f" and {len(places) - 1} more" * (len(places) > 1)
        reading.note(f"series {name!r}{more} holds {code:.7g}; if that means missing, pass --na-values={code:.7g}")
    return panel._replace(suspect=suspect.reshape(panel.labels.shape)) if holders else panel
