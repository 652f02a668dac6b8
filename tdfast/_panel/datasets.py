"""An xarray Dataset, as one panel of all its variables' series."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tdfast._panel.labels import Coordinate, Labels
from tdfast._panel.panel import Panel
from tdfast._panel.timeline import Timeline
from tdfast._support.extras import is_instance, require
from tdfast._support.storing import stored


def _joined(arrays: list[Any]) -> Any:
    lazy = any(is_instance(array, "dask.array", "Array") for array in arrays)
    return arrays[0] if len(arrays) == 1 else (require("dask.array", "dask") if lazy else np).concatenate(arrays)


@stored
class DatasetLabels(Labels):
    """Each field is a Dataset with the same variables. A series is known by its variable and its place in that."""

    def __init__(self, variables: Mapping[Any, Labels]) -> None:
        self.variables = variables
        self.edges = np.cumsum([0, *(math.prod(labels.shape) for labels in variables.values())]).tolist()
        super().__init__((self.edges[-1],))

    def gather(self, values: Any, label: Callable[[Any, Labels, Any], Any]) -> Any:
        """The Dataset of what `label(variable, its labels, its part of the values)` gives."""
        parts = zip(self.variables.items(), self.edges, self.edges[1:], strict=False)
        return require("xarray", "xarray").Dataset(
            {
                name: label(name, labels, values[start:stop].reshape((*labels.shape, *values.shape[1:])))
                for (name, labels), start, stop in parts
            }
        )

    def attach(self, values: Any, name: str, coordinate: Coordinate | None = None) -> Any:
        def label(variable: Any, labels: Labels, part: Any) -> Any:
            return labels.attach(part, name, coordinate) if part.ndim else ((), part)

        return self.gather(values, label)

    def detach(self, field: Any, along: bool = False) -> Any:
        parts = [(labels.detach(field[name], along), labels.shape) for name, labels in self.variables.items()]
        return _joined([part.reshape((math.prod(shape), *part.shape[len(shape) :])) for part, shape in parts])

    def coordinate_first(self) -> Labels:
        return DatasetLabels({name: labels.coordinate_first() for name, labels in self.variables.items()})

    def matrix(self, values: Any) -> Any:
        names = [self.column(position) for position in range(self.shape[0])]
        return require("xarray", "xarray").DataArray(values, {"series": names, "series_other": names})

    def align(self, name: str, values: Any) -> Any:
        if not is_instance(values, "xarray", "Dataset"):
            return values
        if missing := [variable for variable in self.variables if variable not in values]:
            raise ValueError(f"{name} must have each variable of x, got none for {missing}")
        return np.concatenate([np.ravel(labels.align(name, values[key])) for key, labels in self.variables.items()])

    def name(self, position: int) -> str:
        place = int(np.searchsorted(self.edges, position, side="right")) - 1
        variable, labels = list(self.variables.items())[place]
        if not labels.shape:
            return str(variable)
        key = labels.name(position - self.edges[place])
        return f"{variable}[{', '.join(map(str, key)) if isinstance(key, tuple) else key}]"

    def _index(self) -> Any:
        names = []
        for variable, labels in self.variables.items():
            keys = (", ".join(map(str, key)) if isinstance(key, tuple) else key for key in labels._index())
            names += [f"{variable}[{key}]" for key in keys] if labels.shape else [str(variable)]
        return require("pandas", "pandas").Index(names, name="series")


@stored
class _DatasetTimeline(Timeline):
    def __init__(self, timelines: Mapping[Any, Timeline]) -> None:
        first = next(iter(timelines.values()))
        super().__init__(first.length, first.of(0), first.name)
        self._timelines = timelines

    def taken(self, positions: list[Any]) -> Timeline:
        return _DatasetTimeline({name: timeline.taken(positions) for name, timeline in self._timelines.items()})

    def label(self, labels: Any, name: str, values: Any) -> Any:
        return labels.gather(values, lambda variable, own, part: self._timelines[variable].label(own, name, part))


def dataset_panel(panels: Mapping[Any, Panel]) -> Panel:
    """Join the panels of a Dataset's variables. Unless there is only one, that copies them."""
    first, labels = next(iter(panels.values())), DatasetLabels({name: each.labels for name, each in panels.items()})
    values = _joined([each.values.reshape((math.prod(each.labels.shape), first.length)) for each in panels.values()])
    timeline = _DatasetTimeline({name: each.times for name, each in panels.items()})
    return Panel(values, labels, first.length, any(each.lazy for each in panels.values()), timeline, first.chains)
