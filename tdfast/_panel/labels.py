"""From plain result arrays, with series first and frequency or lag last, to the user's kind of container."""

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tdfast._support.extras import is_instance, require
from tdfast._support.storing import stored


class Coordinate(NamedTuple):
    """What runs along each series. If they differ, `values` has them end to end, and `counts` how many each has."""

    name: Any
    values: Any
    counts: Any = None

    @property
    def repeats(self) -> Any:
        """How many rows of a table each series gets."""
        return len(self.values) if self.counts is None else self.counts

    def tiled(self, series: int) -> Any:
        """The values for all series in turn."""
        return self.values if self.counts is not None else self.values[np.tile(np.arange(len(self.values)), series)]


def _apart(keys: Mapping[Any, Any], columns: Mapping[str, Any]) -> dict[Any, Any]:
    """The keys and then the columns. A key that has a column's name gets an underscore after it."""
    table: dict[Any, Any] = {}
    for name, values in keys.items():
        while name in columns or name in table or (name == "series" and len(keys) > 1):
            name = f"{name}_"
        table[name] = values
    return {**table, **columns}


@stored
class Labels:
    """For plain arrays: series are known by position."""

    def __init__(self, shape: tuple[int, ...], axis: int = 0) -> None:
        self.shape, self.axis = shape, axis

    def attach(self, values: Any, name: str, coordinate: Coordinate | None = None) -> Any:
        """Make a result field."""
        return values if coordinate is None else np.moveaxis(values, -1, self.axis)

    def detach(self, field: Any, along: bool = False) -> Any:
        """Undo `attach`; `along` says that it had a coordinate."""
        return np.moveaxis(field, self.axis, -1) if along else field

    def matrix(self, values: Any) -> Any:
        """Label both axes with the series."""
        return values

    def align(self, name: str, values: Any) -> Any:
        """An argument with one value a series, in the order of the series."""
        return values

    def all_names(self) -> list[Any] | None:
        """The labels of all series, or None if they are known by position."""
        return None if type(self) is Labels or not self.shape else list(map(self.name, range(math.prod(self.shape))))

    def name(self, position: int) -> Any:
        """The label of a series, by flat position."""
        return tuple(map(int, np.unravel_index(position, self.shape))) if len(self.shape) > 1 else position

    def position(self, name: Any) -> int:
        """The flat position of the series with a label, or of the first for None."""
        for position in range(math.prod(self.shape)):
            if name is None or self.name(position) == name:
                return position
        raise ValueError(f"series must be the label of a series, got {name!r}")

    def column(self, position: int) -> Any:
        """The name of a series as a column of a frame."""
        return self.name(position)

    def coordinate_first(self) -> "Labels":
        """The same labels, which put a coordinate on the first axis, wherever time was."""
        labels = copy.copy(self)
        labels.axis = 0
        return labels

    def frame(self, columns: Mapping[str, Any]) -> Any:
        """A table of the user's kind, whose rows are not series."""
        return require("pandas", "pandas").DataFrame(dict(columns))

    def _index(self) -> Any:
        pandas = require("pandas", "pandas")
        if len(self.shape) > 1:
            return pandas.MultiIndex.from_product([range(size) for size in self.shape])
        return pandas.RangeIndex(math.prod(self.shape), name="series")

    def table(self, columns: Mapping[str, Any], coordinate: Coordinate | None = None) -> Any:
        """A frame with a row for each series, or for each series and value of the coordinate."""
        pandas, index = require("pandas", "pandas"), self._index()
        if coordinate is not None:
            index = index.set_names([f"{name}_" if name == coordinate.name else name for name in index.names])
            levels = [index.get_level_values(i).repeat(coordinate.repeats) for i in range(index.nlevels)]
            inner = pandas.Index(coordinate.tiled(len(index)), name=coordinate.name, tupleize_cols=False)
            index = pandas.MultiIndex.from_arrays([*levels, inner]) if self.shape else inner
        return pandas.DataFrame(dict(columns), index=index)

    def listing(self, positions: Any, columns: Mapping[str, Any]) -> Any:
        """A frame whose rows belong to the series at `positions`, named in `series` and by each key if several."""
        index = self._index()[positions]
        keys = {name: index.get_level_values(name) for name in index.names if name and index.nlevels > 1}
        return require("pandas", "pandas").DataFrame({"series": index.to_flat_index(), **_apart(keys, columns)})


