import dask.array as da
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstwobign
from statsmodels.stats.multitest import multipletests

import tdfast as td
from tests.samples import CLASSICAL, arma, times, unflagged

pytestmark = unflagged


def hac(x, *regressors):
    design = np.column_stack([np.arange(len(x)), np.ones(len(x)), *regressors])
    return sm.OLS(x, design, missing="drop").fit(cov_type="HAC", cov_kwds={"maxlags": 10})


@pytest.mark.parametrize("gaps", [False, True])
def test_the_classical_trend_test_is_statsmodels(gaps):
    x = arma(250) + np.arange(250) / 400
    x[[30, 31, 200] if gaps else []] = np.nan
    found, fit = td.trend_test(x, nan_policy="pairwise", **CLASSICAL), hac(x)
    assert_allclose([found.slope, found.stderr, found.pvalue], [fit.params[0], fit.bse[0], fit.pvalues[0]], rtol=1e-9)
    assert_allclose(found.confidence_interval(0.9), fit.conf_int(0.1)[0], rtol=1e-9)
    assert td.trend_test(x, nan_policy="pairwise", alternative="greater", **CLASSICAL).pvalue == pytest.approx(
        found.pvalue / 2
    )


def test_steps_beside_the_line():
    t = np.arange(400)
    x = arma(400, 1000) + (0.002 * t + 10 * (t >= 150) - 12 * (t >= 300))[:, None]
    found = td.trend_test(x, steps=True)
    low, high = found.confidence_interval()
    assert found.slope[0] == pytest.approx(hac(x[:, 0], t >= 150, t >= 300).params[0])
    assert (np.median(found.jumps), np.mean((low < 0.002) & (high > 0.002))) == (2, pytest.approx(0.95, abs=0.03))
    assert td.trend_test(x[:, 0]).slope == pytest.approx(hac(x[:, 0]).params[0])


@pytest.mark.parametrize("options", [CLASSICAL, {"bandwidth": 7}, {"bandwidth": "ar1"}], ids=str)
def test_the_cusum_statistic_and_its_law(options):
    x = arma(300, 20) + 0.4 * (times(300) > 0.3)
    found, sums = td.change_test(x, **options), np.abs(np.cumsum(x - x.mean(axis=0), axis=0))
    assert_allclose(found.statistic, sums.max(axis=0) / np.sqrt(300 * td.lrv(x, **options).estimate))
    assert_array_equal(found.position, sums.argmax(axis=0) + 1)
    assert_allclose(found.pvalue, kstwobign.sf(found.statistic))


@pytest.mark.parametrize("n", [30, 37, 45])
def test_the_size_of_the_trend_test_on_yearly_data(n):
    assert np.mean(td.trend_test(arma(n, 6000)).pvalue < 0.05) <= 0.09


@pytest.mark.parametrize("test", [td.trend_test, td.change_test, td.kpss_test])
def test_size_under_a_season_or_a_near_zero_of_the_spectrum(test):
    season = 8 * np.sin(2 * np.pi * np.arange(500) / 52.18)[:, None]
    for x, period in (
        (arma(500, 2000) + season, "auto"),
        (arma(500, 2000) + season, 52.18),
        (arma(500, 2000, [], [-0.9]), None),
    ):
        assert np.mean(test(x, period=period).pvalue < 0.05) <= 0.08


def test_power_is_near_that_with_a_known_variance():
    x, unit = arma(500, 2000), 2 / 500**0.5  # each effect would be found 80% of the time
    assert np.mean(td.trend_test(x + 2.8 * 12**0.5 * unit * times(500)).pvalue < 0.05) >= 0.68
    assert np.mean(td.change_test(x + 6.1 * unit * (times(500) > 0.5)).pvalue < 0.05) >= 0.68


@pytest.mark.parametrize("options", [{}, {"detrend": False}, CLASSICAL], ids=str)
def test_an_exact_line_has_a_slope_and_no_p_value(options):
    found = td.trend_test(0.1 * np.arange(100) + 3, **options)
    assert (found.slope, np.isnan(found.pvalue), found.status) == (pytest.approx(0.1), True, td.Status.CONSTANT)


@pytest.mark.parametrize("position", [5, 100, 200])
def test_a_step_near_an_end_is_dated_by_least_squares(position):
    x = arma(205, 200, ar=[]) + 20 * (np.arange(205)[:, None] >= position)
    assert np.mean(td.change_test(x).position == position) > 0.95


def test_a_series_without_a_test_has_no_position_or_date():
    table = td.change_test(pd.DataFrame({"a": arma(60), "b": 1.0}, pd.date_range("2020", periods=60))).to_frame()
    assert (table.loc["b", "position"], table["time"].isna().tolist()) == (-1, [False, True])


@pytest.mark.parametrize("test", [td.trend_test, td.change_test, td.kpss_test, td.mean_test, td.white_noise_test])
def test_adjusted_p_values_pass_over_nan(test):
    x = (arma(200, 60, [0.1]) + times(200) * np.arange(60) / 60).reshape(200, 6, 10)
    x[:, 2] = np.nan
    found = test(x)
    adjusted, tested = found.adjusted_pvalue(), ~np.isnan(found.pvalue)
    assert_allclose(adjusted[tested], multipletests(found.pvalue[tested], method="fdr_bh")[1])
    assert np.isnan(adjusted[2]).all()
    assert_array_equal(test(da.from_array(x, (200, 4, 3))).adjusted_pvalue().compute(), adjusted)
    assert test(x[:, 0, 0]).adjusted_pvalue() == found.pvalue[0, 0]
