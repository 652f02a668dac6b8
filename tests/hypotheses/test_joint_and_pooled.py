"""Wald's test and the pooled regression, against statsmodels."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import tdfast as td
from tests.samples import CLASSICAL, arma, unflagged

X = pd.DataFrame(arma(200, 3, seed=1), columns=list("abc"))
KEYS = {"by": "firm", "time": "year"}


def firms(seed=0, years=60):
    x, z, y = (arma(years, 26, seed=3 * seed + j) for j in range(3))
    x, z, y = (each[:, 1:] + each[:, :1] + np.arange(25) % 3 for each in (x, z, y))
    year, firm = np.indices(x.shape).reshape(2, -1)
    return pd.DataFrame({"firm": firm, "year": 1950 + year, "x": x.ravel(), "z": z.ravel(), "y": y.ravel()})


def test_at_a_named_bandwidth_walds_test_is_statsmodels():
    y = arma(200, 2)
    peer = sm.OLS(y[:, 1], sm.add_constant(X)).fit(cov_type="HAC", cov_kwds={"maxlags": 10})
    matrix = np.array([[0, 1, -1, 0], [1, 0, 0, 2]])
    for given in (y, da.from_array(y, (200, 1))):
        fit = td.regression(given, X, **CLASSICAL)
        for ours, theirs in [
            (fit.wald_test(["a", "c"]), "a = 0, c = 0"),
            (fit.wald_test(matrix, [0.1, 0.2]), (matrix, [0.1, 0.2])),
        ]:
            expected = peer.wald_test(theirs, use_f=False, scalar=True)
            found = ours.compute()
            assert_allclose([found.statistic[1], found.pvalue[1], found.df], [expected.statistic, expected.pvalue, 2])


def test_one_restriction_is_the_coefficients_own_test():
    fit = td.regression(pd.Series(arma(200)) + 0.3 * X["b"], X)
    assert fit.wald_test("b").pvalue == pytest.approx(fit.pvalue["b"])


@unflagged
@pytest.mark.parametrize(("n", "count"), [(100, 8), (100, 2), (500, 5)])
def test_the_default_holds_its_size_with_many_restrictions(n, count):
    fits = [td.regression(arma(n, 100, seed=seed), arma(n, count, seed=99 + seed)) for seed in range(8)]
    assert 0.01 < np.mean([fit.wald_test(np.eye(count + 1)[1:]).pvalue < 0.05 for fit in fits]) < 0.08


@pytest.mark.parametrize("arguments", [(["d"],), (np.eye(3),), (["a", "a"],), (["a", "b"], [1, 2, 3]), ([],)], ids=str)
def test_wrong_restrictions(arguments):
    with pytest.raises(ValueError, match=r"restrictions|values"):
        td.regression(arma(200), X).wald_test(*arguments)


@pytest.mark.parametrize(("effects", "dummies"), [(None, ""), ("series", "+ C(firm)"), ("both", "+ C(firm) + C(year)")])
def test_an_unbalanced_table_gives_driscoll_and_kraays_errors(effects, dummies):
    table = firms().sample(frac=0.8, random_state=0)
    settings = {"time": table["year"].to_numpy() - 1950, "maxlags": 10, "use_correction": False}
    peer = sm.OLS.from_formula(f"y ~ x + z {dummies}", table).fit(cov_type="hac-groupsum", cov_kwds=settings)
    holed = pd.concat([table, firms().drop(table.index).assign(z=np.nan)])
    for given in (table, table.set_index(["firm", "year"]), holed, pl.from_pandas(table)):
        found = td.panel_regression(given, "y", ["x", "z"], effects=effects, **KEYS, **CLASSICAL)
        assert_allclose(np.ravel(found.params)[-2:], peer.params[["x", "z"]])
        assert_allclose(np.ravel(found.stderr)[-2:], peer.cov_params().to_numpy().diagonal()[-2:] ** 0.5)
        assert np.ravel(found.nobs) == len(table)


@unflagged
@pytest.mark.parametrize("years", [20, 60])
def test_the_pooled_default_holds_its_size_under_common_shocks(years):
    fits = [td.panel_regression(firms(seed, years), "y", ["x", "z"], **KEYS) for seed in range(200)]
    assert np.mean([fit.pvalue < 0.05 for fit in fits]) < 0.09
    assert np.mean([fit.wald_test(["x", "z"]).pvalue < 0.05 for fit in fits]) < 0.1


def test_tables_that_cannot_be_pooled():
    table = firms()
    for given, match in [
        (table.assign(x=0.1 * table["firm"]), "collinear.*'x'"),
        (pd.concat([table, table[:1]]), "duplicate"),
        (table[table["year"] < 1955], "at least"),
        (table.assign(x=np.inf), "finite"),
    ]:
        with pytest.raises(ValueError, match=match):
            td.panel_regression(given, "y", ["x"], **KEYS)
    with pytest.raises(ValueError, match="panel_regression"):
        td.regression(table[["firm", "year", "y"]], table[["year", "x"]], **KEYS)


def test_the_command(command, tmp_path):
    firms().to_csv(tmp_path / "firms.csv", index=False)
    found = command(
        "panel-regression",
        tmp_path / "firms.csv",
        "--y",
        "y",
        "--x",
        "x,z",
        "--by",
        "firm",
        "--time",
        "year",
        "--format",
        "csv",
    )
    peer = sm.OLS.from_formula("y ~ x + z + C(firm)", firms()).fit()
    assert_allclose(np.array(found.column("params"), float), peer.params[["x", "z"]])
