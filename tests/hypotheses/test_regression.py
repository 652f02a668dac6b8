"""Regression, against statsmodels and against the truth."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests.samples import CLASSICAL, arma, times, unflagged

N = 250
STEP, PULSE = 1.0 * (times(N) > 0.7), 1.0 * (abs(times(N) - 0.5) < 0.011)


def sample(n=200, count=3):
    x = arma(n, 3, seed=1) * [1, 1e3, 1e-3] + [5, 0, 1]
    return 2 + x[:, :1] + arma(n, count) * (1 + abs(x[:, :1] - 5)), x


@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize("lags", [0, 4, 70])
def test_classical_errors_are_statsmodels(lags, constant):
    y, x = sample()
    found = td.regression(y, x, constant, **CLASSICAL | {"bandwidth": lags + 1})
    for i in range(3):
        peer = sm.OLS(y[:, i], sm.add_constant(x) if constant else x).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
        assert_allclose(found.params[:, i], peer.params, rtol=1e-8)
        assert_allclose(found.stderr[:, i], peer.bse, rtol=1e-8)
        assert_allclose(found.pvalue[:, i], peer.pvalues, rtol=1e-6)
        assert_allclose(found.cov[:, :, i], peer.cov_params(), rtol=1e-6)
        assert_allclose(np.array(found.confidence_interval(0.9))[:, :, i].T, peer.conf_int(0.1), rtol=1e-7)


@unflagged
@pytest.mark.parametrize(
    "options",
    [{"bandwidth": 6}, {"bandwidth": "ar1"}, {"bandwidth": "newey-west"}, {"bandwidth": "andrews", "prewhiten": "var"}],
    ids=str,
)
def test_other_named_bandwidths_are_the_sandwich_of_the_scores_covariance(options):
    y, x = sample(1000, 1)
    design = sm.add_constant(x)
    scores = design * sm.OLS(y, design).fit().resid[:, None]
    weights = {"weights": [0, 1, 1, 1]} if options["bandwidth"] in ("newey-west", "andrews") else {}
    bread = np.linalg.inv(design.T @ design)
    expected = 1000 * bread @ td.long_run_covariance(scores, **weights, **options).estimate @ bread
    assert_allclose(td.regression(y[:, 0], x, **options).cov, expected, rtol=1e-5)


def rejections(regressors, noise, count=150, each=20):
    """Of a true null at the 5% level, for each coefficient."""
    pvalues = []
    for seed in range(count):
        x = regressors(seed)
        pvalues.append(td.regression(noise(x, arma(N, each, [0.7], seed=seed + count)), x).pvalue)
    return (np.hstack(pvalues) < 0.05).mean(axis=1)


@unflagged
@pytest.mark.parametrize(
    ("regressors", "noise"),
    [
        pytest.param(lambda seed: arma(N, 1, [0.7], seed=seed), lambda x, e: e, id="AR(0.7)"),
        pytest.param(lambda seed: arma(N, 4, [0.7], seed=seed).cumsum(axis=1), lambda x, e: e, id="four related"),
        pytest.param(lambda seed: arma(N, 1, [0.7], seed=seed), lambda x, e: e * (0.3 + abs(x)), id="uneven"),
        pytest.param(lambda seed: np.c_[times(N), STEP], lambda x, e: e, id="trend and step"),
        pytest.param(lambda seed: PULSE, lambda x, e: e, id="brief dummy"),
    ],
)
def test_the_default_keeps_its_size(regressors, noise):
    rates = rejections(regressors, noise)
    assert 0.02 <= rates.min() <= rates.max() <= 0.08


@unflagged
def test_the_default_is_not_timid_and_flags_a_spurious_relation():
    x = arma(2000, 1, [0.7], seed=1)
    found = td.regression(arma(2000, 500, [0.7]), x)
    assert_allclose(np.median(found.stderr, axis=1), found.params.std(axis=1), rtol=0.15)
    assert (np.linalg.eigvalsh(found.cov.T) > 0).all()
    walks = arma(N, 201, [], seed=2).cumsum(axis=0)
    assert np.mean(td.regression(walks[:, 1:], walks[:, 0]).status == td.Status.PERSISTENT) > 0.8


@unflagged
@pytest.mark.parametrize("options", [{}, CLASSICAL], ids=str)
def test_units_origins_order_and_threads_change_nothing(options):
    y, x = sample(300, 900)
    expected = td.regression(y, x, workers=1, **options)
    assert_array_equal(td.regression(y, x, workers=3, **options).cov, expected.cov)
    moved = td.regression((y[:, :9] + 1e6) * 1e-100, (x[:, ::-1] + [0, 0, 1e5]) * 1e100, **options)
    assert_allclose(moved.stderr[:0:-1] * 1e200, expected.stderr[1:, :9], rtol=1e-5)
    assert_allclose(moved.pvalue[:0:-1], expected.pvalue[1:, :9], rtol=1e-3)


@unflagged
def test_gaps_and_bad_series():
    y, x = sample(count=6)
    x[0, 0] = y[-5:, 0] = y[50:60, 1] = y[:, 2] = y[6:, 5] = np.nan
    y[9, 3], y[:, 4] = np.inf, 3 + 2 * x[:, 1]
    found = td.regression(y, x, **CLASSICAL)
    assert [td.Status(code).name for code in found.status] == [
        "OK",
        "GAP",
        "ALL_MISSING",
        "INFINITE",
        "CONSTANT",
        "TOO_SHORT",
    ]
    assert_allclose(found.stderr[:, 0], td.regression(y[1:-5, 0], x[1:-5], **CLASSICAL).stderr)
    assert_allclose(found.params[:, 4], [3, 0, 2, 0], atol=1e-6)
    assert np.isnan(found.pvalue[:, 1:]).all()
    design, kept = sm.add_constant(x)[1:], ~np.isnan(y[1:, 1])
    closed = sm.OLS(y[1:, 1][kept], design[kept])
    zeroed = sm.OLS(np.nan_to_num(y[1:, 1]), design * kept[:, None])
    for nan_policy, peer in {"omit": closed, "pairwise": zeroed}.items():
        expected = peer.fit(cov_type="HAC", cov_kwds={"maxlags": 10}).bse
        assert_allclose(td.regression(y, x, nan_policy=nan_policy, **CLASSICAL).stderr[:, 1], expected, rtol=1e-8)
    with pytest.raises(ValueError, match="gaps"):
        td.regression(y, x, nan_policy="raise")


def test_labels_name_the_coefficients():
    y, x = sample()
    expected, days = td.regression(y, x, **CLASSICAL), pd.date_range("2020", periods=200, name="day")
    assert expected.names == ("const", "x1", "x2", "x3")
    assert_array_equal(td.regression(y.T, x, axis=1, **CLASSICAL).params, expected.params)
    frame, regressors = pd.DataFrame(y, days, list("abc")), pd.DataFrame(x, days, list("uvw"))
    found = pickle.loads(pickle.dumps(td.regression(frame, regressors, **CLASSICAL)))
    assert found.params.loc["v", "c"] == found.to_frame().loc[("c", "v"), "params"] == expected.params[2, 2]
    assert found.cov["b"].unstack().loc["const", "w"] == expected.cov[0, 3, 1]
    one = td.regression(frame["a"], regressors["u"], **CLASSICAL)
    assert list(one.cov.columns) == list(one.stderr.index) == ["const", "u"]
    assert "const" in repr(one)
    long = td.regression(frame.reset_index().melt("day"), regressors[::-1], by="variable", time="day", **CLASSICAL)
    assert_array_equal(long.params, expected.params)
    table = td.regression(*(pl.from_pandas(each.reset_index()) for each in (frame, regressors)), **CLASSICAL).to_frame()
    assert table["coefficient"].to_list() == ["const", "u", "v", "w"] * 3
    array = xr.DataArray(da.from_array(y.T, (2, 50)), {"day": days}, ("site", "day"))
    lazy = td.regression(array, xr.DataArray(regressors).T, axis="day", **CLASSICAL)
    assert "lazy" in repr(lazy)
    assert_array_equal(lazy.cov, expected.cov)
    assert_array_equal(lazy.compute().to_dataset()["pvalue"].sel(coefficient="u"), expected.pvalue[1])


def test_dated_rows_may_come_in_any_order_or_be_absent():
    y, x = (pd.DataFrame(values, pd.date_range("2020", periods=200)) for values in sample())
    y.iloc[70:75] = np.nan
    kept = y.dropna().sample(frac=1, random_state=0).index
    assert_allclose(td.regression(y.loc[kept], x.loc[kept]).stderr, td.regression(y, x, nan_policy="pairwise").stderr)


def test_what_cannot_be_fitted_is_refused():
    y, x = sample()
    frame = pd.DataFrame(x, columns=list("uvw"))
    for regressors, words in [
        (frame.assign(s=frame.u - 2 * frame.w), "collinear.*'u', 'w', 's'$"),
        (frame.assign(one=0.1), "'const', 'one'; pass constant=False"),
        (np.eye(4)[np.arange(200) % 4], "collinear"),
        (frame.assign(kind="a"), "encode its column 'kind'"),
        (frame.assign(u=np.inf), "'u' holds an infinity"),
        (frame.sample(frac=1, random_state=0), "same times"),
        (x[1:], "as many values"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            td.regression(pd.DataFrame(y), regressors)
    with pytest.raises(ValueError, match="from 1 to n - 1"):
        td.regression(y, None, constant=False)
