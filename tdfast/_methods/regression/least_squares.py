"""The job of `regression`: series that lack the same rows share a design, and are fitted together."""

from typing import Any, NamedTuple

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.simd import LANES
from kernels_jit.statistics.scores import project_rows
from tdfast._methods import kit
from tdfast._methods.covariance.matrices import matrices_of
from tdfast._methods.regression.design import Collinear, Design, make_design
from tdfast._methods.regression.sandwich import ONE_THREAD, Errors, automatic_errors, quadratic_errors
from tdfast._pipeline import batch
from tdfast._pipeline.loading import most_rows
from tdfast._pipeline.stretches import obstacle
from tdfast._run.chunks import Task, run_chunks


class Model(NamedTuple):
    """A row for each of the `regressors`, the `slots` of the rows in time, and the user's policy for gaps."""

    plan: kit.Plan
    regressors: Floats
    constant: bool
    slots: Integers
    nan_policy: str

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.regressors) + self.constant

    def design(self, present: Any) -> Design | int:
        """That of a series with these rows, or else its status."""
        order = np.argsort(self.slots, kind="stable")
        ranks = np.flatnonzero((present & ~np.isnan(self.regressors).any(axis=0))[order])
        if len(ranks) == 0:
            return records.ALL_MISSING
        skipped = ranks - ranks[0] - np.arange(len(ranks))
        if skipped[-1] and self.nan_policy in ("propagate", "raise"):
            return records.GAP
        if len(ranks) < max(self.plan.least_length, self.size + 1):
            return records.TOO_SHORT
        places = self.slots[order[ranks]] - skipped * (self.nan_policy == "omit")
        return make_design(self.regressors, self.constant, order[ranks], places - places[0])


def _errors_one_by_one(model: Model, design: Design, residuals: Floats, given: Integers | None) -> Errors:
    """As `long_run_covariance` of the scores x_t e_t, in which R's sandwich gives the constant's no say in a rule."""
    count, size = len(residuals), model.size
    found = Errors(np.zeros((count, size, size)), np.full((count, size), np.inf), np.zeros(count), np.zeros(count, int))
    shares = np.r_[[size == 1] * model.constant, np.ones(len(model.regressors))]
    columns = design.spread(design.columns)
    for i, own in enumerate(residuals[:, : design.span]):
        plan = model.plan
        if given is not None:
            spec = plan.spec._replace(bandwidth=int(np.ceil(given[i])), width=float(given[i]) * plan.spec.fractional)
            plan = plan._replace(spec=spec)
        matrices = matrices_of(columns * own, plan, shares, True, ONE_THREAD)
        usable = records.has_estimate(matrices.statuses)
        turned = design.transform.T[:, usable]
        found.covariance[i] = turned @ matrices.whole @ turned.T * design.span
        found.bandwidths[i] = matrices.bandwidth
        broken = ~usable & ((matrices.statuses != records.CONSTANT) | ~usable.any())
        found.statuses[i] = matrices.statuses[broken].max() if broken.any() else matrices.status
    return found


def _fit(model: Model, design: Design, values: Floats, given: Integers | None) -> kit.Fields:
    count, n = len(values), len(design.rows)
    residuals = np.empty((count, n + LANES))
    whole = n == values.shape[1] and (np.diff(design.rows) == 1).all()
    residuals[:, :n] = values if whole else values[:, design.rows]
    coordinates, scales = np.empty((count, model.size)), np.empty(count)
    project_rows(residuals, n, np.pad(design.basis, ((0, 0), (0, LANES))), model.constant, coordinates, scales)
    residuals = residuals if n == design.span else design.spread(residuals[:, :n], LANES)
    spec = model.plan.spec
    if spec.automatic:
        errors = automatic_errors(model.plan, design, residuals)
    elif obstacle(spec if given is None else spec._replace(bandwidth=1)) is None:
        errors = quadratic_errors(model.plan, design, residuals, given)
    else:
        errors = _errors_one_by_one(model, design, residuals, given)
    return coefficient_fields(design, coordinates, values[:, design.rows[0]] * model.constant, scales, errors)


