"""Two samples, against two mean tests, Welch's test and the definition of Fieller's interval."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tdfast as td
from tests.samples import CLASSICAL, arma, unflagged


def runs(count, series, seed, n=200):
    levels = np.random.default_rng(seed).standard_normal((count, series))
    return 10 + arma(n, count * series, seed=seed).reshape(n, count, series) + levels


def test_single_runs_add_their_variances():
    x, y = 5 + arma(300, 3), 4 + arma(170, 3, seed=1)
    found = td.compare(x, y, **CLASSICAL)
    first, second = (td.mean_test(each, **CLASSICAL) for each in (x, y))
    assert_allclose([found.difference, found.stderr], [first.mean - second.mean, np.hypot(first.stderr, second.stderr)])
    assert_allclose(found.pvalue, 2 * stats.norm.sf(abs(found.difference) / found.stderr))
    for ratio in found.ratio_interval(0.9):
        z = (first.mean - ratio * second.mean) / np.hypot(first.stderr, ratio * second.stderr)
        assert_allclose(abs(z), stats.norm.ppf(0.95))
    assert "replicate_axis" in repr(found)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_replicates_give_welchs_test_of_their_means(alternative):
    x, y = runs(6, 4, 0), runs(9, 4, 1, n=150)
    peer = stats.ttest_ind(x.mean(axis=0), y.mean(axis=0), equal_var=False, alternative=alternative)
    padded = np.concatenate([x, np.full_like(x[:, :1], np.nan)], axis=1)
    for given in (x, padded, da.from_array(x, (200, 3, 2))):
        found = td.compare(given, y, replicate_axis=1, alternative=alternative)
        assert_allclose(found.pvalue, peer.pvalue)
        assert_allclose(found.confidence_interval(), peer.confidence_interval())
    assert "replicate_axis" not in repr(found.compute())


@unflagged
def test_it_holds_its_size():
    assert np.mean(td.compare(arma(400, 1500, ar=[0.8]), 2 * arma(150, 1500, seed=1)).pvalue < 0.05) < 0.07
    assert np.mean(td.compare(runs(4, 1000, 0), runs(5, 1000, 1), replicate_axis=1).pvalue < 0.05) < 0.07


def test_a_ratio_to_a_mean_that_may_be_zero_is_unbounded():
    y = arma(300, seed=1)
    assert td.compare(5 + arma(300), y - y.mean() + 0.01).ratio_interval() == (-np.inf, np.inf)


def test_labels_pair_the_series():
    x = pd.DataFrame(arma(100, 2), columns=["a", "b"])
    assert list(td.compare(x["a"], x).difference.index) == ["a", "b"]
    with pytest.raises(ValueError, match="same order"):
        td.compare(x, x[["b", "a"]])
    with pytest.raises(ValueError, match="y must have at least"):
        td.compare(x, x[:3])


def test_the_command(command, tmp_path):
    x = pd.DataFrame(runs(6, 1, 0)[..., 0], columns=list("abcdef"))
    x.to_csv(tmp_path / "wide.csv", index=False)
    x.melt()[40:].to_csv(tmp_path / "long.csv", index=False)
    found = command("compare", tmp_path / "wide.csv", "--x", "a,b,c", "--replicates", "--format", "csv")
    assert float(found.column("pvalue")[0]) == pytest.approx(
        stats.ttest_ind(x.mean()[:3], x.mean()[3:], equal_var=False).pvalue
    )
    found = command("compare", tmp_path / "long.csv", "--by", "variable", "--x", "a", "--format", "csv")
    assert_allclose(np.array(found.column("difference"), float), x["a"][40:].mean() - x.mean()[1:])
