"""Pictures of series with their fitted means, and of what a panel's means did."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tdfast._results.drawing import axes, name_rows, plain_text
from tdfast._results.sample import MOST_LINES, Line
from tdfast._support.extras import require

_MOST_DATE_LABELS = 8
_OTHER_KINDS = {
    "slope": ("change of slope", "D"),
    "variance": ("change of variance", "s"),
    "shock": ("shock", "*"),
    "spike": ("spike", "o"),
}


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


def by_series(result: Any, ax: Any, values: Any, label: str, bounds: Any = None) -> Any:
    """A dot for each series, on the line between its `bounds` if there are any."""
    rows = np.arange(np.size(values))
    if bounds is not None:
        ax.hlines(rows, *map(np.ravel, bounds), alpha=0.5, rasterized=len(rows) > 1000)
    ax.plot(np.ravel(values), rows, "o", markersize=5 if len(rows) < 100 else 1, rasterized=len(rows) > 1000)
    ax.set_xlabel(label)
    name_rows(result, ax, len(rows))
    return ax


def _marks_of_many(result: Any, ax: Any, marks: dict[str, tuple[str, Any]], times: Any) -> Any:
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


def _marks_by_kind(changes: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    steps = changes["kind"] == "level"
    marks = {"step up": ("^", steps & (changes["size"] > 0)), "step down": ("v", steps & (changes["size"] < 0))}
    return marks | {name: (marker, changes["kind"] == kind) for kind, (name, marker) in _OTHER_KINDS.items()}


def change_points(result: Any, ax: Any) -> Any:
    """Each series under its mean, with a mark for each change and its interval shaded; or the marks of many series."""
    ax = axes(ax)
    owners = result._owners()
    changes = result._listed()
    marks = _marks_by_kind(changes)
    if not result._sample:
        return _marks_of_many(result, ax, marks, changes["time"])
    for i, line, times, colour in each_series(result, ax):
        rank = result._sample[i].rank
        ax.plot(times, line.fitted, color=colour)
        dated = (owners == i) & (changes["kind"] != "spike")
        for earliest, latest in zip(changes["earliest"][dated], changes["latest"][dated], strict=True):
            ax.axvspan(times[max(rank(earliest) - 1, 0)], times[rank(latest)], color=colour, alpha=0.2, linewidth=0)
        for name, (marker, chosen) in marks.items():
            places = rank(changes["position"][chosen & (owners == i)])
            heights = np.asarray(line.values if name == "spike" else line.fitted)[places]
            ax.scatter(times[places], heights, 40, colour, marker=marker, edgecolors="0.2", linewidths=0.5, zorder=3)
    for name, (marker, chosen) in marks.items():
        if chosen.any():
            ax.scatter([], [], 40, "0.4", marker=marker, label=name, linewidths=0)
    if len(owners):
        ax.legend()
    return ax


def segments(result: Any, ax: Any) -> Any:
    """Each series under its pieces; or a mark at each break of many series."""
    ax = axes(ax)
    owners = result._owners()
    pieces = result._listed()
    if not result._sample:
        return _marks_of_many(result, ax, {"new piece": ("o", np.diff(owners, prepend=-1) == 0)}, pieces["time"])
    for i, line, times, colour in each_series(result, ax):
        for j in np.flatnonzero(owners == i):
            places = np.arange(*result._sample[i].rank([pieces["start"][j], pieces["stop"][j]]))
            places = places[~np.isnan(line.values[places])]
            steps = np.arange(len(places)) if result._closed else line.slots[places]
            ax.plot(times[places], pieces["level"][j] + pieces["slope"][j] * (steps - steps[0]), color=colour)
    return ax


def decomposition(result: Any, series: int, figure: Any) -> Any:
    """The series under its mean, and then each part."""
    figure = figure or require("matplotlib.pyplot", "plot").figure(layout="constrained", figsize=(8, 7))
    parts = {name: result._curve(name, series) for name in ("trend", "steps", "seasonal", "residuals")}
    times, panels = (
        plotted_times(result._timeline.of(series)),
        figure.subplots(5, sharex=True, height_ratios=[2, *[1] * 4]),
    )
    order = np.argsort(times, kind="stable")
    times = times[order]
    parts = {name: part[order] for name, part in parts.items()}
    panels[0].plot(times, sum(parts.values()), color="0.3", alpha=0.4, linewidth=0.7, label="series")
    panels[0].plot(times, parts["trend"] + parts["steps"], label="trend + steps")
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    name = result._labels.name(series)
    if result._labels.shape or isinstance(name, str):
        panels[0].set_title(plain_text(name), loc="left")
    for ax, (title, part) in zip(panels[1:], parts.items(), strict=True):
        ax.plot(times, part, linewidth=0.7 if title in ("seasonal", "residuals") else 1.5)
        ax.set_ylabel(title)
    label_time(panels[-1], result._timeline.name, times)
    return panels


def smooth_trend(result: Any, ax: Any, level: float, count: int) -> Any:
    """Each trend in its band, over its series if that was kept; or a row of colours for each of many."""
    ax, length = axes(ax), result._timeline.length
    curves, low, high = (
        np.reshape(each, (count, length)) for each in (result._plain("estimate"), *result._band(level))
    )
    if count > MOST_LINES:
        shared = result._timeline.of(0)
        times = plotted_times(shared) if len(shared) == length else np.arange(length)
        mesh = ax.pcolormesh(times, np.arange(count), curves, shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="trend")
        name_rows(result, ax, count)
        label_time(ax, result._timeline.name, times)
        return ax
    drawn = [(times, colour) for _, _, times, colour in each_series(result, ax)] if result._sample else []
    for i, (times, colour) in enumerate(
        drawn or [(plotted_times(result._timeline.of(i)), f"C{i}") for i in range(count)]
    ):
        order = result._sample[i].order if drawn else np.arange(len(times))
        ax.plot(times, curves[i, order], color=colour)
        ax.fill_between(times, low[i, order], high[i, order], color=colour, alpha=0.25, linewidth=0)
    ax.set_title(f"trend with simultaneous {100 * level:g}% band", loc="left", fontsize="medium")
    return ax


def trend_test(result: Any, ax: Any, bounds: tuple[Any, Any]) -> Any:
    """Each series under its line; or the slopes of many with their intervals."""
    ax = axes(ax)
    if not result._sample:
        ax.axvline(0, color="0.5", linewidth=0.8)
        return by_series(result, ax, result._plain("slope"), f"slope per {result.per}, with 95% interval", bounds)
    for _, line, times, colour in each_series(result, ax):
        ax.plot(times, line.fitted, color=colour)
    if len(result._sample) == 1:
        slope, low, high, pvalue = (
            np.ravel(each)[0] for each in (result._plain("slope"), *bounds, result._plain("pvalue"))
        )
        ax.set_title(
            f"slope {slope:.3g} (95%: {low:.3g} to {high:.3g}), p = {pvalue:.2g}", loc="left", fontsize="medium"
        )
    return ax


def pvalues(result: Any, ax: Any) -> Any:
    """A test's p-value for each series."""
    values = result._plain("pvalue")
    ax.axvline(0.05, color="0.5", linestyle="--")
    ax.set_xscale("log" if (values > 0).any() and not (values == 0).any() else "linear")
    return by_series(result, ax, values, "p-value (dashed: 5%)")