def coefficient_fields(
    design: Design, coordinates: Floats, origins: Floats, scales: Floats, errors: Errors
) -> kit.Fields:
    """From the `coordinates` of some series less their `origins`, and their `errors` in units of their `scales`."""
    count = len(coordinates)
    # By einsum, as the bits of BLAS depend on how many series it is given.
    params = np.einsum("ij,sj->si", design.transform, coordinates)
    params[:, 0] += origins
    sizes = np.abs(design.transform).max(axis=1)
    turning = design.transform / sizes[:, None]
    covariance = np.einsum("ij,sjk->sik", turning, np.einsum("sjk,lk->sjl", errors.covariance, turning))
    covariance = (covariance + covariance.transpose(0, 2, 1)) / 2
    variances, units = np.diagonal(covariance, axis1=1, axis2=2), sizes * scales[:, None]
    statuses = np.where((variances < 0).any(axis=1), records.NEGATIVE, errors.statuses)
    parts = turning**2 * np.diagonal(errors.covariance, axis1=1, axis2=2)[:, None]
    freedom = parts.sum(axis=2) / (parts / errors.freedom[:, None]).sum(axis=2)
    lacking = np.where(records.has_estimate(statuses) | (statuses == records.CONSTANT), 1.0, np.nan)[:, None]
    return {
        "params": params * lacking,
        "stderr": np.sqrt(variances) * units * lacking,
        "_covariance": (covariance * units[:, None] * units[:, :, None]).reshape(count, -1) * lacking,
        "_freedom": np.where(freedom > 0, freedom, np.inf),
        "bandwidth": errors.bandwidths,
        "status": statuses,
    }


def regression_fields(model: Model, rows: kit.Rows, given: Integers | None, how: kit.Execution) -> kit.Fields:
    """A row for each series."""
    n, size, spec = rows.longest, model.size, model.plan.spec
    widths = {"params": size, "stderr": size, "_covariance": size * size, "_freedom": size}
    fields: kit.Fields = {name: np.full((rows.count, width), np.nan) for name, width in widths.items()}
    fields["bandwidth"] = np.zeros(rows.count, np.float64 if spec.fractional else np.int64)
    fields["nobs"], fields["status"] = np.zeros((2, rows.count), np.int64)
    known = ~np.isnan(model.regressors).any(axis=0)
    usual = model.design(known)

    def fit_group(places: Integers, values: Floats, present: Any) -> None:
        try:
            design = usual if present is known else model.design(present)
        except Collinear:
            design = records.TOO_SHORT
        fields["nobs"][places] = np.count_nonzero(present & known)
        if not isinstance(design, Design):
            fields["status"][places] = design
            return
        with np.errstate(all="ignore"):  # an exact fit has no variances to divide by
            for name, field in _fit(model, design, values, None if given is None else given[places]).items():
                fields[name][places] = field

    def task(part: slice, raw: Floats, bounds: Integers) -> None:
        places = np.arange(part.start, part.stop)
        values = raw[: len(places) * n].reshape(-1, n)
        whole = np.isfinite(values).all(axis=1)
        if whole.any():
            fit_group(places[whole], values if whole.all() else values[whole], known)
        patterns: dict[bytes, list[int]] = {}
        for i in np.flatnonzero(~whole).tolist():
            if np.isinf(values[i, known]).any():
                fields["status"][places[i]] = records.INFINITE
            else:
                patterns.setdefault(np.isnan(values[i]).tobytes(), []).append(i)
        for alike in patterns.values():
            fit_group(places[alike], values[alike], ~np.isnan(values[alike[0]]))

    def start_task(count: int) -> Task:
        return task

    scores = size * (size + 1) // 2
    work = (n + 200) * (4 * scores + batch.SEARCH_PASSES * (size + 1) * (obstacle(spec) is not None))
    run_chunks(rows, work, most_rows(n * size if spec.automatic else max(n, size * size)), how, start_task)
    return fields
