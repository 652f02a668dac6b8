"""One file's series, split into the two inputs of a cross-spectrum or a regression."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tdfast._cli.reading.stacks import Named
from tdfast._panel.pairs import on_all_times, on_shared_times
from tdfast._panel.panel import Panel, Ragged
from tdfast._panel.timeline import Timeline


def _some(panel: Panel, names: list[str], places: list[int]) -> Panel:
    labels = Named([names[j] for j in places])
    suspect = None if panel.suspect is None else np.ravel(panel.suspect)[places]
    return panel._replace(values=panel.values.reshape(len(names), -1)[places], labels=labels, suspect=suspect)


def split(panel: Any, chosen: Sequence[str], same_times: bool = True) -> tuple[Panel, Panel]:
    """The series that are `chosen` by name, or with none the first; and the others."""
    if not same_times and isinstance(panel.values, Ragged):  # each is then in its own order, and padded at its end
        panel = on_all_times(panel._replace(clock=None))
    long = isinstance(panel.values, Ragged)
    panel = on_shared_times(panel)
    if isinstance(panel.values, Ragged):
        raise ValueError("the series of a long table must all have the same times to be compared")
    if long:
        clock = panel.clock and panel.clock._replace(times=panel.clock.times[: panel.length], bounds=None)
        panel = panel._replace(clock=clock, timeline=Timeline(panel.length, panel.times.of(0), panel.times.name))
    names = [str(panel.labels.name(j)) for j in range(int(np.prod(panel.labels.shape)))]
    for name in chosen:
        if names.count(name) != 1:
            raise ValueError(f"--x must name one of the series {names[:10]}, got {name!r}")
    places = [names.index(name) for name in chosen] or [0]
    others = [j for j in range(len(names)) if j not in places]
    if not others:
        raise ValueError(f"the file must have a series besides those of --x, got only {names}")
    return _some(panel, names, places), _some(panel, names, others)
