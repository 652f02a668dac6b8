"""Results that run along the times of their series."""

import math
from typing import Any

import numpy as np

from tdfast._panel.labels import Coordinate
from tdfast._panel.timeline import Timeline
from tdfast._results.base import Result, labelled, result_class
from tdfast._support.extras import is_instance
from tdfast._support.kinds import Real, Whole


@result_class
class AlongTime(Result[Real, Whole]):
    """The first of its `_columns`, up to those that are `_shown`, have a value for each time."""

    _timeline: Timeline

    def _along(self, name: str) -> bool:
        return name in self._columns[: self._columns.index(self._shown[0])] or name in ("mean", "low", "high")

    def _coordinate(self) -> Coordinate:
        return self._timeline.coordinate()

    def _plain(self, name: str) -> Any:
        if not self._along(name):
            return super()._plain(name)
        values = self._timeline.detach(self._labels, getattr(self, name))
        return values if is_instance(values, "dask.array", "Array") else np.asarray(values)

    def _labelled(self, name: str, values: Any) -> Any:
        return (
            self._timeline.label(self._labels, name, values)
            if self._along(name)
            else labelled(self._labels, name, values)
        )

    def _flat(self, name: str, repeats: Any) -> Any:
        return self._timeline.flatten(self._plain(name)) if self._along(name) else super()._flat(name, repeats)

    def _curves(self, table: dict[str, Any]) -> dict[str, Any]:
        times = self._coordinate().tiled(math.prod(self._labels.shape))
        return {"time": times, **{name: table[name] for name in self._columns if self._along(name)}}

    def _curve(self, name: str, series: int) -> Any:
        """One series' part of a field, computed."""
        values = self._plain(name)[np.unravel_index(series, self._labels.shape)]
        return np.asarray(values)[: len(self._timeline.of(series))]
