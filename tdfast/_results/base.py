"""What all results share: labelled fields, a table, a summary, and Dask's compute."""

import collections
import dataclasses
import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast

import numpy as np

from tdfast._panel.labels import Coordinate, Labels
from tdfast._results.cells import plain_cells
from tdfast._results.datasets import dataset_of
from tdfast._results.removed import in_words
from tdfast._run.advice import USUAL_GUIDE, Guide, report
from tdfast._run.status import Status
from tdfast._support.extras import is_instance, require
from tdfast._support.kinds import Real, Whole
from tdfast._support.text import aligned

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**defaults):
        return lambda decorator: decorator


_Result = TypeVar("_Result", bound="Result")
_Class = TypeVar("_Class")
_STATUSES = list(Status)
STATUS_NAMES = np.array([status.name for status in Status])
_SHOWN = 5


def labelled(labels: Labels, name: str, values: Any, coordinate: Coordinate | None = None) -> Any:
    """A field as the user gets it: a Python scalar for one series, and otherwise in the input's container."""
    if values.ndim == 0 and isinstance(values, np.ndarray | np.generic):
        return _STATUSES[values.item()] if name == "status" else values.item()
    return labels.attach(values, name, coordinate if values.ndim > len(labels.shape) else None)


def labelled_fields(labels: Labels, fields: Mapping[str, Any], coordinate: Coordinate | None = None) -> dict[str, Any]:
    """The keyword arguments that make a result."""
    keywords: dict[str, Any] = {"_labels": labels}
    for name, values in fields.items():
        if type(values) is np.ndarray and not values.ndim and name != "status":
            keywords[name] = values.item()
        else:
            keywords[name] = values if name == "_wandering" else labelled(labels, name, values, coordinate)
    return keywords


@dataclass_transform(frozen_default=True, eq_default=False, kw_only_default=True)
def result_class(cls: type[_Class]) -> type[_Class]:
    """Make it a frozen dataclass, which its pickles name as a member of the package."""
    made = dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)
    made.__module__ = "tdfast"
    return made


