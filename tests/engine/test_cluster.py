"""On a real Dask cluster, on loopback."""

import dask.array as da
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import tdfast as td
from tests.samples import arma, unflagged

pytestmark = unflagged


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as connected:
        yield connected


def test_blocks_of_a_labelled_array(client):
    x = arma(200, 40)
    lazy = xr.DataArray(da.from_array(x, (50, 8)), dims=("time", "site"))
    assert_array_equal(td.kpss_test(lazy, axis="time").compute().pvalue, td.kpss_test(x).pvalue)
    assert_array_equal(td.spectrum(lazy, axis="time").density.compute(), td.spectrum(x).density)
    assert client.cluster.scheduler.n_tasks > 0


def test_a_study(client):
    design = {
        "lengths": [100, 300],
        "means": {"line": lambda t: t},
        "estimators": {"default": {}, "own": lambda x: x.var()},
        "tests": {"kpss": td.kpss_test},
        "replications": 3000,
        "rng": 5,
    }
    noise = td.simulate.arma([0.5])
    assert td.simulate.study(noise, executor=client.get_executor(), **design) == td.simulate.study(noise, **design)


def test_each_worker_calibrates_the_white_noise_test_once(client):
    def calibrations():
        from tdfast._hypotheses.white_noise import _calibration

        return _calibration.cache_info().misses

    x = arma(100, 40)
    assert_array_equal(td.white_noise_test(da.from_array(x, (100, 2))).pvalue.compute(), td.white_noise_test(x).pvalue)
    assert max(client.run(calibrations).values()) == 1
