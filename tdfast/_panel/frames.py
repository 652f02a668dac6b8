"""Data frames: wide, with a column a series, or long, with a row an observation."""

from typing import Any

import numpy as np

from kernels_jit.records import Integers
from tdfast._panel.arrays import array_panel, checked_axis
from tdfast._panel.columns import Columns, is_plain, pandas_numbers
from tdfast._panel.labels import ColumnLabels, Labels, PandasLabels
from tdfast._panel.panel import Clock, Panel, Ragged
from tdfast._panel.timeline import LongTimeline, Timeline
from tdfast._panel.times import is_dated
from tdfast._panel.units import names_times
from tdfast._support.alerts import warn
from tdfast._support.extras import is_instance, require


def is_frame(x: Any) -> bool:
    """Whether `frame_panel` is the reader for `x`."""
    return type(x) is not np.ndarray and (
        is_instance(x, "pandas", "DataFrame", "Series")
        or is_instance(x, "polars", "DataFrame", "LazyFrame", "Series")
        or is_instance(x, "pyarrow", "Table")
    )


def _clock_of(index: Any) -> Clock | None:
    """The times of a pandas index, with a warning if it stacks several series."""
    if index.nlevels == 1:
        dated = index.dtype.kind in "mM" or is_dated(np.asarray(index[:1]))
        counted = index.dtype.kind in "iuf" and names_times(index.name)
        return Clock(index, "index", index.name) if dated or counted else None
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    timed = [level for level in levels if level.dtype.kind == "m" or is_dated(np.asarray(level[:1]))]
    # Without dates, only keys that are not numbers tell (site, step) from (year, month).
    keyed = any(level.dtype.kind not in "iuf" and 1 < level.nunique() < len(level) / 4 for level in levels[:1])
    restarts = any(not level.is_monotonic_increasing for level in timed) or (
        timed and timed[0].has_duplicates and keyed
    )
    stacked = (
        restarts or (timed and timed[0].has_duplicates and levels[-1].dtype.kind not in "iuf") or (keyed and not timed)
    )
    if stacked:
        warn(
            f"the index levels {list(index.names)} seem to stack several series, read as one: "
            "pass by and time, or for one regression on them all use td.panel_regression"
        )
    return Clock(timed[0], "index") if timed and not (stacked or timed[0].has_duplicates) else None


def _with_levels(x: Any, wanted: list[Any]) -> Any:
    """A pandas frame with the index levels that are `wanted` as columns too."""
    x = x.to_frame(name="value" if x.name is None else x.name) if x.ndim == 1 else x
    names = [name for name in x.index.names if name is not None and name in wanted and name not in x.columns]
    if names:
        x = x.copy(deep=False)
    for name in names:
        x.insert(x.shape[1], name, x.index.get_level_values(name))
    return x


def _series_columns(columns: Columns, taken: list[int]) -> list[int]:
    """The columns of numbers, with a warning for any other that looks like one."""
    others = [i for i in range(len(columns.names)) if i not in taken]
    chosen = [i for i in others if columns.is_numeric(i)]
    reasons = ((columns.names[i], columns.hidden_numbers(i)) for i in sorted(set(others) - set(chosen)))
    doubts = [f"column {name!r} {reason}" for name, reason in reasons if reason][:3]
    if columns.names and not chosen:
        raise TypeError("; ".join([f"x must have a column of real numbers, got only {columns.names[:10]}", *doubts]))
    if doubts:
        warn(f"{'; '.join(doubts)}; it was left out: convert it, or choose the series with value")
    return chosen


def _indexed(index: Any) -> Timeline:
    return Timeline(len(index), index.to_flat_index(), index.name, index)


def _series_panel(x: Any, axis: Any) -> Panel:
    if not is_instance(x, "pandas", "Series"):
        return array_panel(Columns(x.to_frame()).numbers(0), axis)
    labels = PandasLabels(require("pandas", "pandas").Index([x.name], tupleize_cols=False), single=True)
    return array_panel(pandas_numbers(x, "x"), axis)._replace(
        labels=labels, timeline=_indexed(x.index), clock=_clock_of(x.index)
    )


def _pandas_panel(axes: list[Any], values: Any, axis: int) -> Panel:
    return array_panel(values, axis)._replace(
        labels=PandasLabels(axes[1 - axis], axis), timeline=_indexed(axes[axis]), clock=_clock_of(axes[axis])
    )


def _time_order(columns: Columns, time: int, groups: Any, bounds: Integers | None) -> tuple[Any, Clock]:
    """The rows in the order of group and time, and their times."""
    times, name = columns.times(time), columns.names[time]
    order = np.lexsort((times, groups))
    times, groups = times[order], groups[order]
    repeated = np.flatnonzero((times[1:] == times[:-1]) & (groups[1:] == groups[:-1]))
    if repeated.size:
        raise ValueError(f"time column {name!r} must not repeat within a series, got duplicate {times[repeated[0]]}")
    kept = columns.labels(time)[order] if columns.is_pandas and columns.is_date(time) else times
    return order, Clock(kept, f"column {name!r}", name, bounds)


