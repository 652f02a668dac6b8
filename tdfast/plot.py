"""Pictures, by matplotlib. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from tdfast import theory
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.gridding import Laid
from tdfast._engine.keywords import Options
from tdfast._engine.options import MAX_BANDWIDTH, specify
from tdfast._engine.plan import length_for, make_plan
from tdfast._engine.rows import Rows
from tdfast._estimators.variance import lrv
from tdfast._panel import as_panel
from tdfast._panel.panel import Ragged
from tdfast._results import drawing
from tdfast._results.estimates import Spectrum
from tdfast._results.intervals import interval
from tdfast._support import checks
from tdfast._support.kinds import NanPolicy
from tdfast.theory._constants import checked_ratio
from tdfast.theory._families import KernelLike, as_kernel

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["bandwidth", "heatmap", "kernel"]

_POINTS = 40


def heatmap(spectrum: Spectrum, *, ax: Any = None) -> Any:
    """A panel's spectra as rows of colours. `Spectrum.plot` draws a few as lines with their bands."""
    if not isinstance(spectrum, Spectrum):
        raise TypeError(f"spectrum must be a result of td.spectrum, got {type(spectrum).__name__}")
    return drawing.spectrum_map(spectrum.compute(), ax)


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


def bandwidth(
    x: object,
    bandwidths: ArrayLike | None = None,
    *,
    p: int = 0,
    nan_policy: NanPolicy = "propagate",
    level: float = 0.95,
    ax: Any = None,
    **options: Unpack[Options],
) -> Any:
    """The long-run variance of one series against the bandwidth, with its band and the chosen bandwidth marked.

    The curve keeps the options of `lrv`, and the detrending and prewhitening that the chosen estimate used.
    """
    panel = as_panel(x, 0, options, nan_policy)
    if math.prod(panel.labels.shape) != 1 or options.get("max_dependence") is not None:
        raise ValueError("x must be one series, and max_dependence left out, for a plot against the bandwidth")
    series = panel.values.values if isinstance(panel.values, Ragged) else np.asanyarray(panel.values).ravel()
    if panel.layout is not None and panel.slots is not None:
        series = Laid(Rows(series[None], len(series)), panel.layout).rows.values.values
    nan_policy = cast(NanPolicy, panel.nan_policy)
    chosen, spec = lrv(series, p=p, nan_policy=nan_policy, **options), specify(options, p, nan_policy)
    if bandwidths is None:
        bandwidths = np.geomspace(1, max(3 * chosen.bandwidth, math.sqrt(chosen.nobs), 2), _POINTS).round()
    widths = {
        checks.integer("bandwidths", width, 1, MAX_BANDWIDTH) for width in checks.vector("bandwidths", bandwidths)
    }
    usable = np.array(sorted(w for w in widths | {chosen.bandwidth or 1} if length_for(spec, w) <= chosen.nobs), int)
    rows = Rows(np.ma.filled(series.astype(float), np.nan)[None], len(series))
    found = [batch.estimate(rows, make_plan(spec), batch.ZERO_FREQUENCY, w, Execution(1)) for w in usable[:, None]]
    estimates, errors = np.array([(each.values[0, 0], each.errors[0, 0]) for each in found]).T
    ax = drawing.axes(ax)
    (line,) = ax.plot(usable, estimates, ".-", label="estimate")
    band = interval(estimates, errors, level, signed=p > 0)
    ax.fill_between(usable, *band, color=line.get_color(), alpha=0.2, linewidth=0, label=f"{100 * level:g}% interval")
    ax.plot([chosen.bandwidth], [chosen.estimate], "o", markersize=9, label=f"chosen: {chosen.bandwidth}")
    ax.set(xlabel="bandwidth", ylabel=f"$v_{p}$" if p else "long-run variance")
    ax.legend()
    return ax
