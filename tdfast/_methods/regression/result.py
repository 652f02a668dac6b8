"""The result of `regression`."""

import math
from typing import Any, ClassVar, Generic

import numpy as np

from tdfast._methods import kit
from tdfast._methods.regression.wald import WaldTest, wald_test_of
from tdfast._panel.datasets import DatasetLabels
from tdfast._panel.labels import Labels, PandasLabels, XarrayLabels
from tdfast._results import drawing
from tdfast._results.hypotheses import GUIDE_OF_TESTS
from tdfast._results.intervals import cautious_quantile, normal_quantile
from tdfast._results.sample import MOST_LINES
from tdfast._run.advice import Guide
from tdfast._support.extras import require
from tdfast._support.kinds import Curve, Real, Whole
from tdfast._support.text import aligned

_BY_COEFFICIENT = ("params", "stderr", "statistic", "pvalue")
_UNLABELLED = ("_covariance", "_freedom")


def _coordinate_of(names: tuple[Any, ...]) -> kit.Coordinate:
    return kit.Coordinate("coefficient", np.array([str(name) for name in names]))


def _labelled_matrices(labels: Labels, matrices: Any, names: Any) -> Any:
    """From an array with the series first."""
    if isinstance(labels, DatasetLabels):
        return labels.gather(matrices, lambda _, own, part: _labelled_matrices(own, part, names))
    values = np.moveaxis(matrices, (-2, -1), (0, 1))
    axes = ["coefficient", "coefficient_other"]
    if isinstance(labels, XarrayLabels):
        array = require("xarray", "xarray").DataArray(values, dims=[*axes, *labels.dims], name="cov")
        return array.assign_coords(labels.coords).assign_coords(dict.fromkeys(axes, names))
    if not isinstance(labels, PandasLabels):
        return values
    pandas = require("pandas", "pandas")
    if not labels.shape:
        return pandas.DataFrame(values, names, names).rename_axis(index=axes[0], columns=axes[1])
    rows = pandas.MultiIndex.from_product([names, names], names=axes)
    return pandas.DataFrame(values.reshape(len(rows), -1), rows, labels.index)


@kit.result_class
class Regression(kit.Result[Real, Whole], Generic[Real, Whole, Curve]):
    """The result of `regression` and `panel_regression`.

    Attributes
    ----------
    names : tuple
        Those of the coefficients: "const", and then the labels of x's columns, or "x1", "x2" and so on.
    params, stderr, statistic, pvalue
        With the coefficients down axis 0, and the series after it. The test is two-sided, of a coefficient of 0.
    bandwidth, nobs, status
        One value a series. An exact fit is CONSTANT: it has its `params`, but no test.
    """

    names: tuple[Any, ...]
    params: Curve
    stderr: Curve
    statistic: Curve
    pvalue: Curve
    bandwidth: Whole
    _covariance: Any
    _freedom: Any
    _times: int = 0  # of a pooled fit, whose `nobs` counts all series

    _shown = ("bandwidth", "nobs", "status")
    _columns = (*_BY_COEFFICIENT, *_shown)
    _hidden = _UNLABELLED
    _guide: ClassVar[Guide] = {
        **GUIDE_OF_TESTS,
        kit.Status.CONSTANT: kit.Advice("the fit is exact, so there are no errors to estimate", "drop the series"),
        kit.Status.TOO_SHORT: kit.Advice("too few values to tell the coefficients apart", "use fewer regressors"),
        kit.Status.PERSISTENT: kit.Advice(
            "the residuals are too persistent for their length, so only p-values above 0.05 still hold",
            "take more values, or add the lagged series to the regressors",
            "the relation may be spurious: regress the differences",
        ),
        kit.Status.UNRESOLVED: kit.Advice(
            "a few episodes rule the residuals, so the coefficients hold, but their errors are rough",
            "td.change_points of the residuals finds them, to be given dummy variables",
        ),
    }

    @classmethod
    def _labelled_from(cls, fields: kit.Fields, labels: Labels, names: tuple[Any, ...], times: int = 0) -> "Regression":
        plain = {name: fields.pop(name) for name in _UNLABELLED}
        labelled = kit.labelled_fields(labels.coordinate_first(), fields, _coordinate_of(names))
        return Regression(names=names, _times=times, **plain, **labelled)

    def _along(self, name: str) -> bool:
        return name in _BY_COEFFICIENT

    def _coordinate(self) -> kit.Coordinate:
        return _coordinate_of(self.names)

    def _plain(self, name: str) -> Any:
        return getattr(self, name) if name in _UNLABELLED else super()._plain(name)

    def _labelled(self, name: str, values: Any) -> Any:
        return values if name in _UNLABELLED else super()._labelled(name, values)

    @property
    def cov(self) -> Any:
        """The coefficients' covariance matrix, on axes 0 and 1 with the series after them.

        For a pandas frame both are levels of the index, and each series is a column. For polars it is an array.
        """
        matrices = self._covariance.reshape((*self._labels.shape, len(self.names), len(self.names)))
        return _labelled_matrices(self._labels, matrices, self._coordinate().values)

    def _variables(self) -> dict[str, Any]:
        return {**super()._variables(), "cov": self.cov}

    def _bounds(self, level: float) -> tuple[Any, Any]:
        margin = cautious_quantile(normal_quantile(level), self._freedom) * self._plain("stderr")
        return self._plain("params") - margin, self._plain("params") + margin

    def confidence_interval(self, level: float = 0.95) -> tuple[Curve, Curve]:
        """(low, high) for each coefficient on its own."""
        low, high = self._bounds(level)
        return self._labelled("low", low), self._labelled("high", high)

    def wald_test(self, restrictions: Any, values: Any = 0) -> WaldTest:
        """Test R b = r for each series, with all the restrictions at once.

        `restrictions` is the matrix R, with a column for each coefficient, or a list of the names of the coefficients
        that are restricted. `values` is r. By default the p-value is from a small-sample law, and with a named
        bandwidth from the chi-square law.
        """
        return wald_test_of(self, restrictions, values)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw the coefficients, with their intervals if there are up to six series. Returns the axes."""
        result, ax = self.compute(), drawing.axes(ax)
        params, low, high = (
            each.reshape(-1, len(self.names)) for each in (result._plain("params"), *result._bounds(level))
        )
        places = np.arange(len(self.names)) + np.linspace(-0.3, 0.3, len(params) + 2)[1:-1, None]
        if len(params) > MOST_LINES:
            ax.plot(params.ravel(), places.ravel(), ".", markersize=2, rasterized=True)
        else:
            for i in range(len(params)):
                (dots,) = ax.plot(params[i], places[i], "o", label=drawing.plain_text(self._labels.name(i)))
                ax.hlines(places[i], low[i], high[i], color=dots.get_color())
        ax.axvline(0, color="0.6", linewidth=0.8)
        ax.set_yticks(range(len(self.names)), list(map(drawing.plain_text, self.names)))
        ax.set(xlabel="coefficient", ylim=(len(self.names) - 0.5, -0.5))
        if 1 < len(params) <= MOST_LINES:
            ax.legend()
        return ax

    def _footing(self) -> str:
        if math.prod(self._labels.shape) == 0:
            return ""
        first = [self._plain(name).reshape(-1, len(self.names))[0].tolist() for name in _BY_COEFFICIENT]
        which = f"\nSeries {self._labels.name(0)}:" if self._labels.shape else ""
        return f"{which}\n" + aligned(["coefficient", *_BY_COEFFICIENT], zip(map(str, self.names), *first, strict=True))
