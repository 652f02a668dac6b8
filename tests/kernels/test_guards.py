"""Raw vector loads must not let anything outside the data reach a result, nor stores leave their buffer."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdfast as td
from kernels_jit.primitives.gather import gather_columns
from tdfast._engine import batch
from tdfast._engine.rows import read_only
from tests.samples import arma, unflagged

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
    ],
    ids=str,
)
def test_results_ignore_what_surrounds_the_input_and_fills_the_scratch(monkeypatch, guard, options):
    loop_for = batch._loop_for

    def with_guards(loop, *arguments):
        whole, memory = guarded(np.full_like(arguments[8], guard), guard)
        loop(*arguments[:8], memory, *arguments[9:])
        assert_array_equal(np.r_[whole[:_GUARD], whole[-_GUARD:]], guard)

    for n in (*range(60, 78), 400, 1001):
        x = (arma(n, 4, ar=[0.8]) + np.outer(np.arange(n) > n // 3, [0, 9, 0, 30])).T.copy()
        monkeypatch.setattr(batch, "_loop_for", loop_for)
        expected = td.spectrum(x, [0, 0.2, 0.5], axis=1, **options).density
        monkeypatch.setattr(batch, "_loop_for", lambda *design: functools.partial(with_guards, loop_for(*design)))
        assert np.isfinite(expected).all()
        assert_array_equal(td.spectrum(guarded(x, guard)[1], [0, 0.2, 0.5], axis=1, **options).density, expected)


@pytest.mark.parametrize("n", [1, 7, 8, 9, 33])
@pytest.mark.parametrize("count", [1, 4, 8, 11, 16])
def test_gather_stays_inside_its_tile(n, count):
    columns = guarded(np.arange(n * 19.0).reshape(n, 19), np.nan)[1]
    whole, out = guarded(np.zeros((count, n)), -1.0)
    gather_columns(read_only(columns), 19 - count, out)
    assert_array_equal(out, columns[:, 19 - count :].T)
    assert (whole == -1).sum() == 2 * _GUARD
