"""Results that list some things for each series: its changes, or its pieces."""

import abc
from typing import Any, ClassVar

import numpy as np

from kernels_jit.records import Floats
from tdfast._panel.timeline import Timeline
from tdfast._results.base import Result, result_class
from tdfast._results.sample import Line
from tdfast._support.kinds import Real, Whole
from tdfast._support.text import aligned

_ROWS_SHOWN = 10


@result_class
class Listing(Result[Real, Whole], abc.ABC):
    """Each series has `count` rows of the table that `_listed` gives."""

    count: Whole
    _timeline: Timeline
    _sample: tuple[Line, ...]

    _row: ClassVar[str]

    def _owners(self) -> Any:
        counts = np.ravel(self._plain("count"))
        return np.repeat(np.arange(len(counts)), counts)

    @abc.abstractmethod
    def _listed(self) -> dict[str, Any]:
        """The table's columns, but for the series' names."""

    def _written(self, adjusted: bool) -> dict[str, Any]:
        return {**self._listed(), "status": self._table()["status"][self._owners()]}

    def _written_dataset(self, adjusted: bool) -> Any:
        listed = {f"{self._row}_{name}": (self._row, np.array(cells)) for name, cells in self._cells().items()}
        return self.to_dataset().assign(listed)

    def to_frame(self) -> Any:
        return self._labels.listing(self._owners(), self._listed())

    def _variables(self) -> dict[str, Any]:
        """The table runs along a dimension of its own."""
        names = [str(self._labels.name(owner)) for owner in self._owners().tolist()]
        table = {"series": np.array(names, str), **self._listed()}
        return super()._variables() | {f"{self._row}_{name}": (self._row, values) for name, values in table.items()}

    def _heading(self) -> str:
        rows = len(self._owners())
        if self._labels.shape or not rows:
            return ""
        table = {name: list(column[:_ROWS_SHOWN]) for name, column in self._listed().items()}
        return "\n" + aligned(list(table), zip(*table.values(), strict=True)) + ("\n..." if rows > _ROWS_SHOWN else "")


def joined_tables(tables: Any, columns: int) -> Floats:
    """One table from a job's field, which has an array or None for each series."""
    return np.concatenate([np.empty((0, columns)), *(table for table in tables.flat if table is not None)])
