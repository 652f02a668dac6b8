"""Results that list some things for each series: its changes, or its pieces."""

import dataclasses
from typing import Any

import numpy as np

from tdfast._panel.timeline import Timeline
from tdfast._results.base import Result
from tdfast._results.sample import Line
from tdfast._support.kinds import Real, Whole
from tdfast._support.text import aligned

_ROWS_SHOWN = 10


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Listing(Result[Real, Whole]):
    """Each series has `count` rows of the table that `_listed` gives."""

    count: Whole
    _timeline: Timeline
    _sample: tuple[Line, ...]

    def _owners(self) -> Any:
        """The flat position of each row's series."""
        counts = np.ravel(self._plain("count"))
        return np.repeat(np.arange(len(counts)), counts)

    def _listed(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_frame(self) -> Any:
        return self._labels.listing(self._owners(), self._listed())

    def _heading(self) -> str:
        rows = len(self._owners())
        if self._labels.shape or not rows:
            return ""
        table = {name: list(column[:_ROWS_SHOWN]) for name, column in self._listed().items()}
        return "\n" + aligned(list(table), zip(*table.values(), strict=True)) + ("\n..." if rows > _ROWS_SHOWN else "")
