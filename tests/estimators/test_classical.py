"""The classical rules and matrices, against arch and R's sandwich."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.covariance import kernel as arch
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_discrete_lyapunov

import tdfast as td
from tests.samples import arma, unflagged

X = arma(300, 3, (0.6, -0.2), (0.5,), seed=7) @ np.array([[1, 0.5, 0], [0, 1, -0.7], [0, 0, 2]]) + [1, 2, 3]
KERNELS = {"bartlett": arch.Bartlett, "parzen": arch.Parzen, "quadratic-spectral": arch.QuadraticSpectral}

# From R 4.2.2 with sandwich 3.0-2 (Debian's r-cran-sandwich), with x as X and fit <- lm(x[, 2] ~ x[, 1] + x[, 3]).
# Each is the upper triangle, column by column.
SANDWICH = {
    "lrvar(x[, 1])": [0.02683481475403],
    "lrvar(x)": [
        0.02522885756638,
        0.007481933863492,
        0.03830855630805,
        0.01507028929093,
        -0.03668043410965,
        0.2296073119086,
    ],
    "lrvar(x[, 1], 'Newey-West')": [0.01985982458987],
    "lrvar(x, 'Newey-West')": [
        0.02202763489215,
        0.004507402913203,
        0.0296017224852,
        0.01234312301641,
        -0.02685227363247,
        0.1402663347387,
    ],
    "lrvar(x, prewhite=FALSE)": [
        0.01774598398579,
        0.004395499293536,
        0.02485592150341,
        0.007727887790214,
        -0.02252208215385,
        0.1005554072613,
    ],
    "NeweyWest(fit)": [
        0.0407745236174,
        -0.002881343102137,
        0.005365515042328,
        -0.003588516791526,
        0.0002358508609063,
        0.001075738213435,
    ],
    "kernHAC(fit)": [
        0.05614190460544,
        -0.004761456393803,
        0.006808884955211,
        -0.003602537935951,
        0.000290906719697,
        0.00113891833392,
    ],
    "kernHAC(fit, kernel='Parzen', bw=bwNeweyWest)": [
        0.03776703621515,
        -0.002607973920697,
        0.005164100741447,
        -0.003450184751648,
        0.0002096513288045,
        0.001047280241377,
    ],
    "NeweyWest(fit, lag=5)": [
        0.04232496561058,
        -0.003266861192278,
        0.005428624183007,
        -0.003477030895075,
        0.0002100058189143,
        0.001044894464517,
    ],
}


def assert_sandwich(call, matrix):
    matrix = np.atleast_2d(matrix)
    assert_allclose(matrix[np.tril_indices(len(matrix))], SANDWICH[call], rtol=1e-6)


@pytest.mark.parametrize(("suffix", "rule"), [(")", "andrews"), (", 'Newey-West')", "newey-west")])
def test_lrvar(suffix, rule):
    assert_sandwich("lrvar(x[, 1]" + suffix, td.lrv(X, bandwidth=rule, prewhiten="var").estimate[0] / 299)
    assert_sandwich("lrvar(x" + suffix, td.long_run_covariance(X, bandwidth=rule, prewhiten="var").estimate / 297)


def test_lrvar_without_prewhitening():
    assert_sandwich("lrvar(x, prewhite=FALSE)", td.long_run_covariance(X, bandwidth="andrews").estimate / 297)


@pytest.mark.parametrize(
    ("call", "options", "adjustment"),
    [
        ("NeweyWest(fit)", {"bandwidth": "newey-west", "weights": [0, 1, 1]}, 1),
        ("NeweyWest(fit, lag=5)", {"bandwidth": 6, "kernel": "bartlett", "differencing": "none"}, 1),
        ("kernHAC(fit)", {"bandwidth": "andrews", "weights": [0, 1, 1]}, 300 / 297),
        (
            "kernHAC(fit, kernel='Parzen', bw=bwNeweyWest)",
            {"bandwidth": "newey-west", "kernel": "parzen", "weights": [0, 1, 1]},
            300 / 297,
        ),
    ],
)
def test_the_standard_errors_of_a_regression(call, options, adjustment):
    design = sm.add_constant(X[:, [0, 2]])
    fit = sm.OLS(X[:, 1], design).fit()
    meat = 300 * td.long_run_covariance(design * fit.resid[:, None], prewhiten="var", **options).estimate
    assert_sandwich(call, adjustment * fit.normalized_cov_params @ meat @ fit.normalized_cov_params)
    shaping = {name: value for name, value in options.items() if name != "weights"}
    assert_sandwich(call, adjustment * td.regression(X[:, 1], X[:, [0, 2]], prewhiten="var", **shaping).cov)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("rule", ["newey-west", "andrews"])
@pytest.mark.parametrize("x", [X, arma(41, 8, ar=[]), arma(5000, 2, [0.99])], ids=["arma", "white", "persistent"])
def test_the_rules_are_archs(x, rule, kernel):
    found, theirs = (
        td.lrv(x, bandwidth=rule, kernel=kernel),
        [KERNELS[kernel](one, bandwidth_method=rule) for one in x.T],
    )
    assert_allclose(found.estimate, [each.cov.long_run.item() for each in theirs], rtol=1e-8)
    assert_allclose(td.lrv(x, bandwidth=found.bandwidth, kernel=kernel, differencing="none").estimate, found.estimate)
    matrix = td.long_run_covariance(x, bandwidth=rule, kernel=kernel)
    expected = KERNELS[kernel](x, bandwidth_method=rule).cov
    assert_allclose(matrix.estimate, expected.long_run, rtol=1e-8)
    assert_allclose(matrix.one_sided, expected.one_sided, rtol=1e-8)


@pytest.mark.parametrize("bandwidth", [1.5, 7.25, 80.5])
def test_a_fractional_bandwidth(bandwidth):
    options = {"differencing": "none", "kernel": "parzen", "bandwidth": bandwidth}
    expected, found = arch.Parzen(X, bandwidth=bandwidth - 1).cov.long_run, td.lrv(X, **options)
    assert_allclose(found.estimate, np.diag(expected))
    assert_array_equal(found.bandwidth, bandwidth)
    assert_allclose(td.long_run_covariance(X, **options).estimate, expected)
    assert_allclose(2 * np.pi * td.spectrum(X, [0], **options).density[0], np.diag(expected))
    assert_allclose(td.mean_test(X, **options).stderr ** 2 * 300, np.diag(expected))


@unflagged
@pytest.mark.parametrize("bandwidth", [8, 8.0, "ar1", "auto"])
def test_whole_bandwidths_stay_integers(bandwidth):
    for function in (td.lrv, td.kpss_test, td.long_run_covariance):
        assert type(function(X[:, 0], differencing="none", bandwidth=bandwidth).bandwidth) is int


@pytest.mark.parametrize(
    "options",
    [
        {"bandwidth": 4.5},
        {"bandwidth": [4.5, 4, 4]},
        {"bandwidth": -0.5, "differencing": "none"},
        {"bandwidth": "andrews", "differencing": "tight"},
        {"bandwidth": "newey-west", "kernel": "smooth"},
        {"bandwidth": "newey-west", "p": 1},
    ],
    ids=str,
)
def test_what_the_rules_do_not_define_is_refused(options):
    with pytest.raises(ValueError, match="must"):
        td.lrv(X, **options)


def test_bad_series_under_a_rule():
    frame = pd.DataFrame(X).assign(flat=0.1, empty=np.nan)
    with pytest.warns(td.TdfastWarning, match="CONSTANT.*ALL_MISSING"):
        found, matrix = (
            td.lrv(frame, bandwidth="andrews"),
            td.long_run_covariance(frame, bandwidth="andrews", prewhiten="var"),
        )
    assert_array_equal(found.estimate[:4], [*td.lrv(X, bandwidth="andrews").estimate, 0])
    assert_allclose(
        matrix.one_sided.iloc[:3, :3], td.long_run_covariance(X, bandwidth="andrews", prewhiten="var").one_sided
    )


@pytest.mark.parametrize("options", [{}, {"prewhiten": "var"}, {"prewhiten": "var", "bandwidth": "andrews"}], ids=str)
def test_the_matrices_of_a_vector_autoregression(options):
    matrix, x = np.array([[0.5, 0.3], [-0.2, 0.1]]), np.random.default_rng(0).standard_normal((100_000, 2))
    for t in range(1, len(x)):
        x[t] += matrix @ x[t - 1]
    x[40_000:] += 0 if "bandwidth" in options else 9
    found, inverse = td.long_run_covariance(x, **options), np.linalg.inv(np.eye(2) - matrix)
    assert_allclose(found.estimate, inverse @ inverse.T, atol=0.15)
    assert_allclose(found.one_sided, inverse @ solve_discrete_lyapunov(matrix, np.eye(2)), atol=0.1)
