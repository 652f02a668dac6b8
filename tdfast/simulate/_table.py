"""A study's result."""

import dataclasses
from typing import Any

import numpy as np

from tdfast._support.extras import require
from tdfast._support.storing import stored
from tdfast._support.text import aligned

COLUMNS = ("method", "mean", "n", "measure", "value", "error", "replications")


@stored
@dataclasses.dataclass(frozen=True)
class Table:
    """One row for each method, mean, length and measure. `table["value"]` is a column as an array.

    Attributes
    ----------
    rows : tuple of dict
        With the keys method, mean, n, measure ("bias", "variance", "mse" or "rejection"), value, error (its Monte
        Carlo standard error) and replications (those that gave a number).
    """

    rows: tuple[dict[str, Any], ...]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Any:
        return np.array([row[column] for row in self.rows])

    def __repr__(self) -> str:
        return aligned(COLUMNS, (list(row.values()) for row in self.rows), digits=4)

    def where(self, **wanted: Any) -> "Table":
        """The rows that have the given values."""
        return Table(tuple(row for row in self.rows if all(row[key] == value for key, value in wanted.items())))

    def to_frame(self) -> Any:
        """A pandas DataFrame."""
        return require("pandas", "pandas").DataFrame(list(self.rows), columns=list(COLUMNS))
