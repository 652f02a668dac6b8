"""What every function promises about arrays."""

import dataclasses
import pickle
import warnings
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from kernels_jit.estimate.fused import estimate_raw_rows, estimate_rows
from kernels_jit.mean.fit import mean_rows
from tests.samples import arma, unflagged

X = arma(120, 5)
TESTS = [td.kpss_test, td.white_noise_test, td.mean_test, td.trend_test, td.change_test]
FUNCTIONS = [td.lrv, td.spectrum, *TESTS]
RULES = ["auto", "ar1", "nonparametric", 6]


def main_field(result):
    return next(getattr(result, name) for name in ("estimate", "density", "pvalue") if hasattr(result, name))


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "u8", "f2", "f4", "g", ">f8", "O"])
def test_any_real_dtype_is_converted_before_differencing(dtype):
    x = ((X > 0) if dtype == "?" else np.round(60 + 15 * X)).astype(dtype)
    assert_array_equal(td.lrv(x).estimate, td.lrv(x.astype(float)).estimate)


def test_any_layout_works_unmodified_and_without_new_compilation(tmp_path):
    np.save(tmp_path / "x.npy", X)
    expected, frozen = td.lrv(X).estimate, X.copy()
    frozen.flags.writeable = False
    for x in (frozen, np.asfortranarray(X), X.tolist(), np.load(tmp_path / "x.npy", mmap_mode="r")):
        assert_array_equal(td.lrv(x).estimate, expected)
        assert_array_equal(x, arma(120, 5))
    td.spectrum(X, bandwidth=np.broadcast_to(4, 5))
    td.long_run_covariance(X, bandwidth=3)
    assert [len(loop.signatures) for loop in (mean_rows, estimate_rows, estimate_raw_rows)] == [1, 1, 1]


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_every_other_axis_counts_series(axis):
    flat = arma(250, 12)
    x = np.moveaxis(flat.reshape(250, 3, 4), 0, axis).copy()
    assert_array_equal(td.lrv(x, axis=axis).estimate, td.lrv(flat).estimate.reshape(3, 4))
    for function in (
        lambda *a, **k: td.spectrum(*a, **k).density,
        lambda *a, **k: td.autocovariance(*a, 3, lag=2, **k),
    ):
        assert_array_equal(np.moveaxis(function(x, axis=axis), axis, 0).reshape(-1, 12), function(flat))


def test_masks_and_none_are_missing():
    expected, mask = td.lrv(X[3:]).estimate, np.broadcast_to(np.arange(120)[:, None] < 3, X.shape)
    masked = np.ma.array(X, mask=mask)
    assert_array_equal(td.lrv(masked).estimate, expected)
    assert_array_equal(td.lrv(np.where(mask, None, X)).estimate, expected)
    assert_array_equal(td.lrv(list(masked.T), axis=1).estimate, expected)
    assert td.lrv([None, *map(Decimal, X[3:, 0])]).estimate == expected[0]


@pytest.mark.parametrize(
    "x", [X + 0j, X.astype(str), np.arange(50).astype("M8[D]"), [1.0] * 50 + [None, "2"], [None, 1j] * 30, {"a": 1}]
)
def test_what_is_not_real_numbers_is_a_type_error(x):
    with pytest.raises(TypeError, match="x must hold real numbers"):
        td.lrv(x)


@unflagged
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("shift", "scale"), [(1e12, 1), (0, 1e-100), (0, 1e100), (0, -3)])
def test_shift_and_scale(rule, shift, scale):
    x = np.round((arma(300, 40) + np.outer(np.arange(300) > 99, np.arange(40) % 7)) * 1024) / 1024  # survives the shift
    base, moved = td.lrv(x, bandwidth=rule), td.lrv(x * scale + shift, bandwidth=rule)
    assert_array_equal(moved.bandwidth, base.bandwidth)
    assert_allclose([moved.estimate, moved.stderr], np.array([base.estimate, base.stderr]) * scale**2, rtol=1e-9)
    for test in TESTS[:2]:
        assert_allclose(test(x * scale + shift, bandwidth=rule).pvalue, test(x, bandwidth=rule).pvalue, rtol=1e-6)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("x", [np.full(50, 0.1), np.zeros(50), (np.arange(50) + 0.1) - np.arange(50) + 1e3])
def test_constants(rule, x):
    with pytest.warns(td.TdfastWarning, match="CONSTANT"):
        variance, *tests = [function(x, bandwidth=rule) for function in (td.lrv, *TESTS)]
    assert (variance.estimate, variance.status, variance.confidence_interval()) == (0, td.Status.CONSTANT, (0, 0))
    assert np.isnan([test.pvalue for test in tests]).all()


