"""The spectral density."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.primitives.windows import frequency_grid
from kernels_jit.records import CONSTANT, FIXED_RULE, OK, Floats, Integers
from tdfast._engine import batch
from tdfast._engine.chunks import Execution
from tdfast._engine.keywords import Keywords, Options
from tdfast._engine.lazy import Fields
from tdfast._engine.lines import DEFAULT_POINTS, add_lines, cell_widths
from tdfast._engine.option_help import takes
from tdfast._engine.options import Specification, specify
from tdfast._engine.placing import Source
from tdfast._engine.plan import Plan, make_plan
from tdfast._engine.preparation import Prepared
from tdfast._engine.rows import Rows, read_only
from tdfast._engine.run import run
from tdfast._engine.stages import Stages
from tdfast._estimators.variance import summary_fields
from tdfast._panel import as_panel
from tdfast._panel.labels import Coordinate
from tdfast._results.base import labelled_fields
from tdfast._results.estimates import Spectrum
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curves, NanPolicy, Numbers, Reals, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_FREQUENCIES = 10**7


class _Keywords(Keywords, total=False):
    p: int
    fs: float
    scaling: Literal["angular", "density"]
    pointwise: bool


def scaling_factors(cycles: Floats, fs: float, scaling: str) -> Floats:
    """What turns 2 pi f into the density asked for. A one-sided density is not doubled at its two ends."""
    if scaling == "angular":
        return np.full(len(cycles), 1 / (2 * math.pi))
    factors: Floats = 1 / (fs * frequency_grid(cycles)[2, : len(cycles)])
    return factors


def checked_grid(frequencies: Any, fs: Any, scaling: Any) -> tuple[Floats, float, Floats]:
    """The frequencies, `fs`, and their `frequency_grid`."""
    rate = checks.real("fs", fs, 0)
    checks.choice("scaling", scaling, ("angular", "density"))
    if frequencies is None:
        frequencies = np.linspace(0, rate / 2, DEFAULT_POINTS)
    points = checks.vector("frequencies", frequencies, 1, MAX_FREQUENCIES)
    cycles = points / rate
    return points, rate, frequency_grid(cycles, scaling_factors(cycles, rate, scaling), cell_widths(cycles))


def keeping_cycles(spec: Specification) -> Specification:
    """The automatic estimator fits cycles, so that they are not taken for trend, and puts them back."""
    fitted = spec.automatic and spec.detrend and not (spec.seasonal or spec.power)
    return spec._replace(lines=True, find_periods=True) if fitted else spec


def spectrum_fields(
    plan: Plan, grid: Floats, pointwise: bool, rows: Rows, given: Integers | None, how: Execution
) -> Fields:
    """The fields of a `Spectrum`."""

    def restore_cycles(stages: Stages, source: Source, ready: Prepared, found: batch.Estimates) -> None:
        cyclic = found.summary["period"] > 0
        found.summary["status"][cyclic & (found.summary["status"] == CONSTANT)] = OK  # a pure tone
        if ready.mean is not None:
            add_lines(ready.seasonal, ready.mean.residuals, cyclic, grid, found.values, found.errors)
        found.summary["period"][:] = 0.0

    found = batch.estimate(rows, plan, read_only(grid), given, how, restore_cycles if plan.spec.lines else None)
    fields = {"density": found.values, "stderr": found.errors, **summary_fields(found)}
    if plan.spec.pointwise:
        fields["bandwidth"] = found.bandwidths
    elif pointwise:
        fields["bandwidth"] = np.broadcast_to(fields["bandwidth"][:, None], found.values.shape)
    return fields


@overload
def spectrum(
    x: Numbers, frequencies: ArrayLike | None = None, **options: Unpack[_Keywords]
) -> Spectrum[Reals, Wholes, Curves]: ...
@overload
def spectrum(x: object, frequencies: ArrayLike | None = None, **options: Unpack[_Keywords]) -> Spectrum: ...
@takes(Options)
def spectrum(
    x: object,
    frequencies: ArrayLike | None = None,
    *,
    p: int = 0,
    fs: float = 1.0,
    scaling: Literal["angular", "density"] = "angular",
    pointwise: bool = False,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> Spectrum:
    """The spectral density of each series, robust to a mean that drifts and jumps.

    Parameters
    ----------
    x, p, axis, nan_policy, workers, progress, **options
        As for `lrv`, except that no season is removed unless `period` is given.
    frequencies : array_like, optional
        Any grid, in cycles per unit of `fs`; by default 257 points from 0 to fs / 2.
    fs : float
        Samples per unit of time.
    scaling : {"angular", "density"}
        The paper's f, for which v = 2 pi f(0), or the one-sided density of `scipy.signal.welch`.
    pointwise : bool
        Let the rule choose the best bandwidth at each frequency, instead of one for the integrated error.

    Returns
    -------
    Spectrum

    Notes
    -----
    The density is f(w) = sum_k gamma_k cos(k w) / (2 pi), and a named bandwidth or pilot gives Wang and Chan's
    estimate of it. The default is tdfast's own: it removes the fitted mean, and takes out an autoregression by Burg's
    method, which is put back afterwards and keeps the estimate right in decibels. A cycle that repeats four times or
    more is never taken for trend. A peak that is narrower than the grid is averaged over the distance between
    neighbouring frequencies, so it keeps its area; over fs / 512 if they lie more than fs / 128 apart.

    Examples
    --------
    >>> x = td.simulate.arma(ar=[0.0, -0.8]).sample(5_000, rng=1) + np.linspace(0, 50, 5_000)
    >>> result = td.spectrum(x, fs=12)
    >>> float(result.frequencies[result.density.argmax()].round(1))
    3.0
    """
    points, fs, grid = checked_grid(frequencies, fs, scaling)
    pointwise = checks.flag("pointwise", pointwise)
    panel = as_panel(x, axis, options, nan_policy)
    spec = specify(options, p, panel.nan_policy, keeps_peaks=True)
    if pointwise and spec.classical:
        raise ValueError(f"pointwise must be False for a rule that aims at frequency 0, got {options['bandwidth']!r}")
    chooses = spec.rule != FIXED_RULE or spec.dependence >= 0
    plan = make_plan(keeping_cycles(spec)._replace(pointwise=pointwise and chooses, integrated=not pointwise))
    job = functools.partial(spectrum_fields, plan, grid, pointwise)
    fields = run(panel, plan, job, options.get("bandwidth"), workers, progress, len(points), additive=True)
    labelled = labelled_fields(panel.labels, fields, Coordinate("frequency", points))
    return Spectrum(frequencies=points, p=spec.power, fs=fs, scaling=scaling, pointwise=pointwise, **labelled)