def change_test(result: Any, ax: Any) -> Any:
    """Each series with its mean before and after the largest partial sum; or the p-values of many."""
    ax, positions, found = axes(ax), np.ravel(result._plain("position")), np.ravel(result._plain("pvalue"))
    if not result._sample:
        return pvalues(result, ax)
    for i, line, times, colour in each_series(result, ax):
        cut = result._sample[i].rank(positions[i])
        for part in (slice(cut), slice(cut, None)) if positions[i] >= 0 else ():
            level = np.full(len(times[part]), np.nanmean(line.values[part]))
            ax.plot(times[part], level, "-" if found[i] <= 0.05 else ":", color=colour)
    verdict = f"p = {found[0]:.2g}" if len(found) == 1 else "dotted where p > 0.05"
    ax.set_title(f"likeliest change, {verdict}", loc="left", fontsize="medium")
    return ax


def burn_in(result: Any, ax: Any) -> Any:
    """Each series with its start and the kept mean; or the starts of many."""
    ax, (starts, means) = axes(ax), (np.ravel(result._plain(name)) for name in ("start", "mean"))
    if not result._sample:
        return by_series(result, ax, np.where(starts < 0, np.nan, starts), "first observation kept")
    kept = []
    for i, line, times, colour in each_series(result, ax):
        if starts[i] >= 0:
            start = result._sample[i].rank(starts[i])
            ax.axvline(times[start], color=colour, linestyle="--", linewidth=1)
            ax.plot(times[[start, -1]], [means[i]] * 2, color=colour)
            kept += [np.nanmin(line.values[start:]), np.nanmax(line.values[start:])]
    if kept and (reach := 5 * np.ptp(kept)) > 0:  # a wild first value must not flatten the rest
        ax.set_ylim(np.clip(ax.get_ylim(), min(kept) - reach, max(kept) + reach))
    ax.set_title("start (dashed) and mean of what is kept", loc="left", fontsize="medium")
    return ax
