"""The result of `shared_changes`."""

import math
from typing import Any, ClassVar, Generic

import numpy as np
from numpy.typing import NDArray

from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._results import drawing
from tdfast._results.base import STATUS_NAMES
from tdfast._run.advice import DIFFERENCE, USUAL_GUIDE, Guide
from tdfast._support.kinds import Curve, Real, Whole
from tdfast._support.text import aligned

_BY_CHANGE = ("sizes", "stderr", "moved")
_ROWS_SHOWN = 10


@kit.result_class
class SharedChanges(kit.Result[Real, Whole], Generic[Real, Whole, Curve]):
    """The result of `shared_changes`. `to_frame` lists the changes.

    Attributes
    ----------
    position, pvalue, affected
        For each change: the index in x of the first value after it, its p-value, which allows for the search over all
        times, and how many series moved. A p-value below 0.01 is extrapolated, and is only a guide.
    sizes, stderr, moved
        With a row for each change and the series after it: each one's step, its standard error, and whether that is
        significant, with the share of false discoveries held at `level`. They ignore that the time was selected.
    nobs, status
        One value a series.
    level : float
        As given.
    """

    position: Integers
    pvalue: Floats
    affected: Integers
    sizes: Curve
    stderr: Curve
    moved: Curve
    level: float
    _timeline: kit.Timeline

    _shown = ("nobs", "status")
    _columns = (*_BY_CHANGE, *_shown)
    _guide: ClassVar[Guide] = {
        **USUAL_GUIDE,
        kit.Status.PERSISTENT: kit.Advice(
            "too persistent for its length, so only its clear steps were counted, and its sizes are rough",
            "the changes hold without it",
            f"{DIFFERENCE} for changes of its drift",
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "mean and noise could not be told apart, so its sizes are rough", "td.decompose shows the fit"
        ),
    }

    def _along(self, name: str) -> bool:
        return name in _BY_CHANGE

    def _coordinate(self) -> kit.Coordinate:
        return kit.Coordinate("change", np.arange(len(self.position)))

    def _by_series(self, name: str) -> NDArray[Any]:
        return np.asarray(self._plain(name)).reshape(math.prod(self._labels.shape), len(self.position))

    def _listed(self) -> dict[str, Any]:
        time = self._timeline.at(0, self.position)
        return {"position": self.position, "time": time, "pvalue": self.pvalue, "affected": self.affected}

    def to_frame(self) -> Any:
        """A table with a row for each change: its `position`, that one's label as `time`, `pvalue` and `affected`."""
        return self._labels.frame(self._listed())

    def _variables(self) -> dict[str, Any]:
        return super()._variables() | {f"change_{name}": ("change", each) for name, each in self._listed().items()}

    def _pairs(self) -> tuple[Any, Any]:
        """Of a change and a series that moved. A change in which no one series stands out keeps its likeliest."""
        shown = self._by_series("moved").astype(bool)
        scores = np.nan_to_num(np.abs(self._by_series("sizes") / self._by_series("stderr")))
        if shown.size:
            shown[scores.argmax(axis=0), np.arange(len(self.position))] = True
        changes, series = np.nonzero(shown.T)
        return changes, series

    def _owners(self) -> Any:
        return self._pairs()[1]

    def _written(self, adjusted: bool) -> dict[str, Any]:
        changes, series = self._pairs()
        columns = {name: np.asarray(each)[changes] for name, each in self._listed().items()}
        sizes, errors = (self._by_series(name)[series, changes] for name in ("sizes", "stderr"))
        return columns | {
            "size": sizes,
            "stderr": errors,
            "status": STATUS_NAMES[np.ravel(self._plain("status")).astype(int)][series],
        }

    def plot(self, ax: Any = None) -> Any:
        """Draw a mark for each series that moved at each change, coloured by its size in standard errors."""
        ax = drawing.axes(ax)
        times = drawing.plotted_times(self._timeline.of(0))
        series, changes = np.nonzero(self._by_series("moved"))
        scores = (self._by_series("sizes") / self._by_series("stderr"))[series, changes]
        count = math.prod(self._labels.shape)
        for position in self.position:
            ax.axvline(times[position], color="0.8", zorder=0)
        reach = np.quantile(np.abs(scores), 0.9) if scores.size else 1.0
        size = float(np.clip(3000 / max(count, 1), 6, 60))
        places = times[self.position[changes]]
        marks = ax.scatter(
            places, series, size, scores, marker="s", cmap="RdBu_r", vmin=-reach, vmax=reach, linewidths=0
        )
        ax.figure.colorbar(marks, ax=ax, label="step, in standard errors", extend="both")
        drawing.name_rows(self, ax, count)
        drawing.label_time(ax, self._timeline.name, times)
        ax.set_xlim(times.min(), times.max())
        return ax

    def __repr__(self) -> str:
        count = len(self.position)
        heading = (
            f"SharedChanges of {math.prod(self._labels.shape):,} series: {count or 'none'} at level {self.level:g}"
        )
        table = {name: list(column[:_ROWS_SHOWN]) for name, column in self._listed().items()}
        rows = "\n" + aligned(list(table), zip(*table.values(), strict=True), digits=2) if count else ""
        return heading + rows + ("\n..." if count > _ROWS_SHOWN else "") + self._flags()