@stored
class PandasLabels(Labels):
    """A Series for each field, or a DataFrame with the coordinate in the place of time."""

    def __init__(self, index: Any, axis: int = 0, single: bool = False) -> None:
        super().__init__(() if single else (len(index),), axis)
        self.index = index

    def attach(self, values: Any, name: str, coordinate: Coordinate | None = None) -> Any:
        pandas = require("pandas", "pandas")
        if coordinate is None:
            return pandas.Series(values, self.index, name=name, copy=False) if self.shape else values
        steps = coordinate.values if coordinate.name is None else pandas.Index(coordinate.values, name=coordinate.name)
        if not self.shape:
            return pandas.Series(values, steps, name=self.index[0], copy=False)
        frame = pandas.DataFrame(values.T, steps, self.index, copy=False)
        return frame.T if self.axis else frame

    def detach(self, field: Any, along: bool = False) -> Any:
        return super().detach(np.asarray(field), along)

    def matrix(self, values: Any) -> Any:
        return require("pandas", "pandas").DataFrame(values, self.index, self.index)

    def align(self, name: str, values: Any) -> Any:
        if not is_instance(values, "pandas", "Series") or values.index.equals(self.index):
            return values
        if not (values.index.is_unique and self.index.isin(values.index).all()):
            raise ValueError(f"{name} must have one entry labelled for each series, got {list(values.index[:5])}")
        return values.reindex(self.index)

    def name(self, position: int) -> Any:
        return self.index[position : position + 1].tolist()[0]

    def all_names(self) -> list[Any] | None:
        return list(self.index.tolist()) if self.shape else None

    def _index(self) -> Any:
        return self.index


@stored
class ColumnLabels(Labels):
    """For frames with no index, such as polars': a column for each series, as their own reductions give."""

    def __init__(self, keys: Mapping[str, Sequence[Any]], backend: str) -> None:
        self.keys, self.backend = keys, backend
        super().__init__((len(next(iter(keys.values()))),))

    def frame(self, columns: Mapping[str, Any]) -> Any:
        narwhals = require("narwhals", "polars")
        native = {name: narwhals.to_native(column, pass_through=True) for name, column in columns.items()}
        # An array of objects, such as dates with a time zone, would not be given their type.
        native |= {
            name: each.tolist()
            for name, each in native.items()
            if isinstance(each, np.ndarray) and each.dtype == object
        }
        return narwhals.from_dict(native, backend=self.backend).to_native()

    def column(self, position: int) -> str:
        return self._columns[position]

    @functools.cached_property
    def _columns(self) -> list[str]:
        """A name that repeats gets underscores after it."""
        names: dict[str, None] = {}
        for position in range(self.shape[0]):
            name = str(self.name(position))
            while name in names:
                name += "_"
            names[name] = None
        return list(names)

    def attach(self, values: Any, name: str, coordinate: Coordinate | None = None) -> Any:
        return self.matrix(values[None] if coordinate is None else values.T)

    def detach(self, field: Any, along: bool = False) -> Any:
        values = np.asarray(field)
        return values.T if along else values.ravel()

    def matrix(self, values: Any) -> Any:
        if self.backend == "polars" and len(values) < len(self._columns):  # it builds many columns slowly from NumPy
            return require("polars", "polars").from_numpy(values.T, orient="row").transpose(column_names=self._columns)
        return require("narwhals", "polars").from_numpy(values, self._columns, backend=self.backend).to_native()

    def align(self, name: str, values: Any) -> Any:
        if is_instance(values, "pandas", "Series"):
            return PandasLabels(require("pandas", "pandas").Index(map(self.name, range(self.shape[0])))).align(
                name, values
            )
        if not hasattr(values, "columns"):
            return values
        frame = require("narwhals", "polars").from_native(values)
        if not set(self._columns) <= set(frame.columns):
            raise ValueError(f"{name} must have a column for each series, got {frame.columns[:5]}")
        return frame.select(self._columns).to_numpy().ravel()

    def name(self, position: int) -> Any:
        key = tuple(values[position] for values in self.keys.values())
        return key if len(key) > 1 else key[0]

    def table(self, columns: Mapping[str, Any], coordinate: Coordinate | None = None) -> Any:
        positions = np.repeat(np.arange(self.shape[0]), 1 if coordinate is None else coordinate.repeats)
        inner = {} if coordinate is None else _apart({coordinate.name: coordinate.tiled(self.shape[0])}, columns)
        return self.frame(_apart(self._keys_at(positions), {**inner, **columns}))

    def _keys_at(self, positions: Any) -> dict[str, Any]:
        keys = require("narwhals", "polars").from_dict(self.keys, backend=self.backend)
        return dict(keys[positions].to_dict())

    def listing(self, positions: Any, columns: Mapping[str, Any]) -> Any:
        keys = self._keys_at(positions)
        if len(keys) == 1:
            return self.frame({"series": keys.popitem()[1], **columns})
        return self.frame({"series": np.array(self._columns)[positions], **_apart(keys, columns)})