@pytest.mark.parametrize("options", [{}, {"bandwidth": 4}, {"differencing": "none"}], ids=str)
def test_an_exact_line_is_never_rejected_around_a_trend(options):
    with pytest.warns(td.TdfastWarning, match="CONSTANT"):
        assert np.isnan(td.kpss_test(0.1 * np.arange(5000) - 7, trend="ct", **options).pvalue)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_bad_series_get_a_status_each_and_one_warning(function):
    x = arma(120, 7)
    x[50, 1], x[7, 2], x[:, 3], x[3:, 4], x[:30, 6] = np.nan, -np.inf, np.nan, np.nan, np.nan
    x[:, 5] *= 1e200
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(x)
    names = ["OK", "GAP", "INFINITE", "ALL_MISSING", "TOO_SHORT", "OUT_OF_RANGE", "OK"]
    assert [td.Status(status).name for status in result.status] == names
    assert list(result.to_frame()["status"].unique()) == names[:-1]
    assert result.nobs.tolist() == [120, 119, 120, 0, 3, 120, 90]
    assert np.isnan(main_field(result)[..., 1:6]).all()
    assert_array_equal(main_field(result)[..., 6], main_field(function(x[30:, 6])))
    assert [(each.filename, "5 of 7" in str(each.message)) for each in caught] == [(__file__, True)]


def test_raising_on_gaps_but_not_on_missing_ends():
    assert td.lrv(np.r_[np.nan, X[:, 0]], nan_policy="raise").nobs == 120
    with pytest.raises(ValueError, match="gaps"):
        td.lrv(np.r_[1, np.nan, X[:, 0]], nan_policy="raise")


def test_negative_estimates_are_raw_for_the_paper_and_replaced_in_tests():
    x = np.cos(2 * np.pi * 0.19 * np.arange(400))
    with pytest.warns(td.TdfastWarning, match="NEGATIVE"):
        raw = td.lrv(x, bandwidth=6)
    with pytest.warns(td.TdfastWarning, match="FALLBACK"):
        test = td.mean_test(x, bandwidth=6)
    bartlett = td.lrv(x, bandwidth=6, kernel="bartlett", sequence=td.theory.optimal_sequence("smooth", 3))
    assert raw.estimate < 0 < raw.stderr
    assert raw.confidence_interval() == (0, np.inf)
    assert test.stderr**2 * 400 == pytest.approx(bartlett.estimate)


def test_the_automatic_rule_replaces_a_negative_estimate():
    x = np.cos(2 * np.pi * 0.19 * np.arange(400)) + 0.01 * arma(400, ar=[])
    options = {"prewhiten": False, "period": None}
    with pytest.warns(td.TdfastWarning, match="FALLBACK"):
        found = td.lrv(x, **options)
    with pytest.warns(td.TdfastWarning, match="NEGATIVE"):
        td.lrv(x, bandwidth=found.bandwidth, detrend=True)
    sequence = td.theory.optimal_sequence("smooth", 3)
    bartlett = td.lrv(x, bandwidth=found.bandwidth, detrend=True, kernel="bartlett", sequence=sequence)
    assert found.estimate == pytest.approx(bartlett.estimate)


@unflagged
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bandwidth": 7},
        {"bandwidth": "ar1", "order": 10, "prewhiten": True},
        {"bandwidth": "nonparametric", "differencing": "loose", "order": 1},
        {"max_dependence": 4},
        {"bandwidth": 2, "trim": 30},
        {"bandwidth": 1, "detrend": True},
    ],
    ids=str,
)
def test_the_least_length_that_an_error_names_works(options):
    with pytest.raises(ValueError, match="at least n = ") as error:
        td.lrv([1.0], **options)
    least = int(str(error.value).split("n = ")[1].split()[0])
    assert np.isfinite(td.lrv(arma(least, 200), **options).estimate).all()
    with pytest.raises(ValueError, match=f"n = {least} "):
        td.lrv(arma(least - 1), **options)


@unflagged
@pytest.mark.parametrize("function", FUNCTIONS)
def test_results_for_none_one_and_many_series(function):
    assert function(np.empty((20, 0))).status.shape == (0,)
    assert np.isfinite(main_field(function(arma(20, 300)))).all()
    one, many = function(X[:, 0]), pickle.loads(pickle.dumps(function(X)))
    assert (type(one.status), type(one.nobs), type(one.bandwidth)) == (td.Status, int, int)
    assert_array_equal(main_field(many)[..., 0], main_field(one))
    assert len(many.to_frame()) == 5 * len(one.to_frame())
    assert "of 5 series" in repr(many)
    assert "nobs=120" in repr(one)
    with pytest.raises(dataclasses.FrozenInstanceError):
        one.nobs = 3


def test_one_bandwidth_a_series():
    widths = np.array([1, 2, 30, 31, 5])
    with pytest.warns(td.TdfastWarning, match="TOO_SHORT.*: 3"):
        found = td.lrv(X, bandwidth=widths, kernel="bartlett")
    assert found.estimate[2] == td.lrv(X[:, 2], bandwidth=30, kernel="bartlett").estimate
    assert found.bandwidth.tolist() == widths.tolist() == [1, 2, 30, 31, 5]


def test_progress_goes_to_standard_error(capsys):
    td.lrv(X, progress=True)
    captured = capsys.readouterr()
    assert (captured.out, "5/5" in captured.err) == ("", True)
