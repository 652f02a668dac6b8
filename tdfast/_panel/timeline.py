"""The labels of a panel's times, for results that run along them or point at one."""

import copy
import datetime
from typing import Any

import numpy as np

from kernels_jit.records import Integers
from tdfast._panel.labels import Coordinate, Labels
from tdfast._support.extras import require
from tdfast._support.storing import stored


@stored
class Timeline:
    """All series share their `times`, which are the positions unless given. A pandas result gets the `index`.

    NumPy's dates have no time zone, so they are in UTC if there is a `zone`, and are converted as they are asked for.
    """

    zone: Any = None

    def __init__(self, length: int, times: Any = None, name: Any = None, index: Any = None, zone: Any = None) -> None:
        self.zone = zone
        self.length, self._times, self.name, self._index = length, times, "time" if name is None else name, index

    def _labels(self, places: Integers) -> Any:
        if self.zone is None:
            return self._times[places]
        distinct, inverse = np.unique(self._times[places].astype("datetime64[us]"), return_inverse=True)
        moments = [each.replace(tzinfo=datetime.timezone.utc).astimezone(self.zone) for each in distinct.tolist()]
        return np.array(moments, object)[inverse]

    def at(self, series: Any, positions: Integers) -> Any:
        """The labels of some positions in the given series."""
        return positions if self._times is None else self._labels(positions)

    def at_each(self, positions: Integers) -> Any:
        """The label of one position in each series, which is missing where that is negative."""
        labels = self.at(np.arange(len(positions)), np.maximum(positions, 0))
        if self._times is None or positions.min(initial=0) >= 0:
            return positions if self._times is None else labels
        if not isinstance(labels, np.ndarray):
            return labels.where(positions >= 0)
        missing: dict[str, Any] = {"M": np.datetime64("NaT"), "m": np.timedelta64("NaT"), "O": None, "U": ""}
        return np.where(positions >= 0, labels, missing.get(labels.dtype.kind, np.nan))

    def of(self, series: int) -> Any:
        """The labels of all the times of one series."""
        return self.at(series, np.arange(self.length))

    def taken(self, positions: list[Integers]) -> "Timeline":
        """The timeline of some positions: one array for all series, or one for each if they have their own times."""
        (places,) = positions
        times = places if self._times is None else self._times[places]
        return Timeline(len(places), times, self.name, None if self._index is None else self._index[places], self.zone)

    def coordinate(self) -> Coordinate:
        """The times of all series, as a table lists them."""
        return Coordinate(self.name, self.of(0))

    def label(self, labels: Labels, name: str, values: Any) -> Any:
        """From an array with time last to one that is shaped and labelled like the input."""
        return labels.attach(values, name, Coordinate(None, self._index))

    def detach(self, labels: Labels, field: Any) -> Any:
        """Undo `label`."""
        return labels.detach(field, along=True)

    def flatten(self, values: Any) -> Any:
        """From an array with time last to a column of a table."""
        return np.ravel(values)


@stored
class XarrayTimeline(Timeline):
    """Results keep every coordinate."""

    def __init__(self, array: Any, dimension: Any) -> None:
        times = array[dimension].to_index() if dimension in array.coords else None
        super().__init__(array.sizes[dimension], times, dimension)
        self._dims, self._coords = array.dims, array.coords.to_dataset().coords

    def taken(self, positions: list[Integers]) -> Timeline:
        taken = copy.copy(self)
        vars(taken).update(vars(super().taken(positions)))
        coords = self._coords.to_dataset()
        if self._times is None:
            coords = coords.assign_coords({self.name: np.arange(self.length)})
        taken._coords = coords.isel({self.name: positions[0]}).coords
        return taken

    def label(self, labels: Labels, name: str, values: Any) -> Any:
        return require("xarray", "xarray").DataArray(
            np.moveaxis(values, -1, labels.axis), self._coords, self._dims, name
        )


@stored
class LongTimeline(Timeline):
    """For a long frame, whose `rows` hold the series end to end. A result is one more column of it.

    `index` is a pandas frame's, and `backend` names the library of any other.
    """

    def __init__(self, rows: Integers, bounds: Integers, times: Any, name: Any, index: Any, backend: str) -> None:
        self._rows, self._bounds, self._counts, self._backend = rows, bounds, np.diff(bounds), backend
        super().__init__(int(self._counts.max(initial=0)), times, name, index)

    def at(self, series: Any, positions: Integers) -> Any:
        return positions if self._times is None else self._labels(self._bounds[series] + positions)

    def of(self, series: int) -> Any:
        return self.at(series, np.arange(self._counts[series]))

    def taken(self, positions: list[Integers]) -> Timeline:
        own = np.concatenate(positions)
        counts = list(map(len, positions))
        places = np.repeat(self._bounds[:-1], counts) + own
        rows, ranks = np.unique(self._rows[places], return_inverse=True)
        times = own if self._times is None else self._times[places]
        index = None if self._index is None else self._index[rows]
        taken = LongTimeline(ranks, np.r_[0, np.cumsum(counts)], times, self.name, index, self._backend)
        taken.zone = self.zone
        return taken

    def _inside(self) -> Any:
        return np.arange(self.length) < self._counts[:, None]

    def coordinate(self) -> Coordinate:
        return Coordinate(self.name, self.at(*np.nonzero(self._inside())), self._counts)

    def label(self, labels: Labels, name: str, values: Any) -> Any:
        column = np.empty(len(self._rows), values.dtype)
        column[self._rows] = self.flatten(values)
        if self._index is not None:
            return require("pandas", "pandas").Series(column, self._index, name=name, copy=False)
        return require("narwhals", "polars").new_series(name, column, backend=self._backend).to_native()

    def detach(self, labels: Labels, field: Any) -> Any:
        values = np.full((len(self._counts), self.length), np.nan)
        values[self._inside()] = np.asarray(field)[self._rows]
        return values

    def flatten(self, values: Any) -> Any:
        return values[self._inside()]
