"""Pictures, by matplotlib. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdfast import theory
from tdfast._methods.spectra.pictures import spectrum_map
from tdfast._methods.spectra.spectrum import Spectrum
from tdfast._methods.variance import bandwidth
from tdfast._results import drawing
from tdfast.theory._constants import checked_ratio
from tdfast.theory._families import KernelLike, as_kernel

__all__ = ["bandwidth", "heatmap", "kernel"]


def heatmap(spectrum: Spectrum, *, ax: Any = None) -> Any:
    """A panel's spectra as rows of colours. `Spectrum.plot` draws a few as lines with their bands."""
    if not isinstance(spectrum, Spectrum):
        raise TypeError(f"spectrum must be a result of td.spectrum, got {type(spectrum).__name__}")
    return spectrum_map(spectrum.compute(), ax)


def kernel(
    kernel: KernelLike = "smooth",
    sequence: ArrayLike | None = None,
    *,
    differencing: str | float = "tight",
    ax: Any = None,
) -> Any:
    """A kernel beside the effective kernel that differencing makes of it, by default with the best order-3 sequence."""
    window = as_kernel(kernel)
    weights = theory.optimal_sequence(window, 3, differencing=differencing) if sequence is None else sequence
    effective = theory.effective_kernel(window, weights, differencing=differencing)
    order = len(theory.deltas(weights)) - 1
    reach = (1 + order * checked_ratio(differencing)) if window._bounded else 4
    t, ax = np.linspace(-reach - 0.1, reach + 0.1, 2001), drawing.axes(ax)
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(t, effective(t), label=f"effective kernel $K_d$, m = {order}")
    ax.plot(t, window(t), "--", label=f"{drawing.plain_text(window.name)} kernel $K$")
    ax.set(xlabel="lag / bandwidth", ylabel="weight")
    ax.legend(loc="upper right", fontsize="small")
    return ax
