"""Compiling ahead of use."""

import warnings
from typing import Any

import numpy as np

import tdfast as td
from tdfast._engine import long_series


def precompile() -> None:
    """Compile every loop now and cache it on disk, so that no later process has to.

    Run it once when you build a container image, or before you start the workers of a cluster that share a disk. The
    cache lies beside the installed package, or in `NUMBA_CACHE_DIR` if that is set, and may be read-only afterwards. It
    serves one model of CPU.
    """
    x = np.random.default_rng(0).standard_normal((200, 16))
    gapped = np.where(np.arange(200)[:, None] == 50, np.nan, x)
    settings: list[dict[str, Any]] = [
        {},
        {"bandwidth": 4},
        {"bandwidth": "ar1"},
        {"bandwidth": "ar1", "prewhiten": True},
        {"bandwidth": "newey-west"},
        {"bandwidth": "andrews"},
        {"prewhiten": False},
        {"max_dependence": 2},
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", td.TdfastWarning)
        for options in settings:
            td.lrv(x, **options)
        td.lrv(np.resize(x, long_series.LEAST_LENGTH), bandwidth="ar1")
        td.lrv(x.astype(np.float32), bandwidth=4)
        td.spectrum(x)
        td.spectrum(x, bandwidth="ar1", pointwise=True)
        td.autocovariance(x, 2, lag=3)
        td.kpss_test(gapped, nan_policy="pairwise", replications=2)
        td.white_noise_test(x)
        td.trend_test(x[:, 0], steps=True, bandwidth="newey-west")
        td.change_test(x)
        td.change_points(x[:, 0])
        td.segments(x)
        td.smooth_trend(x)
        td.smooth_trend(x, bandwidth=4)
        td.effective_sample_size(x)
        td.burn_in(x)
        td.Stream(4).merge(td.Stream(4).update(x)).lrv()
        td.rolling_lrv(x, 100, bandwidth=4)
        td.cross_spectrum(x, x)
        td.regression(x, x[::-1, 0])
        for noise in (
            td.simulate.arma([0.5]),
            td.simulate.ar_arch(),
            td.simulate.bilinear(),
            td.simulate.geometric_ar(),
        ):
            noise.sample(10, rng=0)
