"""The columns of any data frame, through narwhals: which are numbers, and their values."""

from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._panel.arrays import NUMBERS, real_array
from tdfast._panel.times import comparable, is_dated
from tdfast._support.extras import is_instance, require

_SAMPLE = 200


def is_plain(dtype: Any) -> bool:
    """Whether a pandas column of this type is an ordinary array of numbers."""
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


def _with_usual_types(x: Any) -> Any:
    """The frame with its columns named by position, and in types that every operation supports."""
    if is_instance(x, "pandas", "DataFrame"):
        return x.set_axis(list(map(str, range(x.shape[1]))), axis=1)
    if is_instance(x, "pyarrow", "Table"):
        columns = [_plain_arrow(column) for column in x.columns]
        return require("pyarrow", "cli").table(columns, names=list(map(str, range(len(columns)))))
    wide = [name for name, kind in x.schema.items() if str(kind) in ("Int128", "UInt128")]
    for name in wide:  # keys stay exact where they fit
        narrow = x[name].cast(require("polars", "polars").Int64, strict=False)
        x = x.with_columns(narrow if narrow.null_count() == x[name].null_count() else x[name].cast(float))
    return x


def _plain_arrow(column: Any) -> Any:
    arrow = require("pyarrow", "cli")
    if arrow.types.is_date64(column.type):  # narwhals does not know it for a date
        return column.cast(arrow.timestamp("ms"))
    if arrow.types.is_dictionary(column.type):
        return (
            column.cast(arrow.dictionary(column.type.index_type, arrow.large_string()))
            if "view" in str(column.type)
            else column
        )
    return column.cast(arrow.large_string()) if str(column.type) == "string_view" else column


def _is_number(cell: Any) -> bool:
    try:
        return bool(np.isfinite(float(cell)))
    except (TypeError, ValueError):
        return False


class Columns:
    """A frame whose columns are reached by position, as pandas allows any names and repeats them."""

    def __init__(self, x: Any) -> None:
        self.is_pandas = is_instance(x, "pandas", "DataFrame")
        self._narwhals = require("narwhals", "pandas" if self.is_pandas else "polars")
        self.native = x.collect() if is_instance(x, "polars", "LazyFrame") else x
        self.names = list(x.column_names if is_instance(x, "pyarrow", "Table") else self.native.columns)
        self.frame = self._narwhals.from_native(_with_usual_types(self.native), eager_only=True)
        self._keys, self.backend = self.frame.columns, str(self.frame.implementation)
        # Plain columns are moved in bulk: a frame may have thousands.
        if self.is_pandas:
            self._plain = [is_plain(kind) for kind in x.dtypes]
        else:
            self._plain = [kind.is_float() or kind.is_integer() for kind in self.frame.schema.dtypes()]

    def find(self, argument: str, names: Any) -> list[int]:
        """The positions of a named column, or of a list of them."""
        wanted = [] if names is None else names if isinstance(names, list) else [names]
        for name in wanted:
            if self.names.count(name) != 1:
                raise ValueError(f"{argument} must name exactly one column among {self.names[:10]}, got {name!r}")
        return [self.names.index(name) for name in wanted]

    def series(self, position: int) -> Any:
        """A narwhals Series."""
        return self.frame.get_column(self._keys[position])

    def is_date(self, position: int) -> bool:
        """Whether a column holds dates."""
        if self._plain[position]:
            return False
        column = self.series(position)
        if column.dtype in (self._narwhals.Date, self._narwhals.Datetime):
            return True
        return self.is_pandas and is_dated(np.asarray(column.to_native().iloc[:1]))

    def hidden_numbers(self, position: int) -> str | None:
        """Why a column that is passed over may have been meant as a series."""
        column = self.series(position)
        present = column.drop_nulls()
        some = present.gather_every(len(present) // _SAMPLE + 1).to_list() if not self.is_date(position) else []
        if not some or sum(map(_is_number, some)) <= len(some) / 2:
            return None
        word = next((cell for cell in present.to_list() if not _is_number(cell)), None)
        if word is not None:
            return f"holds numbers, but as text because of {word!r}"
        return "holds numbers as text" if isinstance(some[0], str) else "holds numbers as categories"

    def key(self, position: int) -> Any:
        """A column that names series, as a narwhals Series that can be sorted and joined."""
        native = self.series(position).to_native()
        if not (is_instance(native, "pyarrow", "ChunkedArray") and hasattr(native.type, "value_type")):
            return self.series(position)
        return self._narwhals.from_native(native.cast(native.type.value_type), series_only=True)

    def is_numeric(self, position: int) -> bool:
        """Whether a column is meant as numbers: one stray word among them is an error later, not a reason to skip."""
        if self._plain[position]:
            return True
        kind = self.series(position).dtype
        if kind.is_numeric() or kind == self._narwhals.Boolean:
            return True
        if not self.is_pandas:
            return bool(kind == self._narwhals.Unknown and self.series(position).is_null().all())
        column = self.series(position).to_native()
        if column.dtype != object:
            return bool(column.dtype.kind in "biufc")
        present = column.dropna()
        return present.empty or any(isinstance(item, (*NUMBERS, complex)) for item in present)

    def numbers(self, position: int) -> Floats:
        """A column as float64, with NaN where it is missing."""
        name, column = f"column {self.names[position]!r}", self.series(position)
        if not self.is_numeric(position):
            raise TypeError(f"{name} must hold real numbers, got {column.dtype}")
        if not self.is_pandas:
            return np.asarray(column.cast(self._narwhals.Float64).to_numpy())
        return pandas_numbers(column.to_native(), name)

    def matrix(self, positions: list[int]) -> Any:
        """Columns as the rows of an array of real numbers."""
        if positions and all(self._plain[position] for position in positions):
            return (self.native.iloc[:, positions] if self.is_pandas else self.frame[:, positions]).to_numpy().T
        return np.array([self.numbers(position) for position in positions]).reshape(len(positions), len(self.frame))

    def labels(self, position: int) -> Any:
        """A column as it is, in an array that can be indexed by position."""
        column = self.series(position)
        if self.is_pandas:
            return require("pandas", "pandas").Index(column.to_native())
        return self.times(position) if self.zone(position) else column.to_numpy()

    def zone(self, position: int) -> Any:
        """The time zone that `labels` has taken from a column, if any."""
        column = self.series(position)
        zoned = not self.is_pandas and len(column) and getattr(column.dtype, "time_zone", None)
        return column[:1].to_list()[0].tzinfo if zoned else None

    def times(self, position: int) -> Any:
        """A column as numbers or datetime64. Text must be ISO dates, as no other spelling is certain."""
        name, column = self.names[position], self.series(position)
        if column.is_null().any():
            raise ValueError(f"time column {name!r} must have no missing values")
        if getattr(column.dtype, "time_zone", None):
            column = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        values = comparable(
            column.to_native()
            if self.is_pandas
            else self.key(position).to_numpy()
            if column.dtype == self._narwhals.Categorical
            else column.to_numpy()
        )
        if values.dtype.kind in "iufmM":
            return values
        if self.is_numeric(position):
            return self.numbers(position)
        try:
            return values.astype("datetime64[us]")
        except (ValueError, TypeError):
            raise TypeError(f"time column {name!r} must hold numbers, dates or ISO dates, got {values[0]!r}") from None


def pandas_numbers(column: Any, name: str) -> Floats:
    """A pandas Series as float64."""
    if column.dtype.kind in "biuf":
        return np.asarray(column.to_numpy(dtype=np.float64, na_value=np.nan))
    return np.asarray(real_array(column.to_numpy(), name), dtype=np.float64)