@stored
class XarrayLabels(Labels):
    """DataArrays that keep every dimension and coordinate but time's."""

    def __init__(self, array: Any, dimension: Any) -> None:
        self.dims = [name for name in array.dims if name != dimension]
        timed = [name for name, values in array.coords.items() if dimension in values.dims]
        self.coords = array.coords.to_dataset().drop_vars(timed).coords
        super().__init__(tuple(array.sizes[name] for name in self.dims), array.get_axis_num(dimension))

    def attach(self, values: Any, name: str, coordinate: Coordinate | None = None) -> Any:
        xarray, dims = require("xarray", "xarray"), list(self.dims)
        if coordinate is None:
            return xarray.DataArray(values, self.coords, dims, name) if dims else values
        if coordinate.name in (*dims, *self.coords):
            raise ValueError(f"x must have no dimension or coordinate named {coordinate.name!r}: the result adds it")
        dims.insert(self.axis, coordinate.name)
        field = xarray.DataArray(super().attach(values, name, coordinate), self.coords, dims, name)
        return field.assign_coords({coordinate.name: coordinate.values})

    def detach(self, field: Any, along: bool = False) -> Any:
        return super().detach(field.data if hasattr(field, "dims") else field, along)

    def matrix(self, values: Any) -> Any:
        if not self.dims:
            return values
        dims = [self.dims[0], f"{self.dims[0]}_other"]
        coords = {name: self.coords[dims[0]].values for name in dims if dims[0] in self.coords}
        return require("xarray", "xarray").DataArray(values, coords, dims)

    def align(self, name: str, values: Any) -> Any:
        if is_instance(values, "pandas", "Series") and self.dims:
            return np.reshape(np.asarray(PandasLabels(self._index()).align(name, values)), self.shape)
        if not is_instance(values, "xarray", "DataArray"):
            return values
        like = self.attach(np.zeros(self.shape), name)
        return values.reindex_like(like).broadcast_like(like).transpose(*self.dims).values

    def name(self, position: int) -> Any:
        places = zip(self.dims, np.unravel_index(position, self.shape), strict=True)
        key = tuple(self.coords[dim].to_index()[[i]].tolist()[0] if dim in self.coords else int(i) for dim, i in places)
        return key[0] if len(key) == 1 else key

    def all_names(self) -> list[Any] | None:
        """With several dimensions a label names them too, as their order matters."""
        keys = self._index().tolist() if self.dims else []
        return (keys if len(self.dims) == 1 else [frozenset(zip(self.dims, key, strict=True)) for key in keys]) or None

    def _index(self) -> Any:
        return self.attach(np.zeros(self.shape), "series").to_series().index if self.dims else super()._index()
