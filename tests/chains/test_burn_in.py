import numpy as np
import pytest
import red
from numpy.testing import assert_allclose

import tdfast as td
from tests.samples import arma, times, unflagged

pytestmark = unflagged


def transients(n, count, phi, height=8, time=0.04):
    return 3 + arma(n, count, [phi]) + height / (1 - phi) * np.exp(-times(n) / time)


@pytest.mark.parametrize(("n", "phi"), [(100, 0.0), (105, -0.6), (333, 0.9), (1200, 0.5)])
def test_the_start_is_reds(n, phi):
    x = transients(n, 8, phi)
    found = td.burn_in(x)
    assert found.start.tolist() == [red.detect_equilibration_window(one.copy())[0] for one in x.T]
    assert_allclose(found.mean, [one[start:].mean() for one, start in zip(x.T, found.start, strict=True)])


@pytest.mark.parametrize(("phi", "height", "time"), [(0, 0, 1), (0.5, 8, 0.04), (0.9, 2, 0.02), (0.9, 1, 0.1)])
def test_the_interval_covers_and_little_is_flagged(phi, height, time):
    found = td.burn_in(transients(2600, 1000, phi, height, time))
    low, high = found.confidence_interval()
    assert np.mean((low < 3) & (high > 3)) >= 0.88
    assert np.mean(found.status != td.Status.OK) < 0.1
    assert np.median(found.effective_size / (2600 - found.start)) == pytest.approx((1 - phi) / (1 + phi), rel=0.2)


@pytest.mark.parametrize("wild", [[1e3], [1e30, -1e12], [1e300]])
def test_wild_first_values_do_not_fool_it(wild):
    x = transients(2000, 20, 0.5)
    found, expected = td.burn_in(np.r_[np.tile(wild, (20, 1)).T, x]), td.burn_in(x)
    assert_allclose(found.mean, expected.mean, atol=1e-9)
    assert_allclose(found.effective_size, expected.effective_size, rtol=1e-6)


@pytest.mark.parametrize(
    "x",
    [
        arma(2000, 200) + 10 * times(2000),
        arma(2000, 200, ar=[]).cumsum(axis=0),
        transients(2000, 200, 0.5, 20, 0.5),
        times(500),
    ],
    ids=["drift", "walk", "slow decay", "line"],
)
def test_a_series_that_never_settles_is_flagged(x):
    with pytest.warns(td.TdfastWarning, match="run it for longer"):
        assert np.mean(td.burn_in(x).status != td.Status.OK) > 0.9


def test_the_start_refers_to_the_input_and_bad_series_get_a_status():
    x, expected = transients(500, 1, 0.5)[:, 0], td.burn_in(transients(500, 1, 0.5)[:, 0])
    gapped = np.r_[np.nan, np.nan, x[:3], np.nan, x[3:], np.nan]
    assert td.burn_in(gapped, nan_policy="omit").start == expected.start + 3
    found = td.burn_in(np.c_[gapped, np.full(504, 0.1), np.full(504, np.nan), np.r_[x[:9], np.full(495, np.nan)]])
    assert list(found.to_frame()["status"]) == ["GAP", "CONSTANT", "ALL_MISSING", "TOO_SHORT"]
    assert (found.start.tolist(), found.nobs.tolist()) == ([-1, 0, -1, -1], [500, 504, 0, 9])


def test_a_million_points():
    found = td.burn_in(transients(10**6, 1, 0.5, time=0.01)[:, 0])
    assert (30_000 < found.start < 200_000, found.mean) == (True, pytest.approx(3, abs=0.01))
