"""Wald's test of R b = r, whose statistic is W = (R b - r)' (R C R')^-1 (R b - r).

In a long sample W is chi-square with q degrees of freedom. The automatic C takes its correlations from a lag window,
which is worth a sample covariance of some nu degrees of freedom, and the inverse of that is too large. So W follows
Hotelling's law, as in Sun, "Let's fix it: fixed-b asymptotics versus small-b asymptotics in heteroskedasticity and
autocorrelation robust inference" (2014). The variances allow for their own error already, so the law is scaled to
leave the test of one restriction as it is.
"""

import functools
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from kernels_jit import records
from kernels_jit.records import Floats
from tdfast._methods import kit
from tdfast._results.hypotheses import GUIDE_OF_TESTS
from tdfast._results.intervals import cautious_tail, normal_quantile
from tdfast._run.advice import Guide
from tdfast._run.lazy import derived_fields
from tdfast._support import checks
from tdfast._support.extras import is_instance
from tdfast._support.kinds import Real, Whole

_FREEDOM = 2.2  # times the root of the length: 1.5 for Bartlett's window alone, and more as the variances are modelled
_SINGULAR = 1e-12  # the least eigenvalue of the restrictions' correlations


@kit.result_class
class WaldTest(kit.Verdict[Real, Whole]):
    """The result of `Regression.wald_test`.

    Attributes
    ----------
    statistic, pvalue, nobs, status
        One value a series. The statistic is Wald's, which in a long sample is chi-square.
    df : int
        The number of restrictions.
    """

    df: int
    _stated: str

    _shown = ("statistic", "pvalue", "nobs", "status")
    _columns = _shown
    _guide: ClassVar[Guide] = {
        **GUIDE_OF_TESTS,
        kit.Status.NEGATIVE: kit.Advice(
            "the restrictions' covariance is not positive definite, so there is no test",
            "test fewer, or use kernel='bartlett' with differencing='none'",
        ),
    }

    def _null(self) -> str:
        return self._stated


def _matrix(restrictions: Any, names: tuple[Any, ...]) -> tuple[Floats, list[Any]]:
    """R, and the names of the coefficients if it was given as those."""
    if is_instance(restrictions, "pandas", "DataFrame"):
        return np.asarray(restrictions, float) @ _matrix(list(restrictions.columns), names)[0], []
    listed = [restrictions] if isinstance(restrictions, str) else restrictions
    if isinstance(listed, Sequence | np.ndarray) or is_instance(listed, "pandas", "Index"):
        if any(isinstance(each, str) for each in listed):
            known = list(map(str, names))
            for name in listed:
                if known.count(str(name)) != 1:
                    raise ValueError(f"restrictions must name coefficients among {known}, got {name!r}")
            return np.eye(len(names))[[known.index(str(name)) for name in listed]], list(listed)
        matrix = np.atleast_2d(listed)
        if matrix.ndim == 2 and matrix.shape[1] == len(names):
            return checks.vector("restrictions", matrix.ravel()).reshape(matrix.shape), []
    raise ValueError(
        f"restrictions must be names, or a matrix with a column for each of the {len(names)} coefficients, "
        f"got {restrictions!r}"
    )


def _pvalues(statistics: Floats, count: int, freedom: Floats, times: Floats) -> Floats:
    from scipy.special import chdtrc, fdtrc, stdtrit

    if count == 1:
        return np.asarray(2 * cautious_tail(np.sqrt(statistics), freedom))
    nu = np.maximum(_FREEDOM * np.sqrt(times), count + 1)
    scaled = statistics * (stdtrit(nu, 0.975) / normal_quantile(0.95)) ** 2
    small_sample = fdtrc(count, nu - count + 1, scaled * (nu - count + 1) / (nu * count))
    return np.asarray(np.where(freedom < np.inf, small_sample, chdtrc(count, statistics)))


def _fields(matrix: Floats, values: Floats, joined: Floats) -> kit.Fields:
    count, size = matrix.shape
    params, freedoms, covariance = np.split(joined[..., :-2], [size, 2 * size], axis=-1)
    times = joined[..., -2]
    status = joined[..., -1]
    with np.errstate(all="ignore"):
        inner = matrix @ covariance.reshape(*joined.shape[:-1], size, size) @ matrix.T
        deviations = np.sqrt(np.diagonal(inner, axis1=-2, axis2=-1))
        correlations = inner / (deviations[..., None] * deviations[..., None, :])
        sizes, vectors = np.linalg.eigh(np.nan_to_num(correlations, posinf=0, neginf=0))
        turned = np.einsum("...i,...ij->...j", (params @ matrix.T - values) / deviations, vectors)
        definite = sizes[..., 0] > _SINGULAR
        statistics = np.where(definite, (turned**2 / sizes).sum(axis=-1), np.nan)
    freedom = np.asarray(freedoms[..., matrix.any(axis=0)].min(axis=-1))
    status = np.where(records.has_estimate(status) & ~definite, records.NEGATIVE, status)
    return {
        "statistic": statistics,
        "pvalue": _pvalues(statistics, count, freedom, times),
        "status": status.astype(np.int64),
    }


def wald_test_of(fit: Any, restrictions: Any, values: Any) -> WaldTest:
    """See `Regression.wald_test`."""
    matrix, named = _matrix(restrictions, fit.names)
    targets = checks.vector("values", values)
    if len(targets) not in (1, len(matrix)):
        raise ValueError(
            f"values must be one number, or one for each of {len(matrix)} restrictions, got {len(targets)}"
        )
    lengths = np.abs(matrix).max(axis=1, keepdims=True)
    if not lengths.all() or np.linalg.matrix_rank(matrix / lengths) < len(matrix):
        raise ValueError("restrictions must be linearly independent, so leave out any that follow from the others")

    nobs = fit._plain("nobs")
    times = 0 * nobs + fit._times if fit._times else nobs
    parts = [fit._plain("params"), fit._freedom, fit._covariance, times[..., None], fit._plain("status")[..., None]]
    fields = derived_fields(functools.partial(_fields, matrix, targets), parts) | {"nobs": nobs}
    equalities = (f"{name} = {value:g}" for name, value in zip(named, np.resize(targets, len(named)), strict=True))
    stated = ", ".join(equalities) or f"all {len(matrix)} restrictions hold"
    return WaldTest(df=len(matrix), _stated=stated, **kit.labelled_fields(fit._labels, fields))
