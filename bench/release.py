"""This checkout against another revision, each in processes of its own that take turns."""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from bench.cases import python

ROOT = Path(__file__).parents[1]
REVISION = os.environ.get("AGAINST", "6c44fb6")  # the last release
_PRELUDE = """
import sys, time, timeit, warnings
sys.path.insert(0, {home!r})
import numpy as np, tdfast as td
warnings.simplefilter("ignore")
x = np.random.default_rng(0).standard_normal((2000, 1001))
x = x[:, 1:] + 0.5 * x[:, :-1]
"""
_FIRST_CALL = "start = time.perf_counter(); td.lrv(x[0]); print(time.perf_counter() - start)"
CALLS = {
    "l = 16": "td.lrv(x, axis=1, bandwidth=16)",
    '"ar1"': "td.lrv(x, axis=1, bandwidth='ar1')",
    '"nonparametric"': "td.lrv(x, axis=1, bandwidth='nonparametric')",
    '"andrews"': "td.lrv(x, axis=1, bandwidth='andrews')",
    "trimming, l = 16": "td.lrv(x, axis=1, bandwidth=16, trim='auto')",
    'pointwise spectrum, "ar1"': "td.spectrum(x, axis=1, bandwidth='ar1', pointwise=True)",
    "pointwise spectrum, default": "td.spectrum(x[:500], axis=1, pointwise=True)",
    "default": "td.lrv(x, axis=1)",
    "study": "td.simulate.study(td.simulate.arma([0.5]), lengths=1000, estimators={0: {'bandwidth': 'ar1'}}, rng=0)",
}


def _best_times(home, cache):
    timings = ", ".join(f"min(timeit.repeat(lambda: {call}, number=1, repeat=12))" for call in CALLS.values())
    return np.array(python(_PRELUDE.format(home=str(home)) + f"print({timings})", NUMBA_CACHE_DIR=cache).split(), float)


def compare():
    """For the first call with a cold and a warm cache and for each of `CALLS`: our seconds, and the revision's."""
    archive = subprocess.check_output(["git", "archive", REVISION, "tdfast", "kernels_jit"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as other, tempfile.TemporaryDirectory() as cache:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(other, filter="data")
        homes = (ROOT, other)
        first = [
            [float(python(_PRELUDE.format(home=str(home)) + _FIRST_CALL, NUMBA_CACHE_DIR=cache)) for home in homes]
            for _ in range(2)
        ]
        best = np.min([[_best_times(home, cache) for home in homes] for _ in range(3)], axis=0).T
    return dict(zip(["first default call, cold", "first default call, warm", *CALLS], [*first, *best], strict=True))
