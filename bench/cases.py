"""The timed cases on plain noise, one series a row. Each is our call and a rival call."""

import contextlib
import functools
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from arch.covariance.kernel import Bartlett
from scipy import fft, signal
from statsmodels.tsa.stattools import kpss

import tdfast as td
from tdfast._pipeline import last_stage, stages


class Case(NamedTuple):
    """`calls()` gives ours and the rival's, and perhaps a factor that scales the rival's time up to the same work."""

    name: str
    rival: str
    calls: Callable


@functools.lru_cache(maxsize=2)
def panel(count=10_000, n=1_000):
    """AR(0.5), a series a row."""
    return signal.lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal((count, n)))


def lrv(x, **options):
    return functools.partial(td.lrv, x, **{"axis": -1, **options})


def arch(x, lags=None):
    return lambda: [Bartlett(row, bandwidth=lags).cov.long_run for row in x]


def statsmodels(x):
    def run():
        with warnings.catch_warnings(record=True):
            return [kpss(row) for row in x]

    return run


def batched_numpy(x, width=16):
    d, n = td.theory.optimal_sequence("smooth", 3), x.shape[1]
    weights = 2 * td.theory.kernel("smooth")(np.arange(width) / width) - (np.arange(width) == 0)

    def run():
        rows = sum(d[3 - j] * x[:, j * width : n - (3 - j) * width] for j in range(4))
        count = rows.shape[1]
        return sum(w * np.vecdot(rows[:, k:], rows[:, : count - k]) for k, w in enumerate(weights)) / count

    return run


def against_fft():
    x = panel(10, 1_000_000)
    return lrv(x, bandwidth=4000), lambda: fft.irfft(np.abs(fft.rfft(x, 1 << 20, workers=-1)) ** 2, workers=-1)


def on_a_fine_grid():
    x, grid = panel(100, 1000), np.linspace(0, 0.5, 100_001)
    return lambda: td.spectrum(x, grid, axis=1, bandwidth=16), lambda: signal.welch(x, nperseg=512, nfft=200_000)


def ragged():
    x = np.where(np.arange(1000) < np.arange(10_000)[:, None] % 500, np.nan, panel())
    return lrv(x, bandwidth=16), lrv(panel(), bandwidth=16)


def in_a_frame():
    frame = pd.DataFrame(panel().T, pd.date_range("2020", periods=1000))
    return lambda: td.lrv(frame, bandwidth=16), lrv(frame.to_numpy(), axis=0, bandwidth=16)


def with_dates():
    frame = pd.DataFrame(panel(2000).T, pd.date_range("2020", periods=1000))
    return functools.partial(td.lrv, frame), functools.partial(td.lrv, frame.reset_index(drop=True))


def tenfold(name, n=100_000):
    """A ratio of 1 means that the cost is in proportion to the length."""
    longer, shorter = (functools.partial(getattr(td, name), panel(1, size)[0]) for size in (10 * n, n))
    return longer, shorter, 10


def calibration():
    x, generator, block = panel(1, 442)[0], np.random.default_rng(0), np.empty((1000, 442))
    ours = functools.partial(td.kpss_test, x, trend="ct", bandwidth=9, replications=10**6, rng=0)
    return ours, lambda: [generator.standard_normal(out=block) for _ in range(1000)]


def python(code, **variables):
    """Run code in a new interpreter, with bytecode cached as it is in an installed package."""
    kept = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.check_output([sys.executable, "-c", code], env={**kept, **variables}, text=True)


def python_share():
    """The share of a large default call that is spent outside the loops, which is at least that of holding the GIL."""
    inside = []

    def timed(loop, *arguments):
        start = time.perf_counter()
        loop(*arguments)
        inside.append(time.perf_counter() - start)

    call = lrv(panel(), workers=1)
    call()
    with contextlib.ExitStack() as patches:
        for module in (stages, last_stage):
            for name, loop in vars(module).items():
                if hasattr(loop, "signatures"):
                    patches.enter_context(mock.patch.object(module, name, functools.partial(timed, loop)))
        start = time.perf_counter()
        call()
        return 1 - sum(inside) / (time.perf_counter() - start)


