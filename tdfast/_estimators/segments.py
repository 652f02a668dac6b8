"""A series as straight pieces."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from kernels_jit.records import Floats, Integers
from kernels_jit.statistics.pieces import PIECE, SHORTEST_PIECE, PieceWork, piece_rows
from tdfast._engine.chunks import Execution, Task, run_chunks
from tdfast._engine.gridding import Timed
from tdfast._engine.keywords import Running
from tdfast._engine.lazy import Fields
from tdfast._engine.option_help import takes
from tdfast._engine.options import check_names, specify
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.rows import Rows
from tdfast._engine.run import run
from tdfast._engine.stages import Stages, most_rows
from tdfast._panel import FrameOptions, as_panel
from tdfast._results.base import labelled_fields
from tdfast._results.pieces import PIECE_COLUMNS, Segments
from tdfast._results.sample import sample_of
from tdfast._support import checks
from tdfast._support.kinds import Axis, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_PIECES = 200


class _Keywords(FrameOptions, Running, total=False):
    pass


def _table(source: Source, row: int, pieces: Any) -> Floats:
    """One series' `PIECE_COLUMNS`, in the input's positions and units."""
    series = source.loaded.series[row]
    rows = np.full(len(pieces), row)
    starts = source.positions(rows, pieces["start"])
    stops = np.append(starts[1:], source.positions(rows, pieces["stop"] - 1)[-1] + 1)
    levels = pieces["level"] * series["scale"] + series["mean"]
    return np.column_stack([starts, stops, levels, pieces["slope"] * series["scale"]])


def _job(plan: Plan, wanted: int, rows: Rows, given: Integers | None, how: Execution) -> Fields:
    n = rows.longest
    tables = np.empty(rows.count, object)
    fields = {name: np.empty(rows.count, np.int64) for name in ("count", "nobs", "status")}
    means = np.empty(rows.count)

    def start_task(size: int) -> Task:
        stages = Stages(plan, n, size)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            loaded = stages.load(raw, bounds, part.stop - part.start)
            counts = fields["count"][part]
            pieces = stages.table("pieces", len(counts), PIECE, n // SHORTEST_PIECE + 1)
            piece_rows(*loaded, wanted, stages.work(PieceWork, n, wanted), counts, pieces)
            fields["nobs"][part] = loaded.series["nobs"]
            fields["status"][part] = loaded.series["status"]
            means[part] = loaded.series["mean"]
            for row in np.flatnonzero(counts).tolist():
                tables[part.start + row] = _table(Source(part, raw, bounds, loaded), row, pieces[row, : counts[row]])

        return task

    run_chunks(rows, 4 * n * min(n, 2000) * max(wanted, 1), most_rows(n), how, start_task)
    rows.warn_of_fill_values(means)
    return {"tables": tables, **fields}


@overload
def segments(x: Numbers, count: int | None = None, **options: Unpack[_Keywords]) -> Segments[Reals, Wholes]: ...
@overload
def segments(x: object, count: int | None = None, **options: Unpack[_Keywords]) -> Segments: ...
@takes(FrameOptions)
def segments(
    x: object,
    count: int | None = None,
    *,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[FrameOptions],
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
    panel = as_panel(x, axis, options, nan_policy)
    check_names(options, frozenset(FrameOptions.__annotations__))
    wanted = 0 if count is None else checks.integer("count", count, 1, MAX_PIECES)
    plan = make_plan(specify({"bandwidth": 1, "differencing": "none"}, 0, panel.nan_policy))
    plan = plan._replace(least_length=SHORTEST_PIECE * max(wanted, 1))
    fields = run(
        panel,
        plan,
        functools.partial(_job, plan, wanted),
        None,
        workers,
        progress,
        at_once=True,
        timed=Timed(columns=2),
    )
    tables = [table for table in fields.pop("tables").flat if table is not None]
    pieces = np.concatenate([np.empty((0, len(PIECE_COLUMNS))), *tables])
    return Segments(
        _pieces=pieces,
        _closed=panel.nan_policy == "omit",
        _timeline=panel.times,
        _sample=sample_of(panel),
        **labelled_fields(panel.labels, fields),
    )
