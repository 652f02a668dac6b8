"""On a real Dask cluster, on loopback."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import tdfast as td
from tests.samples import arma, unflagged

pytestmark = unflagged


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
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
        from tdfast._methods.white_noise.white_noise import _calibration

        return _calibration.cache_info().misses

    x = arma(100, 40)
    assert_array_equal(td.white_noise_test(da.from_array(x, (100, 2))).pvalue.compute(), td.white_noise_test(x).pvalue)
    assert max(client.run(calibrations).values()) == 1


@pytest.mark.slow
def test_a_series_of_ten_times_a_workers_memory():
    """A worker needs 300 MB to hold Python and the libraries, so the series has 5 GB. Its blocks repeat a pattern."""
    limit, size = 500_000_000, 1 << 21
    blocks = 10 * limit // (8 * size) + 1

    def block(block_id):
        return np.random.default_rng(0).standard_normal(size) + 5 * (block_id[0] >= blocks // 2)

    td.Stream(bandwidth=8).update([0.0]).merge(td.Stream(bandwidth=8).update(np.arange(99) ** 2)).lrv()  # compiles
    lazy = da.map_blocks(block, chunks=((size,) * blocks,), dtype=float)
    options = {"threads_per_worker": 1, "memory_limit": limit, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster, set_as_default=False) as own:
        found = td.lrv(lazy, bandwidth=8).compute(scheduler=own.get)
    assert found.nobs == size * blocks
    assert found.estimate == pytest.approx(td.lrv(block([0]), bandwidth=8).estimate, rel=1e-4)
