"""Pictures of spectra."""

from typing import Any

import numpy as np

from tdfast._results import drawing
from tdfast._results.intervals import interval


def frequency_range(frequencies: Any) -> str:
    """A grid in words."""
    return f" at {len(frequencies):,} frequencies from {frequencies.min():g} to {frequencies.max():g}"


def curves_of(result: Any, name: str) -> Any:
    """A row for each series, in the order of frequency."""
    return result._plain(name).reshape(-1, len(result.frequencies))[:, np.argsort(result.frequencies)]


def label_frequency(result: Any, ax: Any) -> None:
    """Label the horizontal axis."""
    ax.set_xlabel("frequency (cycles per " + ("sample)" if result.fs == 1 else "unit of time)"))


def _name_axes(result: Any, ax: Any) -> str:
    """Label the horizontal axis, and return the name of what is drawn."""
    label_frequency(result, ax)
    return f"$f_{result.p}$" if result.p else "spectral density"


def _logarithmic(result: Any, density: Any) -> bool:
    return bool(result.p == 0 and (density > 0).any())


def spectrum_lines(result: Any, ax: Any, level: float) -> Any:
    """A line and a band for each series."""
    frequencies, density = np.sort(result.frequencies), curves_of(result, "density")
    low, high = interval(density, curves_of(result, "stderr"), level, signed=result.p > 0)
    ax = drawing.axes(ax)
    for i, curve in enumerate(density):
        (line,) = ax.plot(
            frequencies, curve, "-" if len(curve) > 1 else "o", label=drawing.plain_text(result._labels.name(i))
        )
        ax.fill_between(frequencies, low[i], high[i], color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set_ylabel(f"{_name_axes(result, ax)} with {100 * level:g}% band")
    if _logarithmic(result, density):
        ax.set_yscale("log", nonpositive="mask")
    ax.margins(x=0)
    if len(density) > 1:
        ax.legend()
    return ax


def spectrum_map(result: Any, ax: Any) -> Any:
    """A row of colours for each series."""
    density, ax = curves_of(result, "density"), drawing.axes(ax)
    rows, norm = np.arange(len(density)), "log" if _logarithmic(result, density) else None
    mesh = ax.pcolormesh(np.sort(result.frequencies), rows, density, shading="nearest", norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=_name_axes(result, ax))
    drawing.name_rows(result, ax, len(rows))
    return ax
