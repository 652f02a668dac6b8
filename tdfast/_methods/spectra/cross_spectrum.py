"""The cross-spectral density of pairs of series."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.spectra.cross_result import CrossSpectrum
from tdfast._methods.spectra.cross_sums import cross_chunk
from tdfast._methods.spectra.frequencies import checked_grid
from tdfast._methods.spectra.lines import keeping_cycles
from tdfast._panel.labels import Labels
from tdfast._panel.pairs import (
    check_same_times,
    either_suspect,
    frame_options,
    is_single,
    naming_panel,
    on_shared_times,
    read_as,
)
from tdfast._panel.panel import Layout, Ragged
from tdfast._pipeline import batch
from tdfast._pipeline.loading import most_rows
from tdfast._pipeline.plan import with_shared_sequence
from tdfast._run.chunks import Task, run_chunks
from tdfast._run.gridding import Laid, aligned_on_grid
from tdfast._run.rows import copy_values, read_only
from tdfast._support.extras import require
from tdfast._support.kinds import Axis, NanPolicy

if TYPE_CHECKING:
    from typing_extensions import Unpack


__all__ = ["CrossSpectrum", "cross_spectrum"]
_READING = ("by", "value", "time", "calendar")


def _job(
    plans: tuple[kit.Plan, kit.Plan],
    cycles: Floats,
    grid: Floats,
    layout: Layout | None,
    rows: kit.Rows,
    given: Integers | None,
    how: kit.Execution,
) -> kit.Fields:
    """Each row holds x and then y."""
    n = rows.longest // 2
    length = n if layout is None else int(np.max(np.asarray(layout.slots))) + 1
    fields: kit.Fields = {
        "density": np.empty((rows.count, len(cycles)), complex),
        "coherence": np.empty((rows.count, len(cycles))),
        "bandwidth": np.empty(rows.count, np.float64 if plans[1].spec.fractional else np.int64),
        "nobs": np.empty(rows.count, np.int64),
        "status": np.empty(rows.count, np.int64),
    }

    def start_task(size: int) -> Task:
        first, last = (kit.Stages(plan, length, 2 * size) for plan in plans)

        def task(part: slice, raw: Floats, bounds: Integers) -> None:
            pairs = raw[: (part.stop - part.start) * 2 * n].reshape(-1, 2, n)
            values = np.where(np.isnan(pairs).any(axis=1, keepdims=True), np.nan, pairs).reshape(-1, n)
            refused = np.zeros(len(values), bool)
            if layout is not None:
                values, refused = aligned_on_grid(values, layout)
            loaded = first.load(read_only(values.ravel()), np.arange(len(values) + 1) * length, len(values))
            loaded.series["status"][refused] = records.GAP
            with np.errstate(all="ignore"):  # a pair without an estimate holds anything
                found = cross_chunk(first, last, loaded, cycles, grid, None if given is None else given[part])
            for name, field in found.items():
                fields[name][part] = field * grid[3, : len(cycles)] if name == "density" else field

        return task

    work = 4 * (length + 200) * batch.SEARCH_PASSES + 64 * len(cycles)
    run_chunks(rows, work, most_rows(8 * max(length, len(cycles))), how, start_task)
    return {**fields, "phase": np.where(np.isnan(fields["coherence"]), np.nan, np.angle(fields["density"]))}


def _padded(panel: kit.Panel) -> kit.Panel:
    """Series that have times of their own, as rows of one array that are on their grids."""
    if not isinstance(panel.values, Ragged):
        return panel
    rows = kit.Rows(panel.values, panel.length)
    if panel.layout is not None and panel.slots is not None:
        rows = Laid(rows, panel.layout._replace(nan_policy="pairwise")).rows
    values = np.full((rows.count, rows.longest), np.nan)
    values[np.arange(rows.longest) < np.diff(rows.values.bounds)[:, None]] = rows.values.values
    return panel._replace(values=values, length=rows.longest, layout=None)


def _side_by_side(x: kit.Panel, y: kit.Panel) -> kit.Panel:
    """A panel whose rows hold x and then y."""
    leading = naming_panel(x, y)
    shape, lazy = (*leading.labels.shape, x.length), x.lazy or y.lazy
    parts = [each.values if each.labels.shape == shape[:-1] else each.values.reshape(-1) for each in (x, y)]
    if lazy:
        array = require("dask.array", "dask")
        parts = [array.ma.filled(array.asanyarray(part).astype(float), np.nan) for part in parts]
        values = array.concatenate([array.broadcast_to(part, shape) for part in parts], axis=-1)
    else:
        values = np.empty((*shape[:-1], 2 * x.length))
        for half, part in zip(np.split(values, 2, axis=-1), parts, strict=True):
            copy_values(half, part)
    return kit.Panel(values, leading.labels, 2 * x.length, lazy, suspect=either_suspect(x, y, shape[:-1]))


@kit.takes(kit.Options)
def cross_spectrum(
    x: object,
    y: object,
    frequencies: ArrayLike | None = None,
    *,
    fs: float = 1.0,
    scaling: Literal["angular", "density"] = "angular",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> CrossSpectrum:
    """The cross-spectral density, coherence and phase of pairs of series, robust to means that drift and jump.

    Parameters
    ----------
    x, y : array_like, data frame, DataArray or Dask array
        Series that are paired by position, or a single series and many. They must have the same times, and a time that
        is missing in one of a pair is a gap in both.
    frequencies, fs, scaling
        As for `spectrum`. With "density" the result is that of `scipy.signal.csd`.
    axis, nan_policy, workers, progress, **options
        As for `spectrum`. A pilot's bandwidth is the wider of the two series' own.

    Returns
    -------
    CrossSpectrum

    Notes
    -----
    The density is sum_k cov(x_t, y_(t+k)) exp(-i k w) / (2 pi), so the phase is negative where y follows x. With a
    named bandwidth, that of a series with itself is its `spectrum`.

    By default each series loses its fitted trend and steps but not its cycles, and is prewhitened by its own filter.
    Parzen's kernel is then applied without differencing, centred on any delay between the two.

    Examples
    --------
    >>> source, noise = np.random.default_rng(0).standard_normal((2, 20_000))
    >>> drift = np.linspace(0, 30, 20_000)
    >>> result = td.cross_spectrum(source + drift, np.roll(source, 2) + noise + drift, [0.1])
    >>> result.coherence.round(1).tolist(), (result.phase / (2 * np.pi * 0.1)).round().tolist()
    ([0.5], [-2.0])
    """
    points, fs, grid = checked_grid(frequencies, fs, scaling)
    own = [frame_options(each, dict(options), _READING[:3]) for each in (x, y)]
    first, second = (
        read_as(name, each, 0 if is_single(each) else axis, read, nan_policy, kit.Uneven.SPECTRUM)
        for name, each, read in zip("xy", (x, y), own, strict=True)
    )
    check_same_times(first, second)
    dated, chosen = (second, own[1]) if first.layout is None else (first, own[0])
    first, second = (_padded(on_shared_times(each)) for each in (first, second))
    layout = next((each.layout for each in (first, second) if each.slots is not None), None)

    spec = kit.specify(chosen, 0, dated.nan_policy, keeps_peaks=True)
    cyclic = keeping_cycles(spec)
    preparing = kit.make_plan(
        with_shared_sequence(cyclic), integrated=True, keep_seasons=cyclic != spec, fill_gaps=False
    )
    if spec.automatic and not chosen.keys() & {"differencing", "order", "sequence"}:
        shaping: dict[str, Any] = {} if chosen.keys() & {"kernel", "q"} else {"kernel": "parzen"}
        spec = kit.specify({**chosen, **shaping, "differencing": "none"}, 0, dated.nan_policy, keeps_peaks=True)
    plans = preparing, kit.make_plan(with_shared_sequence(spec))
    if first.length < plans[0].least_length:
        raise ValueError(
            f"x and y must have at least n = {plans[0].least_length:,} values for these options, got {first.length:,}"
        )
    job = functools.partial(_job, plans, points / fs, grid, layout)
    both = _side_by_side(first, second)._replace(nan_policy=nan_policy)
    fields = kit.run_plan(both, plans[1], job, chosen, workers, progress, width=len(points))
    labelled = CrossSpectrum._label_all(both.labels, fields, kit.Coordinate("frequency", points))
    return CrossSpectrum(frequencies=points, fs=fs, scaling=scaling, **labelled)


METHOD = kit.Method(
    cross_spectrum,
    CrossSpectrum,
    kit.Options,
    kit.Command(
        "cross-spectrum",
        "The cross-spectrum, coherence and phase of one series with each other.",
        (kit.Flag("--x", "The series that the others are compared with; default the first."),),
        paired=lambda x, y, **options: cross_spectrum(x._replace(values=x.values[0], labels=Labels(())), y, **options),
    ),
    on_panel=lambda x, **options: cross_spectrum(x, x, **options),
)
