"""A stream, however it is cut, merged or pickled, equals the one-shot call, which is tested against the naive sums."""

import copy
import pickle
import tracemalloc
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tdfast as td
from tests import naive
from tests.samples import arma, unflagged

OPTIONS = [
    {},
    {"differencing": "none", "kernel": "bartlett"},
    {"differencing": "loose", "order": 1, "divisor": "n"},
    {"differencing": 0.5, "kernel": "parzen", "sequence": [0.8090, -0.5, -0.3090]},
    {"p": 1},
]
GRID = [0, 0.1, 0.5]


def assert_same(found, expected, scale=0.0):
    for name in ("status", "nobs", "bandwidth"):
        assert_array_equal(getattr(found, name), getattr(expected, name), name)
    for name in ("density" if hasattr(found, "density") else "estimate", "stderr"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9, atol=1e-11 * scale, err_msg=name)


def fed(chunks, rng, **options):
    """Each chunk is added, merged from a stream of its own, or added after a round trip."""
    stream = td.Stream(**options)
    for chunk in chunks:
        way = rng.integers(3)
        stream = pickle.loads(pickle.dumps(stream)) if way == 2 else stream
        if way:
            stream.update(chunk)
        else:
            stream.merge(td.Stream(**options).update(chunk[:2]).update(chunk[2:]))
    return stream


@unflagged
@given(
    st.integers(0, 10**6),
    st.integers(1, 12),
    st.sampled_from(OPTIONS),
    st.sampled_from([(0, 1), (1e6, 1), (0, 1e-120), (0, 1e120)]),
    st.sampled_from(["propagate", "omit", "pairwise"]),
)
def test_it_equals_the_one_shot_call(seed, bandwidth, options, frame, nan_policy):
    rng = np.random.default_rng(seed)
    n = rng.integers(60, 400)
    x = rng.standard_normal((n, 8)) + np.linspace(0, 5, n)[:, None]
    x[: rng.integers(n), 1] = x[rng.integers(n) :, 2] = x[rng.random(n) < 0.05, 3] = x[:, 4] = np.nan
    x[20 : rng.integers(20, n), 5] = np.nan
    x[:, 6] = 0.1
    x[rng.integers(n), 7] = np.inf
    x = frame[0] + x * frame[1]
    options = {"bandwidth": bandwidth, "nan_policy": nan_policy, **options}
    stream = fed(np.split(x, np.sort(rng.integers(0, n + 1, rng.integers(30)))), rng, **options)
    assert_same(stream.lrv(), td.lrv(x, **options), frame[1] ** 2)
    found = stream.spectrum(GRID, fs=2, scaling="density")
    assert_same(found, td.spectrum(x, GRID, fs=2, scaling="density", **options), frame[1] ** 2)


@pytest.mark.parametrize("options", [{"bandwidth": 300}, {"bandwidth": 7.5, "differencing": "none"}], ids=str)
def test_long_chunks_give_the_same_bits_on_any_threads_and_no_more_memory(options):
    x = arma(2_500_000)
    streams = [td.Stream(workers=workers, **options).update(x) for workers in (1, 3)]
    assert streams[0].lrv().estimate == streams[1].lrv().estimate
    assert_same(streams[0].lrv(), td.lrv(x, **options))
    short = td.Stream(workers=1, **options).update(x[:10_000])
    assert len(pickle.dumps(streams[0])) == len(pickle.dumps(short))


def test_too_few_values_give_a_status():
    stream = td.Stream(bandwidth=5)
    for chunk in ([], [1.0, 2.0]):
        with pytest.warns(td.TdfastWarning, match="add more values"):
            assert stream.lrv().status == td.Status.TOO_SHORT
        stream.update(chunk)


