"""The data that a result keeps for its picture."""

import math
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats
from tdfast._panel.panel import Panel
from tdfast._run.rows import Rows
from tdfast._support.storing import stored

MOST_LINES = 6


@stored
class Line(NamedTuple):
    """One series, with the mean that was `fitted` to it if there is one. `slots` place it on its grid of times."""

    name: Any
    times: Any
    values: Floats
    fitted: Floats | None
    slots: Any = None

    @property
    def order(self) -> Any:
        """Its positions in the order of time."""
        return np.arange(len(self.values)) if self.slots is None else np.argsort(self.slots)

    def rank(self, positions: Any) -> Any:
        """How many values come before those at some positions. The position after the last stays."""
        return np.r_[np.argsort(self.order), len(self.values)][positions]

    def in_order(self) -> "Line":
        """The line sorted by time."""
        order = self.order
        fitted = None if self.fitted is None else self.fitted[order]
        return Line(
            self.name, self.times[order], self.values[order], fitted, order if self.slots is None else self.slots[order]
        )


def is_drawn(panel: Panel) -> bool:
    """Whether a panel has so few series that a result keeps a copy of them."""
    return not panel.lazy and 0 < math.prod(panel.labels.shape) <= MOST_LINES


def sample_of(panel: Panel, fitted: Any = None) -> tuple[Line, ...]:
    """A copy of each series if the panel `is_drawn`, and else nothing."""
    if not is_drawn(panel):
        return ()
    rows, lines = Rows(panel.values, panel.length), []
    raw, bounds = rows.reader(rows.count)(0, rows.count)
    for i in range(rows.count):
        values = np.array(raw[bounds[i] : bounds[i + 1]])
        curve = None if fitted is None else fitted.reshape(rows.count, -1)[i, : len(values)]
        slots = panel.slots[bounds[i] : bounds[i + 1]] if rows.ragged and panel.slots is not None else panel.slots
        lines.append(Line(panel.labels.name(i), panel.times.of(i), values, curve, slots))
    return tuple(lines)
