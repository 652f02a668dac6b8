"""The columns of any data frame, through narwhals: which are numbers, and their values."""

from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._panel.arrays import NUMBERS, real_array
from tdfast._support.extras import is_instance, require


def is_plain(dtype: Any) -> bool:
    """Whether a pandas column of this type is an ordinary array of numbers."""
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


class Columns:
    """A frame whose columns are reached by position, as pandas allows any names and repeats them."""

    def __init__(self, x: Any) -> None:
        self.is_pandas = is_instance(x, "pandas", "DataFrame")
        self._narwhals = require("narwhals", "pandas" if self.is_pandas else "polars")
        self.native = x.collect() if is_instance(x, "polars", "LazyFrame") else x
        unique = x.set_axis(list(map(str, range(x.shape[1]))), axis=1) if self.is_pandas else self.native
        self.frame = self._narwhals.from_native(unique, eager_only=True)
        self._keys, self.backend = self.frame.columns, str(self.frame.implementation)
        self.names = list(x.columns) if self.is_pandas else self._keys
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
        return not self._plain[position] and self.series(position).dtype in (
            self._narwhals.Date,
            self._narwhals.Datetime,
        )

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
        return require("pandas", "pandas").Index(column.to_native()) if self.is_pandas else column.to_numpy()

    def times(self, position: int) -> Any:
        """A column as numbers or datetime64. Text must be ISO dates, as no other spelling is certain."""
        name, column = self.names[position], self.series(position)
        if column.is_null().any():
            raise ValueError(f"time column {name!r} must have no missing values")
        if self.is_date(position) and getattr(column.dtype, "time_zone", None):
            column = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        if self.is_pandas and str(column.to_native().dtype).startswith("period"):
            return column.to_native().dt.start_time.to_numpy()
        values = np.asarray(column.to_numpy())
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
