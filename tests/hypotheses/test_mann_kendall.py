"""Mann-Kendall and Sen's slope, against SciPy, pymannkendall and all pairs listed."""

import numpy as np
import pandas as pd
import pymannkendall
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tdfast as td
from tests.samples import arma, unflagged

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
SERIES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "counts": lambda rng, n: rng.poisson(0.3 + 3 * np.arange(n) / n) * 1.0,
    "mostly tied": lambda rng, n: rng.poisson(0.7, n) * 1.0,
    "line": lambda rng, n: 0.1 * np.arange(n),
    "stairs": lambda rng, n: np.arange(n) // 7 * -1.0,
    "wild": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "steep": lambda rng, n: 1e3 * np.arange(n) + rng.normal(size=n),
    "far from 0": lambda rng, n: 1e12 + np.round(8 * rng.normal(size=n)) / 8 - np.arange(n) / 64,
    "tiny": lambda rng, n: 1e-200 * rng.normal(size=n),
}


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("kind", SERIES)
def test_slope_and_interval_are_scipys(kind, uneven):
    rng = np.random.default_rng(0)
    for n in (20, 64, 65, 66, 257, 1000):
        y = SERIES[kind](rng, n)
        days = np.sort(rng.integers(0, 9 * n, n)) if uneven else np.arange(n)
        found = td.mann_kendall(pd.Series(y, pd.to_datetime(days, unit="D")), per="day", correction=None)
        peer = stats.theilslopes(y, days - days[0], 0.9)
        assert_allclose(
            [found.slope, *found.confidence_interval(0.9)], [peer.slope, peer.low_slope, peer.high_slope], 1e-9
        )
        assert found.intercept == pytest.approx(peer.intercept, rel=1e-9, abs=1e-9 * np.abs(y).max())
        assert found.score == (np.sign(y - y[:, None]) * np.sign(days - days[:, None])).sum() / 2


@pytest.mark.parametrize("seed", range(5))
def test_the_classical_tests_are_pymannkendalls(seed):
    x = np.round(2 * arma(125, seed=seed) + np.linspace(0, 1, 125), 1)
    for options, peer in [
        ({"correction": None}, pymannkendall.original_test(x)),
        ({"correction": "hamed-rao"}, pymannkendall.hamed_rao_modification_test(x)),
        ({"correction": None, "period": 12}, pymannkendall.seasonal_test(x, 12)),
    ]:
        found = td.mann_kendall(x, **options)
        ours = [
            found.score,
            found.score_variance,
            found.tau,
            found.statistic,
            found.pvalue,
            found.slope * options.get("period", 1),
        ]
        assert_allclose(ours, [peer.s, peer.var_s, peer.Tau, peer.z, peer.p, peer.slope], rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("nan_policy", ["omit", "pairwise"])
def test_values_keep_their_times_across_gaps_and_absent_rows(nan_policy):
    x = pd.Series(arma(300) + np.arange(300) / 20, pd.date_range("1990", periods=300, freq="MS"))
    x.iloc[40:70] = np.nan
    kept = np.r_[:40, 70:100, 130:300]
    found = td.mann_kendall(x.drop(x.index[100:130])[::-1], per="year", nan_policy=nan_policy)
    assert found.slope == pytest.approx(12 * stats.theilslopes(x.iloc[kept], kept).slope)


@unflagged
@pytest.mark.parametrize("n", [32, 120, 600])
def test_the_default_holds_its_size_and_its_interval_under_correlation(n):
    x = np.exp(arma(n, 1500))
    assert np.mean(td.mann_kendall(x).pvalue < 0.05) < 0.08
    assert np.mean(td.mann_kendall(x, correction=None).pvalue < 0.05) > 0.15
    low, high = td.mann_kendall(x + np.arange(n)[:, None]).confidence_interval()
    assert 0.92 < np.mean((low < 1) & (high > 1)) < 0.995


@unflagged
def test_a_season_is_found_and_hides_no_trend():
    t = np.arange(240)[:, None]
    x = arma(240, 400, ar=[0.3]) + 10 * np.sin(np.pi * t / 6)
    assert np.mean(td.mann_kendall(x).pvalue < 0.05) < 0.08
    found = td.mann_kendall(x + t / 150)
    assert np.mean(found.period == 12) > 0.95
    assert np.mean(found.pvalue < 0.05) > 0.9


@unflagged
def test_grab_samples_by_their_months():
    dates = pd.to_datetime(np.sort(np.random.default_rng(0).uniform(0, 20 * 365, 300)), unit="D")
    years = (dates - dates[0]).days.to_numpy()[:, None] / 365.2425
    x = pd.DataFrame(np.exp(arma(300, 200, ar=[0.3]) / 2) + 3 * np.sin(2 * np.pi * years) + 0.1 * years, dates)
    for options in ({}, {"period": "year"}):
        found = td.mann_kendall(x, per="year", **options)
        assert found.slope.mean() == pytest.approx(0.1, rel=0.1)
        assert np.mean(found.pvalue < 0.05) > 0.95


def test_one_side_a_constant_and_wrong_arguments():
    x = arma(80) + np.arange(80) / 30
    rising = td.mann_kendall(x, alternative="greater")
    assert (rising.pvalue, rising.confidence_interval()[1]) == (pytest.approx(td.mann_kendall(x).pvalue / 2), np.inf)
    with pytest.warns(td.TdfastWarning, match="CONSTANT"):
        flat = td.mann_kendall(np.full(50, 0.1))
    assert (flat.slope, np.isnan(flat.pvalue)) == (0, True)
    for options in ({"correction": "yue"}, {"period": 1}, {"per": "year"}, {"period": "auto", "correction": None}):
        with pytest.raises(ValueError, match=next(iter(options))):
            td.mann_kendall(x, **options)


def test_the_command(command, tmp_path):
    x = pd.Series(
        arma(120) + np.arange(120) / 40, pd.date_range("2000", periods=120, freq="MS", name="date"), name="flow"
    )
    x.to_csv(tmp_path / "x.csv")
    found = command(
        "mann-kendall",
        tmp_path / "x.csv",
        "--correction",
        "none",
        "--period",
        "year",
        "--per",
        "year",
        "--format",
        "csv",
    )
    peer = pymannkendall.seasonal_test(x.to_numpy(), 12)
    assert_allclose([float(found.column(name)[0]) for name in ("slope", "pvalue")], [peer.slope, peer.p])
