"""The input layer: whatever the user holds becomes a `Panel`."""

from collections.abc import Hashable
from typing import Any, TypedDict

import numpy as np

from tdfast._panel.arrays import array_panel, checked_axis, with_chains
from tdfast._panel.frames import frame_panel, is_frame
from tdfast._panel.labelled_arrays import xarray_panel
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Panel, Ragged
from tdfast._support.extras import is_instance


class FrameOptions(TypedDict, total=False):
    """The columns or index levels of a frame that name the series, hold their values, and order them."""

    by: Hashable | list[Any]
    value: Hashable | list[Any]
    time: Hashable


def _as_chains(panel: Panel, axis: Any, chain_axis: Any) -> Panel:
    """All the series of a frame, as the chains of one parameter."""
    if len(panel.labels.shape) != 1 or checked_axis(chain_axis, 2, "chain_axis") == (axis in (1, -1, "columns")):
        raise ValueError(f"chain_axis must be the axis of a frame's series, got {chain_axis!r}")
    values = panel.values
    if isinstance(values, Ragged):
        lengths, values = np.diff(values.bounds), np.full((*panel.labels.shape, panel.length), np.nan)
        values[np.arange(panel.length) < lengths[:, None]] = panel.values.values
    return with_chains(Panel(values, Labels(panel.labels.shape), panel.length), 0)


def as_panel(x: Any, axis: Any, options: Any, chain_axis: Any = None) -> Panel:
    """Read `x`, taking the `FrameOptions` out of `options`. With a `chain_axis`, each series is several chains."""
    by, value, time = options.pop("by", None), options.pop("value", None), options.pop("time", None)
    if isinstance(x, Panel) or is_frame(x):  # a panel comes from the command line
        panel = x if isinstance(x, Panel) else frame_panel(x, axis, by, value, time)
        return panel if chain_axis is None else _as_chains(panel, axis, chain_axis)
    if not (by is None and value is None and time is None):
        raise TypeError(f"by, value and time name columns, so x must be a data frame, got {type(x).__name__}")
    if is_instance(x, "xarray", "DataArray", "Dataset", "DataTree"):
        return xarray_panel(x, axis, chain_axis)
    return array_panel(x, axis, chain_axis)
