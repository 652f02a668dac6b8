"""A flag says what still holds and what to try, and the advice gets somewhere."""

import numpy as np
import pytest
import xarray as xr

import tdfast as td
from tests.samples import arma, unflagged

WALKS = arma(600, 40, ar=[]).cumsum(axis=0)


def test_a_wandering_series_is_told_to_difference_and_that_clears_the_flag():
    with pytest.warns(td.TdfastWarning, match="wanders like a price, so analyse its differences"):
        flagged = td.lrv(WALKS)
    assert "likely larger than estimated" in repr(flagged)
    assert not td.lrv(np.diff(WALKS, axis=0)).status.any()


def test_a_series_that_does_not_wander_is_not_told_to_difference():
    with pytest.warns(td.TdfastWarning, match="PERSISTENT") as caught:
        td.lrv(WALKS + 30 * arma(600, 40, ar=[], seed=1) * WALKS.std(axis=0) / 15, detrend=False)
    assert "differences" not in str(caught[0].message)
    assert "td.burn_in" in str(caught[0].message)


def test_a_test_says_which_p_values_still_hold():
    with pytest.warns(td.TdfastWarning, match="only one above 0.05 still holds.*td.mean_test of its differences"):
        assert "only one above 0.05 still holds" in repr(td.trend_test(WALKS))


@unflagged
def test_no_listed_change_beside_a_moving_mean_names_the_other_calls():
    assert "td.segments" in repr(td.change_points(arma(400) + 9 * np.sin(np.arange(400) / 70)))
    assert "td.segments" not in repr(td.change_points(arma(400)))


def test_an_array_that_looks_transposed_gets_a_warning():
    chains = arma(1000, 4).T
    with pytest.warns(td.TdfastWarning, match="4 values in time and 1,000 series.*axis=1"):
        td.mean_test(chains, bandwidth=1, differencing="none")
    with pytest.raises(ValueError, match="is axis the time axis"):
        td.lrv(chains)


def test_a_shared_tone_makes_two_noises_coherent_only_at_its_frequency():
    x, y = arma(4000, 2).T + 5 * np.sin(2 * np.pi * 0.125 * np.arange(4000))
    found = td.cross_spectrum(x, y)
    assert found.coherence[found.frequencies == 0.125] > 0.8
    assert np.mean(found.coherence > 0.3) < 0.03


@unflagged
def test_regression_flags_a_spurious_relation_and_no_valid_one():
    overlapping = arma(300, 400, ar=[], ma=[1] * 11)
    assert np.mean(td.regression(overlapping[:, :200] ** 2 - overlapping[:, 200:] ** 2, None).status != 0) < 0.15
    assert np.mean(td.regression(arma(200, 200, ar=[0.6]), np.arange(200)).status != 0) < 0.1
    assert np.mean(td.regression(WALKS[:, 1:], WALKS[:, 0]).status == td.Status.PERSISTENT) > 0.8


def test_a_cross_spectrum_can_be_written_to_netcdf(tmp_path):
    x = xr.DataArray(arma(300, 2), dims=("time", "site"))
    found = td.cross_spectrum(x, x.roll(time=1))
    found.to_dataset().to_netcdf(tmp_path / "cross.nc")
    with xr.open_dataset(tmp_path / "cross.nc") as stored:
        assert (stored["density_real"] + 1j * stored["density_imag"] == found.density).all()
