"""The spectral density."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Generic, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import CONSTANT, FIXED_RULE, OK, Floats, Integers
from tdfast._methods import kit
from tdfast._methods.spectra.frequencies import checked_grid
from tdfast._methods.spectra.lines import add_lines, keeping_cycles
from tdfast._methods.spectra.pictures import frequency_range, spectrum_lines, spectrum_map
from tdfast._methods.variance import LongRunVariance, summary_fields
from tdfast._pipeline.batch import estimate_chunk
from tdfast._results.sample import MOST_LINES
from tdfast._results.variances import VarianceEstimate
from tdfast._run.rows import read_only
from tdfast._support import checks
from tdfast._support.kinds import Axis, Curve, Curves, NanPolicy, Numbers, Real, Reals, Whole, Wholes

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(kit.Keywords, total=False):
    p: int
    fs: float
    scaling: Literal["angular", "density"]
    pointwise: bool


@kit.result_class
class Spectrum(VarianceEstimate[Real, Whole], Generic[Real, Whole, Curve]):
    """The result of `spectrum`. Its other fields are those of `LongRunVariance`.

    Attributes
    ----------
    frequencies : ndarray
        In cycles per unit of `fs`.
    density, stderr
        With frequency in the place of the time axis. So is `bandwidth` if `pointwise`.
    fs : float
    scaling : str
    pointwise : bool
    """

    frequencies: Floats
    density: Curve
    stderr: Curve
    fs: float
    scaling: str
    pointwise: bool

    _shown = ("bandwidth", "nobs", "status")
    _columns = ("density", "stderr", *LongRunVariance._columns[2:])

    def _along(self, name: str) -> bool:
        return name in ("density", "stderr") or (name == "bandwidth" and self.pointwise)

    def _coordinate(self) -> kit.Coordinate:
        return kit.Coordinate("frequency", self.frequencies)

    def _heading(self) -> str:
        return frequency_range(self.frequencies)

    def confidence_interval(self, level: float = 0.95) -> tuple[Curve, Curve]:
        """(low, high) at each frequency on its own. For a named bandwidth or pilot it ignores the bias."""
        return self._interval(level)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw up to six spectra with their pointwise bands, or more as a heat map. Returns the axes."""
        result = self.compute()
        few = np.prod(self._labels.shape) <= MOST_LINES
        return spectrum_lines(result, ax, level) if few else spectrum_map(result, ax)


def spectrum_fields(
    plan: kit.Plan, grid: Floats, pointwise: bool, rows: kit.Rows, given: Integers | None, how: kit.Execution
) -> kit.Fields:
    """The fields of a `Spectrum`."""
    grid = read_only(grid)

    def with_lines(stages: kit.Stages, source: kit.Source, found: kit.Estimates) -> None:
        ready = estimate_chunk(stages, source.loaded, found, grid, seasonal=True)
        cyclic = found.summary["period"] > 0
        found.summary["status"][cyclic & (found.summary["status"] == CONSTANT)] = OK  # a pure tone
        if ready.mean is not None:
            add_lines(ready.seasonal, ready.mean.residuals, cyclic, grid, found.values, found.errors)
        found.summary["period"][:] = 0.0

    found = kit.estimate(rows, plan, given, how, with_lines if plan.mean["keep_seasons"][0] else None, grid)
    fields = {"density": found.values, "stderr": found.errors, **summary_fields(found)}
    if plan.pointwise:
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


@kit.takes(kit.Options)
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
    **options: Unpack[kit.Options],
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
    panel = kit.as_panel(x, axis, options, nan_policy, uneven=kit.Uneven.SPECTRUM)
    spec = kit.specify(options, p, panel.nan_policy, keeps_peaks=True)
    if pointwise and spec.classical:
        raise ValueError(f"pointwise must be False for a rule that aims at frequency 0, got {options['bandwidth']!r}")
    chooses = spec.rule != FIXED_RULE or spec.dependence >= 0
    cyclic = keeping_cycles(spec)
    plan = kit.make_plan(cyclic, pointwise=pointwise and chooses, integrated=not pointwise, keep_seasons=cyclic != spec)
    job = functools.partial(spectrum_fields, plan, grid, pointwise)
    fields = kit.run_plan(panel, plan, job, options, workers, progress, width=len(points), additive=True)
    labelled = kit.labelled_fields(panel.labels, fields, kit.Coordinate("frequency", points))
    return Spectrum(frequencies=points, p=spec.power, fs=fs, scaling=scaling, pointwise=pointwise, **labelled)


METHOD = kit.Method(
    spectrum,
    Spectrum,
    kit.Options,
    kit.Command(
        "spectrum",
        "The spectral density of each series.",
        (kit.Flag("--pointwise", "Choose a bandwidth at each frequency.", bool),),
    ),
    examples=(functools.partial(spectrum, bandwidth="ar1", pointwise=True),),
)
