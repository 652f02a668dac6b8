"""The input layer: whatever the user holds becomes a `Panel`."""

from typing import Any, TypedDict

from tdfast._panel.arrays import array_panel, xarray_panel
from tdfast._panel.frames import frame_panel, is_frame
from tdfast._panel.panel import Panel
from tdfast._support.extras import is_instance


class FrameOptions(TypedDict, total=False):
    """The columns of a frame that name the series, hold their values, and order them."""

    by: Any
    value: Any
    time: Any


def as_panel(x: Any, axis: Any, options: Any) -> Panel:
    """Read `x`, taking the `FrameOptions` out of `options`."""
    by, value, time = options.pop("by", None), options.pop("value", None), options.pop("time", None)
    if isinstance(x, Panel):  # from the command line
        return x
    if is_frame(x):
        return frame_panel(x, axis, by, value, time)
    if not (by is None and value is None and time is None):
        raise TypeError(f"by, value and time name columns, so x must be a data frame, got {type(x).__name__}")
    if is_instance(x, "xarray", "DataArray", "Dataset"):
        return xarray_panel(x, axis)
    return array_panel(x, axis)
