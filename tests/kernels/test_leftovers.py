"""No function's result may depend on what an earlier call left in memory."""

import dataclasses
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdfast as td
from tdfast._methods.index import methods
from tdfast._pipeline import loading
from tests.samples import arma, four_means, taking, unflagged

CALLS = {
    **{each.function.__name__: (each, {}) for each in methods() if each.result},
    **{f"{each.function.__name__}, named": (each, {"bandwidth": 4}) for each in taking("bandwidth")},
    **{f"{each.function.__name__}, gaps": (each, {"nan_policy": "pairwise"}) for each in taking("detrend")},
    "lrv, cleaned": (td.lrv, {"prewhiten": False}),
    "change_points, all kinds": (td.change_points, {"kinds": "all"}),
    "segments, gaps": (td.segments, {"nan_policy": "pairwise"}),
}


def call(name, x, holed):
    function, options = CALLS[name]
    return function(holed if "nan_policy" in options else x, **options)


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
            return numbers_of(call(name, x, holed))

    for n in (64, 71, 129, 300, 1001):
        x = arma(n, 4) + four_means(n)
        holed = np.where(np.arange(n)[:, None] % 11 == 5, np.nan, x)
        call(name, x, holed)  # Numba could not compile with `np.empty` replaced
        expected = results(x, holed, 0.0)
        assert expected
        for leftover in (np.nan, 1e300):
            for field, values in results(x, holed, leftover).items():
                assert_array_equal(values, expected[field], err_msg=f"{field}, n = {n}")