@result_class
class Result(Generic[Real, Whole]):
    """`_columns` names the fields that `to_frame` tabulates, and `_shown` those of the repr and the command.

    Each class lists its own other fields that have a value for each series as `_hidden`, and as `_added` those that an
    earlier release did not store, with what they are there.
    """

    nobs: Whole
    status: Whole
    _labels: Labels
    _wandering: float = math.nan  # the share of the flagged series that wander

    _columns: ClassVar[tuple[str, ...]]
    _shown: ClassVar[tuple[str, ...]]
    _hidden: ClassVar[tuple[str, ...]] = ()
    _added: ClassVar[dict[str, float]] = {}
    _guide: ClassVar[Guide] = USUAL_GUIDE

    @classmethod
    def _gathered(cls, name: str) -> list[Any]:
        return [vars(each)[name] for each in cls.__mro__ if name in vars(each)]

    @classmethod
    def _of(cls: type[_Result], fields: dict[str, Any], **others: Any) -> _Result:
        """The constructor without its checks, which take a tenth of a call on one short series."""
        result = object.__new__(cls)
        vars(result).update(fields, **others)
        return result

    def __setstate__(self, state: dict[str, Any]) -> None:
        labels = state["_labels"]
        added = collections.ChainMap(*self._gathered("_added"))
        lacking = {name: np.full(labels.shape, value) for name, value in added.items() if name not in state}
        vars(self).update(labelled_fields(labels, lacking), **state)

    def _along(self, name: str) -> bool:
        return False

    def _coordinate(self) -> Coordinate | None:
        return None

    def _plain(self, name: str) -> Any:
        """A field as an array with the series first."""
        values = self._labels.detach(getattr(self, name), self._along(name))
        return values if is_instance(values, "dask.array", "Array") else np.asarray(values)

    def _labelled(self, name: str, values: Any) -> Any:
        """Undo `_plain`."""
        return labelled(self._labels, name, values, self._coordinate())

    def _is_lazy(self) -> bool:
        return not isinstance(self._plain("status"), np.ndarray)

    def compute(self: _Result, **keywords: Any) -> _Result:
        """For Dask input, compute all fields in one pass and warn of flagged series. Otherwise, the result itself."""
        if not self._is_lazy():
            return self
        lazy = {name: self._plain(name) for name in itertools.chain(self._columns, *self._gathered("_hidden"))}
        fields = require("dask", "dask").compute(lazy, **keywords)[0]
        report(fields["status"], self._labels, self._guide)
        return dataclasses.replace(self, **{name: self._labelled(name, values) for name, values in fields.items()})

    def _flat(self, name: str, repeats: Any) -> Any:
        return np.ravel(self._plain(name)) if self._along(name) else np.repeat(self._plain(name), repeats)

    def _table(self) -> dict[str, Any]:
        coordinate = self._coordinate()
        columns = {name: self._flat(name, 1 if coordinate is None else coordinate.repeats) for name in self._columns}
        return {**columns, "status": STATUS_NAMES[columns["status"].astype(int)]}

    def to_frame(self) -> Any:
        """A table with a row for each series (and frequency or time): polars for polars input, and else pandas."""
        return self._labels.table(self.compute()._table(), self._coordinate())

    def _variables(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._columns}

    def to_dataset(self) -> Any:
        """For xarray input, all fields in one Dataset, which stays lazy if they are."""
        return dataset_of(self._labels, self._variables())

    def _owners(self) -> Any:
        """The flat position of the series that each row of the table belongs to."""
        coordinate = self._coordinate()
        return np.repeat(np.arange(math.prod(self._labels.shape)), 1 if coordinate is None else coordinate.repeats)

    def _curves(self, table: dict[str, Any]) -> dict[str, Any]:
        """The coordinate and the columns along it, as a command writes them."""
        if (coordinate := self._coordinate()) is None:
            return {}
        names = [name for name in self._columns if self._along(name) and name not in self._shown]
        return {
            coordinate.name: coordinate.tiled(math.prod(self._labels.shape)),
            **{name: table[name] for name in names},
        }

    def _written(self, adjusted: bool) -> dict[str, Any]:
        """The columns that a command writes after the series' names. A test may add `adjusted` p-values."""
        table = self._table()
        return self._curves(table) | {name: table[name] for name in self._shown}

    def _cells(self, adjusted: bool = False) -> dict[str, list[Any]]:
        """A command's table."""
        names = [str(self._labels.name(position)) for position in range(math.prod(self._labels.shape))]
        columns = {name: plain_cells(values) for name, values in self._written(adjusted).items()}
        return {"series": [names[i] for i in self._owners().tolist()], **columns}

    def _written_dataset(self, adjusted: bool) -> Any:
        """A command's NetCDF file."""
        return self.to_dataset()

    def _draw(self, figure: Any) -> None:
        """A command's picture."""
        cast(Any, self).plot(figure.subplots())

    def _flags(self) -> str:
        """A line for each status that some series has."""
        codes = (
            np.unique(self._flat("status", 1) if self._along("status") else self._plain("status")).astype(int).tolist()
        )
        statuses = [Status(code) for code in codes if code and Status(code) in self._guide]
        return "".join(f"\n{status.name}: {self._guide[status].in_words(self._wandering)}." for status in statuses)

    def _heading(self) -> str:
        return ""

    def _footing(self) -> str:
        return ""

    def __repr__(self) -> str:
        name, count = type(self).__name__, math.prod(self._labels.shape)
        if self._is_lazy():
            return f"{name} of {count:,} series, lazy: call compute()"
        shown, heading = [field for field in self._shown if not self._along(field)], self._heading()
        columns = [np.ravel(self._plain(field))[:_SHOWN].tolist() for field in shown]
        columns[shown.index("status")] = STATUS_NAMES[columns[shown.index("status")]].tolist()
        if not self._labels.shape:
            cells = (f"{value:.6g}" if isinstance(value, float) else value for (value,) in columns)
            listed = ", ".join(f"{field}={cell}" for field, cell in zip(shown, cells, strict=True))
            return f"{name}({listed}){heading}{self._footing()}{self._flags()}"
        labels = [str(self._labels.name(position)) for position in range(min(count, _SHOWN))]
        table = aligned(["series", *shown], zip(labels, *columns, strict=True))
        more = "\n..." if count > _SHOWN else ""
        return f"{name} of {count:,} series{heading}\n{table}{more}{self._footing()}{self._flags()}"


@result_class
class Estimated(Result[Real, Whole]):
    """A result that rests on a long-run variance or a spectrum."""

    bandwidth: Whole
    period: Real = 0.0  # type: ignore[assignment]
    mean_share: Real = math.nan  # type: ignore[assignment]
    _steps_removed: Whole = 0  # type: ignore[assignment]
    _degree_removed: Whole = 0  # type: ignore[assignment]

    _hidden: ClassVar[tuple[str, ...]] = ("_steps_removed", "_degree_removed")
    _added: ClassVar[dict[str, float]] = {"period": 0.0, "mean_share": math.nan, **dict.fromkeys(_hidden, 0)}

    def _footing(self) -> str:
        return in_words(*map(self._plain, ("mean_share", "_steps_removed", "_degree_removed", "period")))
