"""The benchmarks. They measure and never judge: `conftest.py` prints the ratios."""

import time
import tracemalloc

import numpy as np
import pytest

import tdfast as td
from bench import questions, release
from bench.cases import CASES, Case, lrv, panel, python_share
from kernels_jit.primitives.lags import FFT_CROSSOVER

pytestmark = pytest.mark.filterwarnings("ignore::tdfast.TdfastWarning", "ignore::RuntimeWarning:pymannkendall")
_SECONDS = 0.7


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


@pytest.mark.parametrize("case", questions.CASES + CASES, ids=lambda case: f"{case.name} against {case.rival}")
def test_speed(benchmark, ratios, case):
    """The rival runs between our rounds, so that both meet the same load; each side's best time counts."""
    ours, rival, scale = (*case.calls(), 1)[:3]
    ours()
    own, theirs = seconds(ours), [seconds(rival)]
    rounds = int(np.clip(_SECONDS / own, 3, 300))
    turns = iter(np.diff(np.linspace(0, np.clip(_SECONDS / theirs[0], 3, rounds), rounds + 1).astype(int)))

    def let_the_rival_run():
        theirs.extend(seconds(rival) for _ in range(next(turns)))

    benchmark.pedantic(ours, setup=let_the_rival_run, rounds=rounds)
    benchmark.extra_info["rival"] = min(theirs)
    ratios.append((case, benchmark.stats["min"], scale * min(theirs)))


@pytest.mark.parametrize("lags", [FFT_CROSSOVER // 2, FFT_CROSSOVER, FFT_CROSSOVER + 1, 10 * FFT_CROSSOVER])
def test_fft_crossover(benchmark, lags):
    """The middle two are the last direct sum and the first FFT, and should take about as long."""
    benchmark.group = "FFT crossover"
    benchmark(lrv(panel(100, 100_000), bandwidth=lags))


def test_steps_found(remarks):
    remarks.append("F1 on the timed panel: change_points {:.2f}, fastcpd {:.2f}.".format(*questions.f1_scores()))


def test_against_a_release(ratios):
    ratios.extend((Case(name, release.REVISION, None), *times) for name, times in release.compare().items())


def test_python_share(remarks):
    remarks.append(f"Outside the loops, where the GIL is held: {python_share():.1%} of the default on 10,000 series.")


def test_memory(remarks):
    inputs = {
        "a time-major float32 panel, default": (panel().T.astype(np.float32, order="C"), {}),
        "one series of 10^7, default": (panel(1, 10**7)[0], {}),
        "one series of 10^8, l = 32": (panel(1, 10**8)[0], {"bandwidth": 32}),
    }
    for name, (x, options) in inputs.items():
        td.lrv(x, **options)
        tracemalloc.start()
        td.lrv(x, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        remarks.append(f"Memory for {name}: {peak / 1e6:.1f} MB with the result, {peak / x.nbytes:.1%} of the input.")
