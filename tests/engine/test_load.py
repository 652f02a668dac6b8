"""Threads, child processes, interruption and memory."""

import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdfast as td
from tests.engine.processes import python
from tests.samples import arma, unflagged

pytestmark = unflagged
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and resource limits")


def test_eight_threads_at_once():
    panels = [arma(300 + 50 * i, 1500, seed=i) for i in range(8)]
    rules = ["auto", "ar1", 7, "nonparametric"] * 2
    alone = [td.lrv(x, bandwidth=rule, workers=1).estimate for x, rule in zip(panels, rules, strict=True)]
    with ThreadPoolExecutor(8) as pool:
        together = pool.map(lambda x, rule: td.lrv(x, bandwidth=rule, workers=3).estimate, panels * 4, rules * 4)
    assert_array_equal(list(together), alone * 4)


@pytest.mark.parametrize("method", [pytest.param("fork", marks=linux_only), "spawn"])
def test_children_after_the_parent_has_computed(method):
    code = f"""
        import functools, multiprocessing
        estimate = functools.partial(td.lrv, workers=2)
        parent = estimate(x).estimate
        with multiprocessing.get_context({method!r}).Pool(2) as pool:
            print([bool((child.estimate == parent).all()) for child in pool.map(estimate, [x, x])])
    """
    assert python(code) == "[True, True]"


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "td.lrv(np.broadcast_to(x[:, :1], (500, 10**7)))",
        "td.lrv(long)",
        "td.burn_in(np.broadcast_to(long[: 10**5, None], (10**5, 10**4)))",
        "td.kpss_test(x[:, 0], bandwidth=5, replications=10**8)",
        "td.simulate.study(td.simulate.arma(), lengths=500, estimators={'a': {}}, replications=10**9)",
    ],
)
@pytest.mark.slow
def test_ctrl_c_is_prompt_and_the_next_call_works(call):
    code = f"""
        import os, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        before, long = td.lrv(x).estimate, np.resize(x, 10**7) + np.arange(10**7) // 3_000_000
        td.kpss_test(x[:, 0], bandwidth=5, replications=10), td.burn_in(x)
        sent = []
        threading.Timer(0.3, lambda: (sent.append(time.monotonic()), os.kill(os.getpid(), signal.SIGINT))).start()
        try:
            {call}
        except KeyboardInterrupt:
            print(time.monotonic() - sent[0] < 1, (td.lrv(x).estimate == before).all())
    """
    assert python(code) == "True True"


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "td.lrv(short).estimate",
        "td.lrv(x[:200, :256], workers=4).estimate",
        "td.kpss_test(short, bandwidth=5, replications=3, rng=0).pvalue",
        "noise.sample(5, rng=0)",
    ],
)
@pytest.mark.slow
def test_an_interrupt_at_any_moment_of_a_call_leaves_the_process_sound(call):
    code = f"""
        import contextlib, signal, time
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        short, noise = x[:60, 0], td.simulate.arma([0.5])
        before = {call}
        for delay in np.linspace(1e-5, 1e-3, 2000):
            with contextlib.suppress(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                while signal.getitimer(signal.ITIMER_REAL)[0]:
                    {call}
                time.sleep(1)  # for a signal that is still on its way
        print(np.array_equal({call}, before))
    """
    assert python(code) == "True"


@linux_only
def test_under_a_memory_cap_limits_refuse_and_a_mapped_panel_is_not_loaded(tmp_path):
    code = f"""
        import resource, pytest
        mapped = np.lib.format.open_memmap({str(tmp_path / "x.npy")!r}, "w+", np.float32, (500, 200_000))
        mapped[:, -2000:] = x
        expected = td.lrv(x.astype(np.float32), bandwidth=8, workers=2).estimate
        used = int(open("/proc/self/status").read().split("VmData:")[1].split()[0]) * 1024
        resource.setrlimit(resource.RLIMIT_DATA, (used + 250 * 2**20,) * 2)
        print((td.lrv(np.load(mapped.filename, "r"), bandwidth=8, workers=2).estimate[-2000:] == expected).all())
        noise, wide = td.simulate.arma(), np.broadcast_to(x[:, :1], (500, 10**8))
        for call in [
            lambda: td.lrv(x, order=10**9),
            lambda: td.lrv(x, sequence=range(10**10)),
            lambda: td.lrv(x, q=10**9),
            lambda: td.lrv(x, p=10**9),
            lambda: td.lrv(x, bandwidth=10**8),
            lambda: td.lrv(x, differencing=1e9),
            lambda: td.lrv(x, max_dependence=10**9),
            lambda: td.lrv(x, workers=10**9),
            lambda: td.autocovariance(x, 10**12, lag=1),
            lambda: td.spectrum(x, np.broadcast_to(0.1, 10**10)),
            lambda: td.spectrum(wide),
            lambda: td.long_run_covariance(wide),
            lambda: td.kpss_test(x, replications=10**12),
            lambda: td.theory.hall_sequence(10**9),
            lambda: noise.sample(10**6, 10**6),
            lambda: td.simulate.nonlinear_ma(10**9),
            lambda: td.simulate.study(noise, lengths=10**12, estimators={{"a": {{}}}}),
            lambda: td.simulate.study(noise, lengths=50, estimators={{"a": {{}}}}, replications=10**15),
        ]:
            pytest.raises(ValueError, call).match("must")
    """
    assert python(code) == "True"


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda x: x.reshape(2000, -1), {}),
        (lambda x: x.astype("f4").reshape(2000, -1), {}),
        (lambda x: x.astype(">f8").reshape(20, 2000, -1), {"axis": 1}),
        (lambda x: np.ma.masked_greater(x.reshape(-1, 2000), 4), {"axis": 1}),
        (lambda x: x, {"bandwidth": 50}),
        (lambda x: x.astype("f4")[::-1], {"bandwidth": "ar1"}),
    ],
)
def test_no_temporary_is_near_the_size_of_the_input(make, options):
    x = make(np.random.default_rng(0).standard_normal(16_000_000))
    td.lrv(x, workers=2, **options)
    tracemalloc.start()
    td.lrv(x, workers=2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10


@pytest.mark.slow
def test_sums_over_a_very_long_series_do_not_overflow():
    n = 30_000_000  # its cube is past any integer
    x = np.random.default_rng(0).standard_normal(n)
    x[n // 3 :] += 2
    result = td.lrv(x)
    assert (result.estimate, result.jumps) == (pytest.approx(1, abs=0.003), 1)
