"""The input layer: whatever the user holds becomes a `Panel`."""

from collections.abc import Hashable
from typing import Any, Literal, TypedDict

import numpy as np

from tdfast._panel.arrays import array_panel, checked_axis, with_chains
from tdfast._panel.calendar import Uneven, counted_periods, is_named_period, with_calendar
from tdfast._panel.frames import frame_panel, is_frame
from tdfast._panel.labelled_arrays import xarray_panel
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel, Ragged
from tdfast._support.extras import is_instance


class FrameOptions(TypedDict, total=False):
    """The columns or index levels of a frame that name the series, hold their values, and order them.

    `calendar` says whether the values are laid on the regular grid of their times.
    """

    by: Hashable | list[Any]
    value: Hashable | list[Any]
    time: Hashable
    calendar: bool | Literal["auto"]


def _as_chains(panel: Panel, axis: Any, chain_axis: Any) -> Panel:
    """All the series of a frame, as the chains of one parameter."""
    if len(panel.labels.shape) != 1 or checked_axis(chain_axis, 2, "chain_axis") == (axis in (1, -1, "columns")):
        raise ValueError(f"chain_axis must be the axis of a frame's series, got {chain_axis!r}")
    values = panel.values
    if isinstance(values, Ragged):
        lengths, values = np.diff(values.bounds), np.full((*panel.labels.shape, panel.length), np.nan)
        values[np.arange(panel.length) < lengths[:, None]] = panel.values.values
    chained = with_chains(Panel(values, Labels(panel.labels.shape), panel.length), 0)
    return chained._replace(clock=panel.clock, suspect=None if panel.suspect is None else panel.suspect.any())


def read_panel(x: Any, axis: Any, options: Any, chain_axis: Any = None) -> Panel:
    """Read `x`, taking `by`, `value` and `time` out of `options`. A `chain_axis` makes each series several chains."""
    by, value, time = options.pop("by", None), options.pop("value", None), options.pop("time", None)
    if isinstance(x, Panel) or is_frame(x):  # a panel comes from the command line
        panel = x if isinstance(x, Panel) else frame_panel(x, axis, by, value, time)
        return panel if chain_axis is None else _as_chains(panel, axis, chain_axis)
    if not (by is None and value is None and time is None):
        raise TypeError(f"by, value and time name columns, so x must be a data frame, got {type(x).__name__}")
    if type(x) is not np.ndarray and is_instance(x, "xarray", "DataArray", "Dataset", "DataTree"):
        return xarray_panel(x, axis, chain_axis)
    return array_panel(x, axis, chain_axis)


def is_automatic(options: Any) -> bool:
    """Whether the options leave the bandwidth to the automatic estimator."""
    bandwidth = options.get("bandwidth", "auto")
    return isinstance(bandwidth, str) and bandwidth == "auto" and options.get("max_dependence") is None


def as_panel(
    x: Any,
    axis: Any,
    options: Any,
    nan_policy: str,
    chain_axis: Any = None,
    dated: bool | None = None,
    uneven: Uneven = Uneven.WARN,
) -> Panel:
    """`read_panel`, on its calendar. That takes all `FrameOptions` out of `options`, and counts any named period.

    Left to itself the calendar is on for the automatic estimator or a named period, unless `dated` says otherwise.
    """
    panel = read_panel(x, axis, options, chain_axis)
    named = "period" in options and is_named_period(options["period"])
    wanted = (named or is_automatic(options)) if dated is None else dated
    if uneven is Uneven.TRUE_TIME and not is_automatic(options):
        uneven = Uneven.WITHOUT_GRID
    panel = with_calendar(panel, options.pop("calendar", "auto"), wanted, nan_policy, uneven)
    if named and panel.true_time:
        periods = options["period"] if isinstance(options["period"], list | tuple) else [options["period"]]
        options["period"] = [each for each in periods if not is_named_period(each)] or None
        counted = counted_periods([each for each in periods if is_named_period(each)], panel)
        panel = panel._replace(layout=panel.true_time._replace(periods=tuple(counted)))
    elif named:
        options["period"] = counted_periods(options["period"], panel)
    return panel