def _wide_panel(columns: Columns, axis: int, chosen: list[int], time: list[int]) -> Panel:
    values, order, timeline = columns.matrix(chosen), slice(None), None
    clock = None
    dates = time or [position for position in range(len(columns.names)) if columns.is_date(position)]
    if time:
        order, clock = _time_order(columns, time[0], np.zeros(len(columns.frame)), None)
    if len(dates) == 1 and axis == 0 and not columns.series(dates[0]).is_null().any():
        if not time:
            times = columns.labels(dates[0]) if columns.is_pandas else columns.times(dates[0])
            clock = Clock(times, f"column {columns.names[dates[0]]!r}")
        index = columns.native.index[order] if columns.is_pandas else None
        timeline = Timeline(
            values.shape[1], columns.labels(dates[0])[order], columns.names[dates[0]], index, columns.zone(dates[0])
        )
    if columns.is_pandas and not time:
        panel = _pandas_panel([columns.native.index, columns.native.columns[chosen]], values.T, axis)
        return panel._replace(timeline=timeline or panel.timeline, clock=clock or panel.clock)
    if axis:
        return array_panel(values.T, 1)
    names = {"series": [columns.names[position] for position in chosen]}
    labels = PandasLabels(columns.native.columns[chosen]) if columns.is_pandas else ColumnLabels(names, columns.backend)
    return Panel(values[:, order], labels, values.shape[1], timeline=timeline, clock=clock)


def _groups(columns: Columns, by: list[int]) -> tuple[Any, Labels]:
    """The number of each row's series, in the sorted order of the keys, and their labels."""
    names = [columns.names[position] for position in by]
    if any(columns.series(position).is_null().any() for position in by):
        raise ValueError(f"by must name columns with no missing values, got {names}")
    if columns.is_pandas:
        grouped = columns.native.groupby([columns.native.iloc[:, position] for position in by], observed=True)
        return grouped.ngroup().to_numpy(), PandasLabels(grouped.size().index)
    rows = require("narwhals", "polars").from_dict({f"key {position}": columns.key(position) for position in by})
    keys = rows.unique().sort(rows.columns)
    numbered = rows.with_row_index("row").join(keys.with_row_index("group"), on=rows.columns).sort("row")
    named = dict(zip(names, keys.to_dict(as_series=False).values(), strict=True))
    return numbered["group"].to_numpy(), ColumnLabels(named, columns.backend)


def _long_panel(columns: Columns, by: list[int], chosen: list[int], time: list[int]) -> Panel:
    if len(chosen) != 1:
        raise ValueError(f"value must name one column when by is given, among {[columns.names[i] for i in chosen]}")
    groups, labels = _groups(columns, by)
    lengths = np.bincount(groups.astype(np.int64), minlength=labels.shape[0])
    bounds = np.r_[0, np.cumsum(lengths)]
    order, clock = _time_order(columns, time[0], groups, bounds) if time else (np.argsort(groups, kind="stable"), None)
    times, name = (columns.labels(time[0])[order], columns.names[time[0]]) if time else (None, None)
    timeline = LongTimeline(
        order, bounds, times, name, columns.native.index if columns.is_pandas else None, columns.backend
    )
    timeline.zone = columns.zone(time[0]) if time else None
    return Panel(
        Ragged(columns.numbers(chosen[0])[order], bounds), labels, timeline.length, timeline=timeline, clock=clock
    )


def frame_panel(x: Any, axis: Any, by: Any, value: Any, time: Any) -> Panel:
    """Read a frame. Its date and text columns are never series."""
    bare = by is None and value is None and time is None
    if is_instance(x, "pandas", "DataFrame", "Series") and not bare and (x.ndim == 2 or any(x.index.names)):
        x = _with_levels(x, [*(by if isinstance(by, list) else [by]), time])
    if type(x).__name__ == "Series" or is_instance(x, "pandas", "Series"):
        if not bare:
            raise TypeError("by, value and time name columns, so x must be a data frame, got a Series")
        return _series_panel(x, axis)
    axis = checked_axis({"index": 0, "columns": 1}.get(axis, axis), 2)
    if bare and is_instance(x, "pandas", "DataFrame") and all(map(is_plain, x.dtypes.unique())):
        return _pandas_panel(x.axes, x.to_numpy(), axis)
    if axis and (by is not None or time is not None):
        raise ValueError("axis must be 0 when by or time is given, got 1")
    columns = Columns(x)
    keys, chosen, times = columns.find("by", by), columns.find("value", value), columns.find("time", time)
    if len(times) > 1:
        raise ValueError(f"time must name one column, got {time!r}")
    chosen = _series_columns(columns, keys + times) if value is None else chosen
    return _long_panel(columns, keys, chosen, times) if keys else _wide_panel(columns, axis, chosen, times)


def long_columns(x: Any, by: Any, time: Any, named: dict[str, Any]) -> tuple[Any, Clock, Any, Labels]:
    """A long frame's rows as given: the number of each one's series, their times, and the columns of numbers.

    Those are `named` by some arguments, and lie a row each. The labels are for one result, named after the first.
    """
    if not is_frame(x) or type(x).__name__ == "Series":
        raise TypeError(f"frame must be a data frame, got {type(x).__name__}")
    if by is None or time is None or isinstance(time, list):
        raise ValueError(
            f"by must name the columns of the series and time the one of their times, got {by!r}, {time!r}"
        )
    if is_instance(x, "pandas", "DataFrame"):
        listed = [each if isinstance(each, list) else [each] for each in (by, time, *named.values())]
        x = _with_levels(x, [name for names in listed for name in names])
    columns = Columns(x)
    places = [place for argument, names in named.items() for place in columns.find(argument, names)]
    groups = _groups(columns, columns.find("by", by))[0].astype(np.int64)
    (timed,) = columns.find("time", time)
    _time_order(columns, timed, groups, None)
    name = columns.names[places[0]]
    labels: Labels = ColumnLabels({"series": [name]}, columns.backend)
    if columns.is_pandas:
        labels = PandasLabels(require("pandas", "pandas").Index([name], tupleize_cols=False), single=True)
    values = np.array([columns.numbers(place) for place in places])
    return groups, Clock(columns.times(timed), f"column {time!r}", time), values, labels