def threads(x, **options):
    return lrv(x, workers=2, **options), lrv(x, workers=1, **options)


def long_with_jumps(n):
    return panel(1, n)[0] + 9.0 * (np.arange(n) * 21 // n % 2)


def spectra(**options):
    return lambda: td.spectrum(panel(), axis=1, **options), lambda: signal.welch(panel(), nperseg=512)


CASES = [
    Case("lrv, default", "arch", lambda: (lrv(panel()), arch(panel()[:500]), 20)),
    Case(
        "kpss_test, default",
        "statsmodels",
        lambda: (lambda: td.kpss_test(panel(), axis=1), statsmodels(panel()[:500]), 20),
    ),
    Case("spectrum, default", "scipy's welch", spectra),
    Case('spectrum, "ar1"', "scipy's welch", lambda: spectra(bandwidth="ar1")),
    Case('lrv, "ar1"', "arch", lambda: (lrv(panel(), bandwidth="ar1"), arch(panel()[:500]), 20)),
    Case("lrv, l = 16", "arch, 15 lags", lambda: (lrv(panel(), bandwidth=16), arch(panel()[:500], 15), 20)),
    Case("lrv, l = 16", "batched NumPy", lambda: (lrv(panel(), bandwidth=16), batched_numpy(panel()))),
    Case("one series of 1,000, default", "arch", lambda: (lrv(panel()[0]), arch(panel()[:1]))),
    Case('one series of 1,000, "ar1"', "arch", lambda: (lrv(panel()[0], bandwidth="ar1"), arch(panel()[:1]))),
    Case(
        "one series of 1,000, l = 16", "arch, 15 lags", lambda: (lrv(panel()[0], bandwidth=16), arch(panel()[:1], 15))
    ),
    Case("float32, l = 16", "float64", lambda: tuple(lrv(panel().astype(kind), bandwidth=16) for kind in "fd")),
    Case("smooth_trend, 2,000 series", "lrv", lambda: (lambda: td.smooth_trend(panel(2000), axis=1), lrv(panel(2000)))),
    Case("a date index, 2,000 series, default", "a plain index", with_dates),
    Case(
        "time-major input, l = 16",
        "series-major",
        lambda: (lrv(panel().T.copy(), axis=0, bandwidth=16), lrv(panel(), bandwidth=16)),
    ),
    Case("pandas frame, l = 16", "the bare array", in_a_frame),
    Case("ragged ends, l = 16", "full series", ragged),
    Case("trimming, l = 16", "no trimming", lambda: tuple(lrv(panel(), bandwidth=16, trim=t) for t in ("auto", 0))),
    Case("two threads, default", "one thread", lambda: threads(panel())),
    Case("two threads, one series of 10^8, l = 32", "one thread", lambda: threads(panel(1, 10**8), bandwidth=32)),
    Case("10^7 points with 20 jumps, default", "no jumps", lambda: (lrv(long_with_jumps(10**7)), lrv(panel(1, 10**7)))),
    Case(
        "10^7 points with 20 jumps, default",
        "10^6, ten times",
        lambda: (lrv(long_with_jumps(10**7)), lrv(long_with_jumps(10**6)), 10),
    ),
    Case("10^6 x 50, l = 4", "batched NumPy", lambda: (lrv(x := panel(10**6, 50), bandwidth=4), batched_numpy(x, 4))),
    Case("10 x 10^6, l = 4,000", "scipy.fft autocovariances", against_fft),
    Case("100 x 1,000, 10^5 frequencies", "scipy's welch", on_a_fine_grid),
    Case("10^6 KPSS replications, n = 442", "NumPy drawing the normals", calibration),
    Case(
        "import tdfast",
        "import numba",
        lambda: tuple(functools.partial(python, f"import {name}") for name in ("tdfast", "numba")),
    ),
]

_ALONG_TIME = "lrv spectrum mean_test trend_test kpss_test change_points smooth_trend burn_in effective_sample_size"
_ALONG_TIME += " mann_kendall"
CASES += [
    Case(f"{name}, 10^6 points", "10^5, ten times", functools.partial(tenfold, name)) for name in _ALONG_TIME.split()
]
