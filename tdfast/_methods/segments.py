"""A series as straight pieces."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit.records import Floats
from kernels_jit.statistics.pieces import PIECE, SHORTEST_PIECE, PieceWork, piece_rows
from tdfast._methods import kit
from tdfast._panel.calendar import NAN_POLICIES
from tdfast._pipeline.loading import Buffers, each_loaded
from tdfast._results import drawing
from tdfast._results.listings import Listing, joined_tables
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


MAX_PIECES = 200

PIECE_COLUMNS = ("start", "stop", "level", "slope")


class _Keywords(kit.FrameOptions, kit.Running, total=False):
    pass


def _picture(result: Any, ax: Any) -> Any:
    """Each series under its pieces; or a mark at each break of many series."""
    ax = drawing.axes(ax)
    owners = result._owners()
    pieces = result._listed()
    if not result._sample:
        return drawing.marks_of_many(result, ax, {"new piece": ("o", np.diff(owners, prepend=-1) == 0)}, pieces["time"])
    for i, line, times, colour in drawing.each_series(result, ax):
        for j in np.flatnonzero(owners == i):
            places = np.arange(*result._sample[i].rank([pieces["start"][j], pieces["stop"][j]]))
            places = places[~np.isnan(line.values[places])]
            steps = np.arange(len(places)) if result._closed else line.slots[places]
            ax.plot(times[places], pieces["level"][j] + pieces["slope"][j] * (steps - steps[0]), color=colour)
    return ax


@kit.result_class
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
        return _picture(self, ax)


def _table(source: kit.Source, row: int, pieces: Any) -> Floats:
    """One series' `PIECE_COLUMNS`, in the input's positions and units."""
    series = source.loaded.series[row]
    rows = np.full(len(pieces), row)
    starts = source.positions(rows, pieces["start"])
    stops = np.append(starts[1:], source.positions(rows, pieces["stop"] - 1)[-1] + 1)
    levels = pieces["level"] * series["scale"] + series["mean"]
    return np.column_stack([starts, stops, levels, pieces["slope"] * series["scale"]])


def _job(nan_policy: str, wanted: int, rows: kit.Rows, given: None, how: kit.Execution) -> kit.Fields:
    n = rows.longest
    tables = np.empty(rows.count, object)
    counts = np.empty(rows.count, np.int64)
    statuses = np.empty(rows.count, np.int64)

    def step(buffers: Buffers, source: kit.Source) -> None:
        own = counts[source.part]
        pieces = buffers.table("pieces", len(own), PIECE, n // SHORTEST_PIECE + 1)
        piece_rows(*source.loaded, wanted, buffers.work(PieceWork, n, wanted), own, pieces)
        statuses[source.part] = source.loaded.series["status"]
        for row in np.flatnonzero(own).tolist():
            tables[source.part.start + row] = _table(source, row, pieces[row, : own[row]])

    start = functools.partial(Buffers, nan_policy, SHORTEST_PIECE * max(wanted, 1))
    loaded = each_loaded(rows, start, step, 4 * n * min(n, 2000) * max(wanted, 1), how)
    return {"tables": tables, "count": counts, "nobs": loaded["nobs"], "status": statuses}


@overload
def segments(x: Numbers, count: int | None = None, **options: Unpack[_Keywords]) -> Segments[Reals, Wholes]: ...


@overload
def segments(x: object, count: int | None = None, **options: Unpack[_Keywords]) -> Segments: ...


@kit.takes(kit.FrameOptions)
def segments(
    x: object,
    count: int | None = None,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.FrameOptions],
) -> Segments:
    """The straight pieces that a person would draw through each series.

    This is a description, not a test: a random walk has pieces too. `change_points` says which changes are more than
    the noise explains.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress
        As for `lrv`. A Dask array is computed, block by block.
    count : int, optional
        How many pieces, up to 200. By default as many as stand out from the rest of the series' movement.

    Returns
    -------
    Segments

    Notes
    -----
    The pieces have at least three values each, and need not join. They minimise the squared residuals plus, for each,
    3 log n times the larger of the residuals' variance and a tenth of the series'. The minimum is exact up to 2,048
    values. A longer series is cut among that many evenly spread times, and each cut is then moved to its best time.

    Examples
    --------
    >>> x = np.interp(np.arange(300), [0, 100, 299], [0, 50, -50]) + 40 * (np.arange(300) >= 100)
    >>> td.segments(x).to_frame()[["start", "stop", "slope"]].round(1).to_numpy().tolist()
    [[0.0, 100.0, 0.5], [100.0, 300.0, -0.5]]
    """
    panel = kit.as_panel(x, axis, options, nan_policy)
    kit.check_names(options, frozenset(kit.FrameOptions.__annotations__))
    wanted = 0 if count is None else checks.integer("count", count, 1, MAX_PIECES)
    job = functools.partial(_job, checks.choice("nan_policy", panel.nan_policy, NAN_POLICIES), wanted)
    least = SHORTEST_PIECE * max(wanted, 1)
    fields = kit.run(panel, job, workers, progress, least=least, at_once=True, timed=kit.Timed(columns=2))
    pieces = joined_tables(fields.pop("tables"), len(PIECE_COLUMNS))
    return Segments(
        _pieces=pieces,
        _closed=panel.nan_policy == "omit",
        _timeline=panel.times,
        _sample=kit.sample_of(panel),
        **kit.labelled_fields(panel.labels, fields),
    )


METHOD = kit.Method(
    segments,
    Segments,
    kit.FrameOptions,
    kit.Command(
        "segments",
        "The straight pieces that describe each series: a row for each.",
        (kit.Flag("--count", "How many pieces; default chosen.", int),),
    ),
)
