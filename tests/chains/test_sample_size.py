import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arviz_stats.base import array_stats as arviz
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests.samples import arma, unflagged

SHAPES = {
    "plain": lambda z: z,
    "ties": np.round,
    "coin": lambda z: 1.0 * (z > 0.8),
    "heavy": lambda z: np.sinh(3 * z) * 1e-5,
    "two modes": lambda z: z + 1e6 * (z > 0.3),
    "apart": lambda z: z + np.arange(z.shape[1])[:, None],
}


def draws(n, chains, parameters=6, phi=0.5):
    """By draw, chain and parameter."""
    return arma(n, chains * parameters, [phi], seed=n).reshape(n, chains, parameters)


@unflagged
@pytest.mark.parametrize("method", ["bulk", "tail", "mean"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("n", "chains", "phi"), [(1000, 4, 0.5), (101, 3, -0.9), (2501, 1, 0.99), (9, 2, 0), (4, 4, 0)]
)
def test_it_is_arviz(n, chains, phi, shape, method):
    x, axes = SHAPES[shape](draws(n, chains, phi=phi)), {"chain_axis": 1, "draw_axis": 0}
    x = x[:, :, np.ptp(x, axis=(0, 1)) > 0]
    found = td.effective_sample_size(x, chain_axis=1, method=method)
    with np.errstate(all="ignore"):
        assert_allclose(
            found.estimate, arviz.ess(x, method=method, prob=0.05 if method == "tail" else None, **axes), rtol=1e-8
        )
        assert_allclose(found.rhat, arviz.rhat(x, method="split" if method == "mean" else "rank", **axes), rtol=1e-8)
        assert_allclose(found.mean_stderr, arviz.mcse(x, **axes), rtol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_draws_that_outgrow_the_cache_are_ranked_as_in_arviz(shape):
    x = SHAPES[shape](draws(40_000, 4))[:, :, 0]
    found = td.effective_sample_size(x, chain_axis=1)
    assert found.estimate == pytest.approx(arviz.ess(x.T), rel=1e-8)
    assert found.rhat == pytest.approx(arviz.rhat(x.T), rel=1e-8, nan_ok=True)


@pytest.mark.parametrize("method", ["bulk", "mean"])
def test_any_layout_shift_and_scale(method):
    x = draws(200, 4)
    expected = td.effective_sample_size(x, chain_axis=1, method=method).estimate
    for order in [(1, 0, 2), (2, 1, 0), (0, 2, 1)]:
        axes = {"axis": order.index(0), "chain_axis": order.index(1), "method": method}
        for values in (x.transpose(order).copy(), da.from_array(x.transpose(order), 3 if order[0] else (70, 3, 3))):
            assert_array_equal(td.effective_sample_size(values, **axes).compute().estimate, expected)
    for moved in (x * 1e-200, x * 1e200, x + 1e6):
        assert_allclose(td.effective_sample_size(moved, chain_axis=1, method=method).estimate, expected, rtol=1e-6)


def test_drift_is_exposed():
    x = arma(2000, 4, ar=[]) + np.linspace(0, 3, 2000)[:, None]
    found = td.effective_sample_size(x, chain_axis=1)
    assert (found.estimate < 50, found.rhat > 1.1) == (True, True)


def test_stuck_and_bad_chains_get_a_status():
    x = draws(100, 3)
    x[:, :, 0], x[:, 1, 1], x[50, 0, 2], x[3, 2, 3], x[:, :, 4] = 0.1, 0.3, np.nan, np.inf, np.nan
    with pytest.warns(td.TdfastWarning, match="stuck"):
        found = td.effective_sample_size(x, chain_axis=1)
    assert list(found.to_frame()["status"]) == ["CONSTANT", "PERSISTENT", "GAP", "INFINITE", "ALL_MISSING", "OK"]
    assert np.isnan(found.estimate).tolist() == [True, False, True, True, True, False]
    with pytest.raises(ValueError, match="gaps"):
        td.effective_sample_size(x, chain_axis=1, nan_policy="raise")


def test_missing_draws_cut_all_chains_to_the_shortest():
    x = draws(120, 3)
    padded = x.copy()
    padded[100:, 1, 0] = padded[40:50, :, 1] = np.nan
    found = td.effective_sample_size(padded, chain_axis=1, nan_policy="omit")
    parts = (x[:100, :, 0], np.delete(x[:, :, 1], range(40, 50), axis=0), x[:, :, 2])
    assert_allclose(found.estimate[:3], [arviz.ess(part.T) for part in parts], rtol=1e-8)
    assert found.nobs[:3].tolist() == [300, 330, 360]


def test_the_columns_or_groups_of_a_frame_as_chains():
    x = draws(200, 4)[:, :, 0]
    long = pd.DataFrame(x).melt(var_name="chain")
    for frame, options in ((pd.DataFrame(x), {}), (long, {"by": "chain", "value": "value"})):
        assert td.effective_sample_size(frame, chain_axis=1, **options).estimate == pytest.approx(arviz.ess(x.T))


@pytest.mark.parametrize("lazy", [False, True])
def test_a_posterior_gives_datasets(lazy):
    x = draws(200, 4).transpose(1, 0, 2)
    posterior = xr.Dataset(
        {
            "mu": (("chain", "draw"), x[:, :, 0]),
            "theta": (("chain", "draw", "school"), x[:, :, 1:]),
            "size": ("school", range(5)),
        },
        {"chain": range(4), "school": list("abcde")},
    )
    found = td.effective_sample_size(posterior.chunk(school=2) if lazy else posterior, axis="draw", chain_axis="chain")
    assert list(found.estimate.data_vars) == ["mu", "theta"]
    assert float(found.rhat["theta"].sel(school="c")) == pytest.approx(arviz.rhat(x[:, :, 3]))
    assert found.to_frame().loc[["mu", "theta[e]"], "estimate"].tolist() == pytest.approx(
        arviz.ess(x.transpose(2, 0, 1))[[0, 5]]
    )


@pytest.mark.parametrize(
    "options", [{"chain_axis": 0}, {"chain_axis": 3}, {"method": "sd"}, {"axis": 1}, {"bandwidth": 3}]
)
def test_wrong_arguments(options):
    with pytest.raises((ValueError, TypeError), match=r"must|unexpected"):
        td.effective_sample_size(draws(50, 3), **options)
