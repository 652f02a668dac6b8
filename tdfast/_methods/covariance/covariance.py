"""The long-run covariance matrix."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import FIXED_RULE, Floats, has_estimate
from tdfast._methods import kit
from tdfast._methods.covariance.matrices import matrices_of
from tdfast._panel.labels import Labels
from tdfast._panel.panel import Ragged
from tdfast._pipeline.options import Specification
from tdfast._pipeline.plan import with_shared_sequence
from tdfast._results import drawing
from tdfast._results.datasets import dataset_of
from tdfast._run.advice import refuse_gaps, report
from tdfast._run.entry import check_size
from tdfast._run.gridding import aligned_on_grid
from tdfast._run.rows import copy_values
from tdfast._run.threads import worker_count
from tdfast._support import checks
from tdfast._support.alerts import warn
from tdfast._support.kinds import Axis, Curve, Curves, NanPolicy, Numbers

if TYPE_CHECKING:
    from typing_extensions import Unpack


MAX_SERIES = 20_000


_REMARKS = {
    kit.Status.NEGATIVE: "the matrix is not positive semi-definite",
    kit.Status.FALLBACK: "a variance was not positive, so the whole matrix uses Bartlett's kernel",
    kit.Status.ADJUSTED: "the matrix was not positive semi-definite, so its negative eigenvalues were set to zero",
}


class _Keywords(kit.Keywords, total=False):
    psd: bool
    weights: ArrayLike | None


@kit.result_class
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
    status: kit.Status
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

    def plot(self, ax: Any = None) -> Any:
        """Draw the long-run correlations as a matrix of colours. Returns the axes."""
        matrix = np.asarray(self.estimate)
        deviations = np.sqrt(np.where(np.diagonal(matrix) > 0, np.diagonal(matrix), np.nan))
        ax = drawing.axes(ax)
        image = ax.imshow(matrix / np.outer(deviations, deviations), cmap="RdBu_r", vmin=-1, vmax=1)
        ax.figure.colorbar(image, ax=ax, label="long-run correlation")
        drawing.name_rows(self, ax, len(matrix))
        ax.set_xticks(ax.get_yticks(), [label.get_text() for label in ax.get_yticklabels()], rotation=90)
        return ax

    def __repr__(self) -> str:
        fields = f"bandwidth={self.bandwidth:.9g}, nobs={self.nobs}, status={self.status.name}"
        return f"LongRunCovariance({fields})\n{self.estimate}"


def _common_times(panel: kit.Panel) -> tuple[Floats, Any]:
    """The series at the times where all usable ones are present, and the status of each."""
    if isinstance(panel.values, Ragged):
        raise ValueError("by must be left out: a covariance pairs series by row, so pivot the frame to wide first")
    values = np.empty((math.prod(panel.labels.shape), panel.length))
    copy_values(values, panel.values.compute() if panel.lazy else panel.values)
    nan_policy = panel.nan_policy
    refused = np.zeros(len(values), bool)
    if panel.layout is not None and panel.slots is not None and len(values):
        values, refused = aligned_on_grid(values, panel.layout)
    present = ~np.isnan(values)
    counts = present.sum(axis=1)
    spans = values.shape[1] - present.argmax(axis=1) - present[:, ::-1].argmax(axis=1)
    gaps = refused | ((counts < spans) & (nan_policy not in ("omit", "pairwise")))
    faults = [(counts == 0) & ~refused, np.isinf(values).any(axis=1), gaps]
    statuses = np.select(faults, [kit.Status.ALL_MISSING, kit.Status.INFINITE, kit.Status.GAP], kit.Status.OK)
    shared = present[statuses == kit.Status.OK].all(axis=0)
    if nan_policy == "pairwise":  # only the ends are cut
        usable = present[statuses == kit.Status.OK]
        begun, unfinished = np.logical_or.accumulate(usable, axis=1), np.logical_or.accumulate(usable[:, ::-1], axis=1)
        shared = (begun & unfinished[:, ::-1]).all(axis=0)
    values[statuses != kit.Status.OK] = np.nan
    return (values if shared.all() else np.ascontiguousarray(values[:, shared])), statuses


def _rule_weights(weights: Any, spec: Specification, panel: kit.Panel) -> Floats:
    count = math.prod(panel.labels.shape)
    if weights is None:
        return np.ones(count)
    if not spec.classical:
        raise ValueError("weights must be left out unless bandwidth is 'newey-west' or 'andrews'")
    shares = checks.vector("weights", np.asarray(panel.labels.align("weights", weights)), count, count)
    if shares.min() < 0 or not shares.any():
        raise ValueError(f"weights must be at least 0 and not all 0, got {shares[:10].tolist()}")
    return shares


@overload
def long_run_covariance(x: Numbers, **options: Unpack[_Keywords]) -> LongRunCovariance[Curves]: ...


@overload
def long_run_covariance(x: object, **options: Unpack[_Keywords]) -> LongRunCovariance: ...


@kit.takes(kit.Options)
def long_run_covariance(
    x: object,
    *,
    psd: bool = True,
    weights: ArrayLike | None = None,
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[kit.Options],
) -> LongRunCovariance:
    """The k x k long-run covariance matrix, robust to means that drift and jump.

    It uses the times at which all series are present. A rule's bandwidths are pooled into one.

    Parameters
    ----------
    x, axis, nan_policy, workers, progress, **options
        As for `lrv`, with one axis of series and one bandwidth. A Dask array is computed. `prewhiten="var"` fits one
        VAR(1) to all series, as R's sandwich does.
    psd : bool
        Make an indefinite matrix positive semi-definite, keeping its diagonal. Either way it is flagged.
    weights : array_like, optional
        How much each series counts in the "newey-west" and "andrews" rules; by default all alike. For the scores of a
        regression, sandwich gives the intercept's 0.

    Returns
    -------
    LongRunCovariance

    Notes
    -----
    It is the sum over lags k of K(k / l) G_k, where G_k is the matrix of the differences' cross-covariances at lag k.

    Examples
    --------
    >>> first, second = np.random.default_rng(0).standard_normal((2, 500_000))
    >>> x = np.column_stack([first + np.linspace(0, 9, 500_000), first + second])
    >>> td.long_run_covariance(x).estimate.round(1).tolist()
    [[1.0, 1.0], [1.0, 2.0]]
    """
    panel, psd = kit.as_panel(x, axis, options, nan_policy), checks.flag("psd", psd)
    spec, count = kit.specify(options, 0, panel.nan_policy), math.prod(panel.labels.shape)
    if len(panel.labels.shape) > 1 or count > MAX_SERIES:
        raise ValueError(f"x must have one axis of at most {MAX_SERIES:,} series, got {panel.labels.shape}")
    if spec.rule == FIXED_RULE and not spec.bandwidth:
        raise ValueError("bandwidth must be one number or a rule for a covariance matrix, got an array")
    plan, how = kit.make_plan(with_shared_sequence(spec)), kit.Execution(worker_count(workers), progress)
    shares = _rule_weights(weights, spec, panel)
    check_size(panel, plan.least_length)
    if plan.doubt:
        warn(plan.doubt)
    values, statuses = _common_times(panel)
    if nan_policy == "raise":
        refuse_gaps(statuses, panel.labels)
    n = values.shape[1]
    if n < plan.least_length and count:
        raise ValueError(
            f"x must have at least n = {plan.least_length:,} times at which all series are present, got {n}"
        )

    found = matrices_of(values, plan, shares, psd, how)
    statuses = np.where(statuses, statuses, found.statuses * (found.statuses >= kit.Status.CONSTANT))

    usable = has_estimate(statuses)
    broken = ~usable & (statuses != kit.Status.CONSTANT)
    whole, one_sided = (np.where(broken | broken[:, None], np.nan, 0.0) for _ in range(2))
    whole[np.ix_(usable, usable)], one_sided[np.ix_(usable, usable)] = found.whole, found.one_sided
    report(statuses.reshape(panel.labels.shape), panel.labels, remark=_REMARKS.get(found.status))
    worst = kit.Status(statuses[~usable].max(initial=0) or statuses.max(initial=0)) or found.status
    matrices = {"estimate": panel.labels.matrix(whole), "one_sided": panel.labels.matrix(one_sided)}
    return LongRunCovariance(bandwidth=found.bandwidth, nobs=n, status=worst, _labels=panel.labels, **matrices)


METHOD = kit.Method(long_run_covariance, LongRunCovariance, kit.Options, pools=True)
