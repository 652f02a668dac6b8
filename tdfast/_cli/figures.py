"""The picture that --plot saves."""

from pathlib import Path
from typing import Any

import numpy as np

from tdfast import plot
from tdfast._cli.output import replacing
from tdfast._panel.panel import Panel
from tdfast._results import drawing
from tdfast._results.estimates import LongRunVariance, Spectrum
from tdfast._results.intervals import interval
from tdfast._support.extras import require


def new_figure(target: str) -> Any:
    """A figure that needs no display, if the target's format is one that it can be saved in."""
    figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    if Path(target).suffix[1:].lower() not in formats:
        raise ValueError(f"--plot must end in one of {', '.join(formats)}, got {target!r}")
    return figure


def _by_series(result: Any, ax: Any) -> None:
    variance = isinstance(result, LongRunVariance)
    values = result._plain("estimate" if variance else "pvalue")
    rows = np.arange(len(values))
    ax.plot(values, rows, "o", markersize=5 if len(rows) < 100 else 1)
    if variance:
        ax.hlines(rows, *interval(values, result._plain("stderr"), 0.95, signed=result.p > 0), alpha=0.5)
        ax.set_xlabel("long-run variance with 95% interval")
    else:
        ax.axvline(0.05, color="0.5", linestyle="--")
        ax.set(
            xlabel="p-value (dashed: 5%)", xscale="log" if (values > 0).any() and not (values == 0).any() else "linear"
        )
    drawing.name_rows(result, ax, len(rows))


def save_plot(figure: Any, target: str, result: Any, panel: Panel, options: dict[str, Any]) -> None:
    """Spectra; one series' variance against the bandwidth; or else a dot for each series."""
    ax = figure.subplots()
    if isinstance(result, Spectrum):
        result.plot(ax)
    elif isinstance(result, LongRunVariance) and panel.labels.shape == (1,) and "max_dependence" not in options:
        plot.bandwidth(
            panel, ax=ax, **{key: value for key, value in options.items() if key not in ("workers", "progress")}
        )
    else:
        _by_series(result, ax)
    with replacing(target) as file:
        figure.savefig(file, format=Path(target).suffix[1:].lower())
