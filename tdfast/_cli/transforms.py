"""--log and --difference."""

from typing import Any

import numpy as np

from tdfast._panel.panel import Panel, Ragged
from tdfast._run.rows import Rows


def _differences(values: Any, bounds: Any, panel: Panel) -> Any:
    """Each value less the one a step before it, which is missing at the start and after an absent row."""
    owners = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    slots = np.arange(len(values)) if panel.slots is None else np.resize(panel.slots, len(values))
    order = np.lexsort((slots, owners))
    follows = (np.diff(slots[order]) == 1) & (np.diff(owners[order]) == 0)
    differences = np.full(len(values), np.nan)
    with np.errstate(invalid="ignore"):
        differences[order[1:][follows]] = np.diff(values[order])[follows]
    return differences


def transformed(panel: Panel, log: bool, difference: bool) -> Panel:
    """The logarithms, the differences, or the differences of the logarithms, of a panel that has its layout."""
    rows = Rows(panel.values, panel.length)
    values, bounds = rows.reader(rows.count)(0, rows.count)
    if log:
        for place in np.flatnonzero(values <= 0)[:1]:
            series = panel.labels.name(int(np.searchsorted(bounds, place, "right")) - 1) if panel.labels.shape else 1
            raise ValueError(f"--log needs values above 0, got {values[place]:g} in series {series!r}")
        values = np.log(values)
    if difference:
        values = _differences(values, bounds, panel)
    return panel._replace(values=Ragged(values, bounds) if rows.ragged else values.reshape(panel.values.shape))
