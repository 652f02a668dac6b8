import numpy as np
import pandas as pd
import pytest
from arch.covariance import kernel as arch
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests import naive
from tests.samples import CLASSICAL, arma, times, unflagged

MIXING = np.array([[1, 0.5, 0], [0, 1, -0.7], [0, 0, 2]])
X = arma(1500, 3) @ MIXING


@unflagged
@pytest.mark.parametrize("kernel", [name for name in naive.KERNELS if name != "quadratic-spectral"])
@pytest.mark.parametrize(("ratio", "bandwidth"), [(1, 1), (1, 9), (1.5, 70), (1, 300)])
def test_against_the_naive_matrix(kernel, ratio, bandwidth):
    d = td.theory.hall_sequence(2)
    found = td.long_run_covariance(X, kernel=kernel, differencing=ratio, bandwidth=bandwidth, sequence=d, psd=False)
    assert_allclose(found.estimate, naive.covariance(X, bandwidth, naive.KERNELS[kernel], d, ratio), atol=1e-10)
    assert_array_equal(found.estimate, found.estimate.T)


@pytest.mark.parametrize("extra", [{}, {"trim": 8}, {"prewhiten": True}, {"detrend": True}, {"divisor": "n"}], ids=str)
def test_the_diagonal_is_lrv(extra):
    x = X * [1e-80, 1, 1e80]
    found = td.long_run_covariance(x, bandwidth=8, **extra)
    assert_allclose(np.diag(found.estimate), td.lrv(x, bandwidth=8, **extra).estimate, rtol=1e-10)


def test_undifferenced_it_is_archs():
    assert_allclose(td.long_run_covariance(X, **CLASSICAL).estimate, arch.Bartlett(X, bandwidth=10).cov.long_run)
    found = td.long_run_covariance(X, **{**CLASSICAL, "kernel": "quadratic-spectral"})
    assert_allclose(found.estimate, arch.QuadraticSpectral(X, bandwidth=11).cov.long_run)


def test_the_default_sees_through_jumps_and_differing_persistence():
    shocks = np.random.default_rng(1).standard_normal((40_000, 3)) @ MIXING
    from scipy.signal import lfilter

    phis = np.array([0.8, 0, -0.5])
    x = np.column_stack([lfilter([1], [1, -phi], e) for phi, e in zip(phis, shocks.T, strict=True)])
    found = td.long_run_covariance(x + 30 * (times(40_000) > 0.4))
    assert_allclose(found.estimate * np.outer(1 - phis, 1 - phis), MIXING.T @ MIXING, atol=0.12, rtol=0.06)
    assert td.long_run_covariance(x[:, 0]).estimate[0, 0] == pytest.approx(td.lrv(x[:, 0]).estimate)


def test_an_indefinite_matrix_is_adjusted_and_flagged():
    x = arma(200, 60, ar=[])
    with pytest.warns(td.TdfastWarning, match="not positive semi-definite"):
        raw, fixed = [td.long_run_covariance(x, bandwidth=5, psd=psd) for psd in (False, True)]
    assert (raw.status, fixed.status) == (td.Status.NEGATIVE, td.Status.ADJUSTED)
    assert np.linalg.eigvalsh(raw.estimate)[0] < -0.01 < -1e-12 < np.linalg.eigvalsh(fixed.estimate)[0]
    assert_allclose(np.diag(fixed.estimate), np.diag(raw.estimate))


def test_a_negative_variance_makes_it_fall_back():
    x = np.column_stack([np.cos(2 * np.pi * 0.19 * np.arange(400)), arma(400)])
    with pytest.warns(td.TdfastWarning, match="Bartlett"):
        found = td.long_run_covariance(x, bandwidth=6)
    bartlett = naive.covariance(x, 6, naive.KERNELS["bartlett"], td.theory.optimal_sequence("smooth", 3), 1)
    assert_allclose(found.estimate, bartlett)


def test_bad_series_spoil_only_their_own_row_and_column():
    frame = pd.DataFrame(X, columns=list("abc")).assign(gap=X[:, 0], flat=0.1)
    frame.loc[:9, "a"] = frame.loc[500, "gap"] = np.nan
    with pytest.warns(td.TdfastWarning, match="CONSTANT.*'flat'.*GAP.*'gap'"):
        found = td.long_run_covariance(frame, bandwidth=8)
    assert_allclose(found.estimate.iloc[:3, :3], td.long_run_covariance(X[10:], bandwidth=8).estimate)
    assert found.estimate["gap"].isna().all()
    assert (found.nobs, found.estimate.loc["flat", "a"]) == (1490, 0)
    assert list(found.to_frame().columns) == list(frame.columns)
    assert td.long_run_covariance(frame[["a", "gap"]], nan_policy="omit").nobs == 1489
    with pytest.raises(ValueError, match="gap"):
        td.long_run_covariance(frame, nan_policy="raise")


def test_no_series_give_an_empty_matrix():
    assert td.long_run_covariance(np.empty((100, 0))).estimate.shape == (0, 0)
