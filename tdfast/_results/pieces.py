"""The result that describes series by straight pieces."""

import dataclasses
from typing import Any

from kernels_jit.records import Floats
from tdfast._results import mean_drawing
from tdfast._results.listings import Listing
from tdfast._support.kinds import Real, Whole

PIECE_COLUMNS = ("start", "stop", "level", "slope")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Segments(Listing[Real, Whole]):
    """The result of `segments`. `to_frame` lists the pieces; the fields have one value a series.

    Attributes
    ----------
    count
        How many pieces the series has.
    nobs
        How many values were present.
    status
        A `Status`.
    """

    _pieces: Floats
    _closed: bool  # whether a slope is per value present, as the gaps were closed

    _row = "piece"
    _shown = ("count", "nobs", "status")
    _columns = _shown

    def _listed(self) -> dict[str, Any]:
        start, stop = self._pieces[:, :2].T.astype(int)
        time = self._timeline.at(self._owners(), start)
        return {"start": start, "stop": stop, "time": time, "level": self._pieces[:, 2], "slope": self._pieces[:, 3]}

    def to_frame(self) -> Any:
        """A table with a row for each piece: polars for polars input, and otherwise pandas.

        `series` names the series. The piece is x[start:stop], and `time` is the label of its start. Its line has that
        `level` there, and rises by `slope` for each step of time. If x is not in the order of its times, `start` is the
        piece's earliest value and `stop` the next piece's.
        """
        return super().to_frame()

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their pieces, or for more a mark at each break. Returns the axes."""
        return mean_drawing.segments(self, ax)
