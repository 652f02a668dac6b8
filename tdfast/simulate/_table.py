"""A study's result."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from tdfast._results.drawing import plain_text
from tdfast._support import checks
from tdfast._support.extras import require
from tdfast._support.storing import stored
from tdfast._support.text import aligned

COLUMNS = ("method", "mean", "n", "measure", "value", "error", "replications")
_POSITIVE = ("variance", "mse", "mse_ratio", "width")  # and so drawn on a logarithmic scale


@stored
@dataclasses.dataclass(frozen=True)
class Table:
    """One row for each method, mean, length and measure. `table["value"]` is a column as an array.

    Attributes
    ----------
    rows : tuple of dict
        With the keys method, mean, n, measure, value, error (its Monte Carlo standard error) and replications (those
        that gave a number); and noise, if the study had a dict of models.
    """

    rows: tuple[dict[str, Any], ...]
    _draws: tuple[tuple[dict[str, Any], dict[str, Any]], ...] | None = dataclasses.field(default=None, compare=False)

    @property
    def _columns(self) -> list[str]:
        return list(self.rows[0] if self.rows else COLUMNS)

    @property
    def draws(self) -> Any:
        """With `keep=True`, a pandas DataFrame with a row for each replication, method and cell; and else None.

        `value` is the estimate or the p-value. `low` and `high` bound any interval, and `status` is any `td.Status`.
        """
        if self._draws is None:
            return None
        pandas = require("pandas", "pandas")
        frames = []
        for labels, columns in self._draws:
            count = len(columns["value"])
            frames.append(
                pandas.DataFrame(
                    {name: [label] * count for name, label in labels.items()} | {"replication": range(count)} | columns
                )
            )
        return pandas.concat(frames, ignore_index=True).astype({"status": "Int64"}) if frames else pandas.DataFrame()

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Any:
        return np.array([row[column] for row in self.rows])

    def __repr__(self) -> str:
        return aligned(self._columns, (list(row.values()) for row in self.rows), digits=4)

    def where(self, **wanted: Any) -> "Table":
        """The rows that have the given values."""
        rows = tuple(row for row in self.rows if all(row[key] == value for key, value in wanted.items()))
        if self._draws is None:
            return Table(rows)
        return Table(
            rows,
            tuple(
                cell for cell in self._draws if all(cell[0].get(key, value) == value for key, value in wanted.items())
            ),
        )

    def to_frame(self) -> Any:
        """A pandas DataFrame."""
        return require("pandas", "pandas").DataFrame(list(self.rows), columns=self._columns)

    def plot(self, measure: str | None = None, *, figure: Any = None) -> Any:
        """Draw a measure against n, with a line for each method and bars of two Monte Carlo errors. Returns the axes.

        There is a panel for each mean, across, and each noise, down. By default the table's first measure is drawn.
        `figure` is an empty matplotlib figure to draw on.
        """
        measures = self._distinct("measure")
        table = self.where(
            measure=checks.choice("measure", measures[0] if measure is None and measures else measure, measures)
        )
        measure = table.rows[0]["measure"]
        noises, means, methods, lengths = map(table._distinct, ("noise", "mean", "method", "n"))
        size = (1.5 + 3.2 * len(means), 1 + 2.4 * len(noises))
        figure = figure or require("matplotlib.pyplot", "plot").figure(layout="constrained", figsize=size)
        axes = figure.subplots(len(noises), len(means), sharex=True, sharey="row", squeeze=False)
        for ax, (noise, mean) in zip(axes.flat, itertools.product(noises, means), strict=True):
            for colour, method in enumerate(methods):
                rows = [
                    row for row in table.rows if (row.get("noise"), row["mean"], row["method"]) == (noise, mean, method)
                ]
                n, values, errors = (
                    np.array(sorted((row["n"], row["value"], row["error"]) for row in rows)).reshape(-1, 3).T
                )
                ax.errorbar(n, values, 2 * errors, color=f"C{colour}", marker="o", capsize=3, label=plain_text(method))
            positive = measure in _POSITIVE and not (table["value"] <= 0).any()
            ax.set(xscale="log", yscale="log" if positive else "linear")
            ax.set_title(plain_text(mean if noise is None else f"{noise}, {mean}"), fontsize="medium")
            ax.set_xticks(lengths, [f"{n:,}" for n in lengths])
            ax.set_xticks([], minor=True)
        for ax in axes[-1]:
            ax.set_xlabel("n")
        for ax in axes[:, 0]:
            ax.set_ylabel(measure)
        axes[0, 0].legend()
        return axes

    def _distinct(self, column: str) -> list[Any]:
        return list(dict.fromkeys(row.get(column) for row in self.rows))
