"""--log and --difference."""

from typing import Any

import numpy as np

from tdfast._cli.reading.settings import Reading
from tdfast._panel.panel import Panel, Ragged
from tdfast._run.rows import Rows

_LONGEST_CLOSURE = 10  # business days, as around the Chinese New Year


def _differences(values: Any, bounds: Any, panel: Panel, reading: Reading) -> Any:
    """Each value less the one a step before it. On business days that is the last day that was no holiday."""
    owners = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    slots = np.arange(len(values)) if panel.slots is None else np.resize(panel.slots, len(values))
    order = np.lexsort((slots, owners))
    trading = panel.layout is not None and panel.layout.step == "business day"
    if trading:
        order = order[~np.isnan(values[order])]
    steps = np.where(np.diff(owners[order]) == 0, np.diff(slots[order]), 0)
    follows = (steps > 0) & (steps <= (_LONGEST_CLOSURE if trading else 1))
    if bridged := np.count_nonzero(follows & (steps > 1)):
        reading.note(f"{bridged:,} differences span business days with no value, which were taken for holidays")
    if dropped := np.count_nonzero(~follows & (steps > 1)):
        reading.note(f"{dropped:,} differences would span absent rows, and were left out")
    differences = np.full(len(values), np.nan)
    with np.errstate(invalid="ignore"):
        differences[order[1:][follows]] = np.diff(values[order])[follows]
    return differences


def transformed(panel: Panel, log: bool, difference: bool, reading: Reading) -> Panel:
    """The logarithms, the differences, or the differences of the logarithms, of a panel that has its layout."""
    rows = Rows(panel.values, panel.length)
    values, bounds = rows.reader(rows.count)(0, rows.count)
    if log:
        if (values <= 0).any():
            place = np.argmax(values <= 0)
            series = panel.labels.name(int(np.searchsorted(bounds, place, "right")) - 1) if panel.labels.shape else 1
            raise ValueError(f"--log needs values above 0, got {values[place]:g} in series {series!r}")
        values = np.log(values)
    if difference:
        values = _differences(values, bounds, panel, reading)
    return panel._replace(values=Ragged(values, bounds) if rows.ragged else values.reshape(panel.values.shape))
