"""No function's result may depend on what an earlier call left in memory."""

import dataclasses
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdfast as td
from tdfast._pipeline import loading
from tests.samples import arma, four_means, unflagged

GAPS = {"nan_policy": "pairwise"}
CALLS = {
    "lrv": lambda x, holed: td.lrv(holed, **GAPS),
    "lrv, cleaned": lambda x, holed: td.lrv(x, prewhiten=False),
    "spectrum": lambda x, holed: td.spectrum(holed, **GAPS),
    "mean_test": lambda x, holed: td.mean_test(holed, **GAPS),
    "trend_test": lambda x, holed: td.trend_test(holed, **GAPS),
    "kpss_test": lambda x, holed: td.kpss_test(holed, **GAPS),
    "change_test": lambda x, holed: td.change_test(x),
    "white_noise_test": lambda x, holed: td.white_noise_test(x),
    "change_points": lambda x, holed: td.change_points(holed, kinds=("level", "slope", "variance"), **GAPS),
    "segments": lambda x, holed: td.segments(holed, **GAPS),
    "decompose": lambda x, holed: td.decompose(holed, **GAPS),
    "smooth_trend": lambda x, holed: td.smooth_trend(holed, **GAPS),
    "smooth_trend, named": lambda x, holed: td.smooth_trend(x, bandwidth=4),
    "burn_in": lambda x, holed: td.burn_in(x),
    "effective_sample_size": lambda x, holed: td.effective_sample_size(x),
    "long_run_covariance": lambda x, holed: td.long_run_covariance(x),
    "cross_spectrum": lambda x, holed: td.cross_spectrum(x, x[:, ::-1]),
    "cross_spectrum, named": lambda x, holed: td.cross_spectrum(x, x[:, ::-1], bandwidth=4),
    "regression": lambda x, holed: td.regression(x[:, 1:], x[:, 0]),
    "regression, named": lambda x, holed: td.regression(x[:, 1:], x[:, 0], bandwidth=4),
    "rolling_lrv": lambda x, holed: td.rolling_lrv(x, 50, step=7, bandwidth=4),
    "Stream": lambda x, holed: td.Stream(bandwidth=4).update(x[:23]).update(x[23:]).lrv(),
}


def numbers_of(result):
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {name: value for name, value in fields.items() if isinstance(value, np.ndarray) and value.dtype != object}


@unflagged
@pytest.mark.parametrize("name", CALLS)
def test_results_ignore_what_new_arrays_hold(monkeypatch, name):
    empty = np.empty

    def results(x, holed, leftover):
        def filled(*arguments, **keywords):
            array = empty(*arguments, **keywords)
            if sys._getframe(1).f_globals["__name__"].startswith(("tdfast", "kernels_jit")) and array.dtype != object:
                content = array.reshape(-1).view(np.uint8)
                content[:] = np.resize(np.array([leftover]).view(np.uint8), len(content))
            return array

        loading._kept.workspaces.clear()
        loading._kept.memory.clear()
        with monkeypatch.context() as patch:
            patch.setattr(np, "empty", filled)
            return numbers_of(CALLS[name](x, holed))

    for n in (64, 71, 129, 300, 1001):
        x = arma(n, 4) + four_means(n)
        holed = np.where(np.arange(n)[:, None] % 11 == 5, np.nan, x)
        CALLS[name](x, holed)  # Numba could not compile with `np.empty` replaced
        expected = results(x, holed, 0.0)
        assert expected
        for leftover in (np.nan, 1e300):
            for field, values in results(x, holed, leftover).items():
                assert_array_equal(values, expected[field], err_msg=f"{field}, n = {n}")
