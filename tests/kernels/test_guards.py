"""Raw vector loads must not let anything outside the data reach a result, nor stores leave their buffer."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdfast as td
from kernels_jit.primitives.gather import gather_columns
from tdfast._pipeline import loading
from tdfast._run.rows import read_only
from tests.samples import arma, four_means, unflagged

_GUARD = 256


def guarded(values, guard):
    whole = np.full(values.size + 2 * _GUARD, guard)
    inner = whole[_GUARD:-_GUARD].reshape(values.shape)
    inner[:] = values
    return whole, inner


@unflagged
@pytest.mark.parametrize("guard", [np.nan, 1e300])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pointwise": True},
        {"p": 2},
        {"order": 10, "differencing": "loose"},
        {"bandwidth": "ar1", "trim": "auto", "prewhiten": True},
        {"bandwidth": "nonparametric", "kernel": "dual-flat"},
        {"max_dependence": 3},
        {"differencing": "none", "kernel": "quadratic-spectral"},
        {"period": "auto", "nan_policy": "pairwise"},
        {"period": [7, 10.5], "bandwidth": 3, "nan_policy": "pairwise"},
    ],
    ids=str,
)
def test_results_ignore_what_surrounds_the_input_and_fills_the_buffers(monkeypatch, guard, options):
    empty = np.empty

    def poisoned(shape, dtype=float):
        """Workspaces and chunks are cut from bytes."""
        if dtype is not np.uint8:
            return empty(shape, dtype)
        return np.full(shape // 8 + 1, guard).view(np.uint8)[:shape]

    def estimates(x):
        loading._kept.workspaces.clear()
        loading._kept.memory.clear()
        variance = {} if "pointwise" in options else options
        return td.spectrum(x, [0, 0.2, 0.5], axis=1, **options).density, td.lrv(x, axis=1, **variance).stderr

    for n in (*range(60, 78), 400, 1001, 4100):
        x = (arma(n, 4, ar=[0.8]) + four_means(n)).T.copy()
        if "nan_policy" in options:
            x[:, 5::11] = np.nan
        monkeypatch.setattr(np, "empty", empty)
        expected = estimates(x)
        monkeypatch.setattr(np, "empty", poisoned)
        for found, wanted in zip(estimates(guarded(x, guard)[1]), expected, strict=True):
            assert np.isfinite(wanted).all()
            assert_array_equal(found, wanted)


@pytest.mark.parametrize("n", [1, 7, 8, 9, 33])
@pytest.mark.parametrize("count", [1, 4, 8, 11, 16])
def test_gather_stays_inside_its_tile(n, count):
    columns = guarded(np.arange(n * 19.0).reshape(n, 19), np.nan)[1]
    whole, out = guarded(np.zeros((count, n)), -1.0)
    gather_columns(read_only(columns), 19 - count, out)
    assert_array_equal(out, columns[:, 19 - count :].T)
    assert (whole == -1).sum() == 2 * _GUARD
