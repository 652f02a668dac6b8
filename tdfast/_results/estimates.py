"""The results of the estimators."""

import dataclasses
from typing import Any, Generic

import numpy as np

from kernels_jit.records import Floats
from tdfast._engine.status import Status
from tdfast._panel.labels import Coordinate, Labels
from tdfast._results import drawing
from tdfast._results.base import Estimated
from tdfast._results.datasets import dataset_of
from tdfast._results.intervals import interval
from tdfast._results.sample import MOST_LINES
from tdfast._support.kinds import Curve, Real, Whole


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Estimate(Estimated[Real, Whole]):
    jumps: Whole
    trend_degree: Whole
    prewhitening: Real
    p: int
    _skew: float = 0.0

    def _interval(self, level: float) -> tuple[Any, Any]:
        low, high = interval(self._plain(self._columns[0]), self._plain("stderr"), level, self.p > 0, self._skew)
        return self._labelled("low", low), self._labelled("high", high)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LongRunVariance(_Estimate[Real, Whole]):
    """The result of `lrv`. Each field has one value a series.

    Attributes
    ----------
    estimate, stderr
        v, or v_p, and its standard error.
    bandwidth
        The l that was used; 0 where a rule had no series to choose for.
    nobs
        How many values were present.
    status
        A `Status`.
    jumps, trend_degree
        The number of steps that detrending removed, and the smooth part's degrees of freedom less one.
    prewhitening
        The first autoregressive coefficient of the filter that was applied, or 0.
    period
        The length of the season that was removed, or 0. Of several, the strongest found or the first given.
    mean_share
        The share of the series' variance that was taken for mean; 0 if no mean was fitted.
    p : int
    """

    estimate: Real
    stderr: Real

    _shown = ("estimate", "stderr", "bandwidth", "nobs", "status")
    _columns = (*_shown, "jumps", "trend_degree", "prewhitening", "period", "mean_share")

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high). For a named bandwidth or pilot it ignores the bias.

        For p = 0 it is normal in the logarithm, so never below 0, and a negative estimate gives (0, inf).
        The default's interval reaches further up than down, as a slow component can hide in a short series.
        """
        return self._interval(level)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(_Estimate[Real, Whole], Generic[Real, Whole, Curve]):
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

    def _coordinate(self) -> Coordinate:
        return Coordinate("frequency", self.frequencies)

    def _heading(self) -> str:
        return drawing.frequency_range(self.frequencies)

    def confidence_interval(self, level: float = 0.95) -> tuple[Curve, Curve]:
        """(low, high) at each frequency on its own. For a named bandwidth or pilot it ignores the bias."""
        return self._interval(level)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw up to six spectra with their pointwise bands, or more as a heat map. Returns the axes."""
        result = self.compute()
        few = np.prod(self._labels.shape) <= MOST_LINES
        return drawing.spectrum_lines(result, ax, level) if few else drawing.spectrum_map(result, ax)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LongRunCovariance(Generic[Curve]):
    """The result of `long_run_covariance`.

    Attributes
    ----------
    estimate
        The symmetric k x k matrix; NaN in the row and column of a series that cannot be used.
    one_sided
        The same weighted sum over the lags from 0 on alone: row i is led, and column j lagged. With G the covariance
        matrix, `estimate` is one_sided + one_sided.T - G.
    bandwidth : int or float
    nobs : int
        The times at which all usable series were present.
    status : Status
        The gravest among the series, or else that of the matrix.
    """

    estimate: Curve
    one_sided: Curve
    bandwidth: float
    nobs: int
    status: Status
    _labels: Labels

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "one_sided" not in state:  # stored by release 0.1.0
            state = {**state, "one_sided": state["_labels"].matrix(np.full(np.shape(state["estimate"]), np.nan))}
        vars(self).update(state)

    def to_frame(self) -> Any:
        """The matrix as a frame: polars for polars input, and otherwise pandas."""
        matrix = np.asarray(self.estimate)
        names = [self._labels.column(i) for i in range(len(matrix))]
        if len(set(names)) < len(names):  # only pandas allows that
            return self._labels.matrix(matrix.copy())
        return self._labels.table(dict(zip(names, matrix.T, strict=True)))

    def to_dataset(self) -> Any:
        """For xarray input, all fields in one Dataset."""
        return dataset_of(
            self._labels,
            {name: getattr(self, name) for name in ("estimate", "one_sided", "bandwidth", "nobs", "status")},
        )

    def __repr__(self) -> str:
        fields = f"bandwidth={self.bandwidth:.9g}, nobs={self.nobs}, status={self.status.name}"
        return f"LongRunCovariance({fields})\n{self.estimate}"
