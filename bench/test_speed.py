"""The benchmarks. They measure and never judge: `conftest.py` prints the ratios beside their targets."""

import time
import tracemalloc

import numpy as np
import pytest

import tdfast as td
from bench.cases import CASES, first_calls, lrv, panel
from kernels_jit.primitives.lags import FFT_CROSSOVER

pytestmark = pytest.mark.filterwarnings("ignore::tdfast.TdfastWarning")
_SECONDS = 2


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.name} against {case.rival}")
def test_speed(benchmark, ratios, case):
    """The rival runs between our rounds, so that both meet the same load; each side's best time counts."""
    ours, rival = case.calls()
    ours()
    own, theirs = seconds(ours), [seconds(rival)]
    rounds = int(np.clip(_SECONDS / own, 3, 300))
    turns = iter(np.diff(np.linspace(0, np.clip(_SECONDS / theirs[0], 3, rounds), rounds + 1).astype(int)))

    def let_the_rival_run():
        theirs.extend(seconds(rival) for _ in range(next(turns)))

    benchmark.pedantic(ours, setup=let_the_rival_run, rounds=rounds)
    benchmark.extra_info["rival"] = min(theirs)
    ratios.append((case, benchmark.stats["min"], min(theirs)))


@pytest.mark.parametrize("lags", [FFT_CROSSOVER // 2, FFT_CROSSOVER, FFT_CROSSOVER + 1, 10 * FFT_CROSSOVER])
def test_fft_crossover(benchmark, lags):
    """The middle two are the last direct sum and the first FFT, and should take about as long."""
    benchmark.group = "FFT crossover"
    benchmark(lrv(panel(100, 100_000), bandwidth=lags))


def test_start_up(remarks):
    cold, warm = first_calls()
    remarks.append(f"First default call: {cold:.1f} s with a cold cache (target 20), {warm:.2f} s warm (target 1).")


def test_memory(remarks):
    inputs = {
        "a time-major float32 panel, default": (panel().T.astype(np.float32, order="C"), {}),
        "one series of 10^8, l = 32": (panel(1, 10**8)[0], {"bandwidth": 32}),
    }
    for name, (x, options) in inputs.items():
        td.lrv(x, **options)
        tracemalloc.start()
        td.lrv(x, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        remarks.append(f"Memory for {name}: {peak / 1e6:.1f} MB with the result, {peak / x.nbytes:.1%} of the input.")