@pytest.mark.parametrize(
    "options",
    [
        {"bandwidth": "auto"},
        {"bandwidth": "ar1"},
        {"bandwidth": [3, 4]},
        {"bandwidth": 3, "detrend": True},
        {"bandwidth": 3, "trim": 2},
        {"bandwidth": 3, "kernel": "quadratic-spectral", "differencing": "none"},
    ],
    ids=str,
)
def test_what_is_no_sum_over_time_is_refused(options):
    with pytest.raises(ValueError, match="for a stream"):
        td.Stream(**options)


def test_a_refusal_leaves_the_stream_unchanged():
    x = pd.DataFrame(arma(200, 2), columns=["a", "b"])
    stream = td.Stream(bandwidth=4, nan_policy="raise").update(x)
    before = pickle.dumps(stream)
    refused = {
        "shape": lambda: stream.update(np.ones(2)),
        "series": lambda: stream.update(x[["b", "a"]]),
        "gaps": lambda: stream.update([[np.nan, 1], [1, 1]]),
        "real numbers": lambda: stream.update([["1", "2"]]),
        "its bandwidth": lambda: stream.merge(td.Stream(bandwidth=5, nan_policy="raise")),
        "its kernel": lambda: stream.merge(td.Stream(bandwidth=4, nan_policy="raise", q=3)),
        "later must have the shape": lambda: stream.merge(td.Stream(bandwidth=4, nan_policy="raise").update([1])),
        "a Stream": lambda: stream.merge(x),
    }
    for words, call in refused.items():
        with pytest.raises((ValueError, TypeError), match=words):
            call()
        assert pickle.dumps(stream) == before
    assert list(stream.lrv().estimate.index) == ["a", "b"]


def test_a_copy_and_a_merged_stream_stay_their_own():
    x = arma(300)
    stream = td.Stream(bandwidth=4).update(x)
    twice = copy.copy(stream).merge(stream)
    assert_same(twice.lrv(), td.lrv(np.r_[x, x], bandwidth=4))
    assert_same(stream.lrv(), td.lrv(x, bandwidth=4))


def test_a_stream_stored_in_the_first_format_goes_on():
    x = np.sin(np.arange(400.0) ** 2)
    stream = pickle.loads((Path(__file__).parents[1] / "released" / "stream-1.pickle").read_bytes())
    expected = naive.lrv(x, 6, naive.smooth, td.theory.optimal_sequence("smooth", 3))
    assert stream.update(x[250:]).lrv().estimate == pytest.approx(expected, rel=1e-9)
    with pytest.raises(ValueError, match="upgrade"):
        stream.__setstate__({"format": 3})


@unflagged
@pytest.mark.parametrize("nan_policy", ["propagate", "pairwise"])
@pytest.mark.parametrize("shape", [(), (5,), (3, 2)], ids=str)
def test_dask_is_reduced_in_time_and_never_gathered(shape, nan_policy):
    x = np.random.default_rng(0).standard_normal((900, *shape)) + 1e6
    x.reshape(900, -1)[399:402, -1] = np.nan
    lazy = da.from_array(x, (11, *[2] * len(shape)))
    options = {"bandwidth": 6, "nan_policy": nan_policy}
    found = td.lrv(lazy, **options)
    assert not any(word in name for name in found.estimate.dask.layers for word in ("rechunk", "concatenate"))
    assert_same(found.compute(), td.lrv(x, **options))
    assert_same(td.spectrum(xr.DataArray(lazy), GRID, **options).compute(), td.spectrum(x, GRID, **options))
    assert_same(td.Stream(**options).update(lazy).lrv(), td.lrv(x, **options))


@unflagged
def test_a_stream_holds_no_more_than_it_has_seen():
    x = arma(10, 1000)
    td.Stream(4).update(x).lrv()
    tracemalloc.start()
    stream = td.Stream(10**5).update(x).merge(td.Stream(10**5).update(x))
    found = pickle.loads(pickle.dumps(stream)).lrv()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (set(found.nobs), set(found.status)) == ({20}, {td.Status.TOO_SHORT})
    assert peak < 50 * x.nbytes
