"""What all pictures share."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tdfast._results.sample import Line
from tdfast._support.extras import require

_MOST_NAMED_ROWS = 25

_MOST_DATE_LABELS = 8


def axes(ax: Any) -> Any:
    """The given axes, or those of a new figure."""
    return require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1] if ax is None else ax


def plain_text(label: Any) -> str:
    """A label that matplotlib will neither typeset as mathematics nor hide from a legend."""
    text = str(label).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def name_rows(result: Any, ax: Any, count: int) -> None:
    """Label the vertical axis with the series, the first on top."""
    rows = np.arange(count)
    ticks = rows[:: max(-(-len(rows) // _MOST_NAMED_ROWS), 1)]
    ax.set_yticks(ticks, [plain_text(result._labels.name(int(row))) for row in ticks])
    ax.set(ylabel="series", ylim=(len(rows) - 0.5, -0.5))


def plotted_times(times: Any) -> Any:
    """Labels that matplotlib can place on an axis, or else positions."""
    values = np.asarray(times.to_timestamp() if hasattr(times, "to_timestamp") else times)
    dated = values.dtype == object and len(values) and hasattr(values[0], "toordinal") and hasattr(values[0], "weekday")
    return values if values.dtype.kind in "iufM" or dated else np.arange(len(values))


def label_time(ax: Any, name: Any, times: Any) -> None:
    """Name the horizontal axis, and mark any dates concisely."""
    ax.set_xlabel(plain_text(name))
    ax.margins(x=0)
    if times.dtype.kind in "MO":
        dates = require("matplotlib.dates", "plot")
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=_MOST_DATE_LABELS, minticks=3))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def each_series(result: Any, ax: Any) -> Iterator[tuple[int, Line, Any, str]]:
    """Draw a result's sample faintly, and yield each line, sorted by time, with its number, times and a colour."""
    lines: Sequence[Line] = result._sample
    for i, line in enumerate(map(Line.in_order, lines)):
        times, colour = plotted_times(line.times), f"C{i}"
        ax.plot(times, line.values, color=colour if len(lines) > 1 else "0.3", alpha=0.4, linewidth=0.7)
        if len(lines) > 1:
            ax.plot([], [], color=colour, label=plain_text(line.name))
        yield i, line, times, colour
    label_time(ax, result._timeline.name, times)
    if len(lines) > 1:
        ax.legend()
    elif isinstance(lines[0].name, str):
        ax.set_ylabel(plain_text(lines[0].name))


def is_grid(result: Any) -> bool:
    """Whether its series lie along two axes, as the cells of a map do."""
    return sum(size > 1 for size in result._labels.shape) == 2 and 0 not in result._labels.shape


def _map_axes(labels: Any) -> list[tuple[str, Any]]:
    """The name and the places of the two axes of a grid."""
    found = []
    for axis, size in enumerate(labels.shape):
        name = labels.dims[axis] if hasattr(labels, "dims") else f"axis {axis}"
        places = np.asarray(labels.coords[name]) if name in getattr(labels, "coords", ()) else np.arange(size)
        if size > 1:
            orderly = places.dtype.kind in "iuf" and abs(np.sign(np.diff(places.astype(float))).sum()) == size - 1
            found.append((str(name), places if orderly else np.arange(size)))
    return found


def as_map(result: Any, ax: Any, values: Any, label: str) -> Any:
    """A colour for each cell. For a test, dots mark those that pass at 5% once adjusted for their number."""
    (up, rows), (across, columns) = _map_axes(result._labels)
    tested = hasattr(result, "adjusted_pvalue")
    passed = np.squeeze(result._labels.detach(result.adjusted_pvalue()) <= 0.05) if tested else np.zeros((0, 0), bool)
    values = np.ma.masked_invalid(np.squeeze(values).astype(float))
    if up.lower().startswith(("lon", "x", "east")):
        up, rows, across, columns, values, passed = across, columns, up, rows, values.T, passed.T
    low, high = np.percentile(values.compressed(), [1, 99]) if values.count() else (0, 1)
    reach = max(-low, high)
    colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach} if low < 0 else {"vmin": low, "vmax": high}
    mesh = ax.pcolormesh(columns, rows, values, shading="nearest", rasterized=True, **colours)
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="both")
    if tested:
        down, along = np.nonzero(passed)
        ax.scatter(columns[along], rows[down], float(np.clip(6000 / values.size, 0.2, 12)), "k", linewidths=0)
        ax.set_title("dots: p below 0.05, adjusted for false discoveries", loc="left", fontsize="medium")
    ax.set(xlabel=plain_text(across), ylabel=plain_text(up))
    return ax


def by_series(result: Any, ax: Any, values: Any, label: str, bounds: Any = None) -> Any:
    """A dot for each series, on the line between its 95% `bounds` if there are any; or a map, if they form a grid."""
    if is_grid(result):
        return as_map(result, ax, values, label)
    rows = np.arange(np.size(values))
    if bounds is not None:
        ax.hlines(rows, *map(np.ravel, bounds), alpha=0.5, rasterized=len(rows) > 1000)
    ax.plot(np.ravel(values), rows, "o", markersize=5 if len(rows) < 100 else 1, rasterized=len(rows) > 1000)
    ax.set_xlabel(label if bounds is None else f"{label}, with 95% interval")
    name_rows(result, ax, len(rows))
    return ax


def marks_of_many(result: Any, ax: Any, marks: dict[str, tuple[str, Any]], times: Any) -> Any:
    """A row for each series. `marks` has, for each name, a marker and which of the `times` get it."""
    count = np.size(result._plain("count"))
    owners = result._owners()
    times = plotted_times(times) if len(owners) else np.zeros(0)
    size = float(np.clip(3000 / max(count, 1), 2, 40))
    for name, (marker, chosen) in marks.items():
        if chosen.any():
            ax.scatter(times[chosen], owners[chosen], size, marker=marker, label=name, linewidths=0)
    name_rows(result, ax, count)
    label_time(ax, result._timeline.name, times)
    ax.margins(x=0.02)
    if ax.collections:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax
