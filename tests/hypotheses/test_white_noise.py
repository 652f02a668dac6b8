import numpy as np
import pytest

import tdfast as td
from tdfast._methods.white_noise import white_noise
from tests.samples import arma, times

T = times(400)


@pytest.mark.parametrize("law", ["normal", "laplace"])
@pytest.mark.parametrize("mean", [0, T, 1.0 * (T > 0.5), 10 * T, 10.0 * (T > 0.3)], ids=range(5))
def test_size_under_any_mean_and_scale(law, mean):
    x = 1e-7 * (getattr(np.random.default_rng(0), law)(size=(400, 4000)) + mean)
    assert 0.03 <= np.mean(td.white_noise_test(x).pvalue < 0.05) <= 0.08


def test_power_under_a_line():
    assert np.mean(td.white_noise_test(arma(400, 2000, [0.2]) + T).pvalue < 0.05) >= 0.6


@pytest.mark.parametrize("n", [60, 500])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bandwidth": 2},
        {"bandwidth": 6, "order": 1},
        {"bandwidth": 5, "differencing": 1.3, "order": 2},
        {"bandwidth": 4, "differencing": "none", "kernel": "quadratic-spectral"},
        {"bandwidth": "ar1"},
        {"bandwidth": "nonparametric"},
        {"max_dependence": 2},
    ],
    ids=str,
)
def test_the_null_law_agrees_with_simulation(n, options):
    pvalues = td.white_noise_test(arma(n, 30_000, ar=[]), **options).pvalue
    for level in (0.5, 0.05, 0.01):
        assert np.mean(pvalues < level) == pytest.approx(level, rel=0.15, abs=0.003)


def test_exact_simulation_is_close_to_the_approximation():
    x = arma(400, 20, [0.08])
    assert td.white_noise_test(x, replications=20_000, rng=0).pvalue == pytest.approx(
        td.white_noise_test(x).pvalue, abs=0.03
    )


@pytest.mark.parametrize(("rule", "most"), [("auto", 1), ("ar1", 3)])
def test_a_ragged_panel_does_not_simulate_each_length(rule, most):
    x = np.where(np.arange(400)[:, None] < np.arange(200), np.nan, arma(400, 200, ar=[]))
    before = white_noise._calibration.cache_info().misses
    assert len(set(td.white_noise_test(x, bandwidth=rule).nobs)) == 200
    assert white_noise._calibration.cache_info().misses - before <= most


@pytest.mark.parametrize("ar", [(0.5,), (0.6, -0.3), (0.3, 0.2, -0.2)])
@pytest.mark.parametrize("n", [200, 1000])
def test_model_df_restores_the_size_on_fitted_residuals(ar, n):
    x, order = arma(n, 3000, ar).T, len(ar)
    lagged = np.stack([x[:, order - j : n - j] for j in range(1, order + 1)], axis=2)
    fitted = lagged @ np.linalg.solve(lagged.mT @ lagged, lagged.mT @ x[:, order:, None])
    residuals = (x[:, order:] - fitted[..., 0]).T
    assert np.mean(td.white_noise_test(residuals).pvalue < 0.05) < 0.025
    assert 0.03 < np.mean(td.white_noise_test(residuals, model_df=order).pvalue < 0.05) < 0.075


@pytest.mark.parametrize("options", [{"bandwidth": 3}, {"replications": 100}, {"model_df": -1}])
def test_model_df_is_refused_where_it_cannot_apply(options):
    with pytest.raises(ValueError, match="must"):
        td.white_noise_test(arma(400), **{"model_df": 2, **options})
