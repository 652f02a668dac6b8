"""Two inputs that are read side by side, row for row."""

import contextlib
import math
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from tdfast._panel import as_panel
from tdfast._panel.calendar import Uneven
from tdfast._panel.frames import is_frame
from tdfast._panel.panel import Panel, Ragged
from tdfast._panel.timeline import LongTimeline, Timeline
from tdfast._panel.times import comparable


@contextlib.contextmanager
def named_as(name: str) -> Iterator[None]:
    """Make errors about x speak of an argument of another name."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("x must", f"{name} must")) from None


def read_as(
    name: str, x: Any, axis: Any, options: dict[str, Any], nan_policy: str, uneven: Uneven = Uneven.WARN
) -> Panel:
    """`as_panel` for an argument of that name."""
    with named_as(name):
        return as_panel(x, axis, options, nan_policy, uneven=uneven)


def is_single(x: Any) -> bool:
    """Whether it has one axis, so that `axis` can only be meant for the other input."""
    return len(np.shape(x[:1]) if isinstance(x, list | tuple) else getattr(x, "shape", ())) == 1


def naming_panel(x: Panel, y: Panel) -> Panel:
    """The one whose series name the pairs."""
    shapes = x.labels.shape, y.labels.shape
    if shapes[0] != shapes[1]:
        if 1 not in map(math.prod, shapes):
            raise ValueError(f"x and y must have series of one shape, or one a single series; got {shapes}")
        return max(x, y, key=lambda panel: (math.prod(panel.labels.shape) != 1, len(panel.labels.shape)))
    first, second = x.labels.all_names(), y.labels.all_names()
    if first is not None and second is not None and first != second and set(first) == set(second):
        raise ValueError("x and y must have their series in the same order, as they are paired by position")
    return y if x.timeline is None and y.timeline is not None else x


def either_suspect(x: Panel, y: Panel, shape: tuple[int, ...]) -> Any:
    """Which pairs hold a likely code for missing, or None."""
    suspects = [np.broadcast_to(each.suspect, shape) for each in (x, y) if each.suspect is not None]
    return np.any(suspects, axis=0) if suspects else None


def frame_options(x: Any, options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Those of the options that are for reading `x`. Rows that are sorted by `time` must be so in both inputs."""
    return {name: value for name, value in options.items() if name not in names or name == "time" or is_frame(x)}


def _times(panel: Panel) -> Any:
    """The labels of its rows, or None if they are positions."""
    if panel.timeline is None:
        return None
    coordinate = panel.timeline.coordinate()
    times = np.asarray(coordinate.values)
    if isinstance(panel.timeline, LongTimeline) and len(set(coordinate.counts)) == 1:
        each = times.reshape(len(coordinate.counts), -1)
        times = each[0] if (each == each[0]).all() else times
    return None if times.dtype.kind in "iu" and np.array_equal(times, np.arange(len(times))) else times


def check_same_times(x: Panel, y: Panel) -> None:
    """Refuse inputs whose rows cannot be paired by position."""
    if x.length != y.length:
        raise ValueError(f"x and y must have as many values in time, got {x.length:,} and {y.length:,}")
    first, second = _times(x), _times(y)
    numbered = [each is None and panel.timeline is not None for each, panel in ((first, x), (second, y))]
    if any(numbered):  # a default index beside a shuffled one is no less a mismatch, but beside dates it says nothing
        other = second if first is None else first
        first, second = np.arange(x.length), other if other is not None and other.dtype.kind in "iu" else None
    if first is None or second is None:
        return
    if first.dtype.kind != second.dtype.kind:
        first, second = first.astype(str), second.astype(str)
    if first.shape != second.shape or not (first == second).all():
        shown = " and ".join(reprlib.repr(times[:3].astype(str).tolist()) for times in (first, second))
        raise ValueError(f"x and y must have the same times in the same order, so align them first; they start {shown}")


def on_shared_times(panel: Panel) -> Panel:
    """A long frame's series as rows of one array, if they all have the same times; else the panel as it is."""
    values, count = panel.values, math.prod(panel.labels.shape)
    if not isinstance(values, Ragged) or len(values.values) != count * panel.length:
        return panel
    if (times := _times(panel)) is not None and len(times) != panel.length:
        return panel
    layout = panel.layout
    if layout is not None and layout.slots is not None:
        layout = layout._replace(slots=layout.slots[: panel.length])
    return panel._replace(values=values.values.reshape(count, panel.length), layout=layout)


def on_all_times(panel: Panel) -> Panel:
    """A long frame's series as rows of one array, over every time that any of them has, with NaN at the others."""
    if not isinstance(panel.values, Ragged):
        return panel
    values, bounds = panel.values
    counts = np.diff(bounds)
    places = np.arange(len(values)) - np.repeat(bounds[:-1], counts)
    clock = panel.clock
    timeline = None
    if clock is not None:
        _, firsts, places = np.unique(comparable(clock.times), return_index=True, return_inverse=True)
        timeline = Timeline(len(firsts), panel.times.coordinate().values[firsts], panel.times.name)
        clock = clock._replace(times=clock.times[firsts], bounds=None)
    matrix = np.full((len(counts), places.max(initial=-1) + 1), np.nan)
    matrix[np.repeat(np.arange(len(counts)), counts), places] = values
    return panel._replace(values=matrix, length=matrix.shape[1], timeline=timeline, clock=clock)
