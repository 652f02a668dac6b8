"""Limits on threads, and compiling: in which thread, with what notice, and under which settings."""

import compileall
import gc
import pickle
import shutil
import threading

import pytest

import tdfast as td
from kernels_jit.runtime.building import in_calling_thread
from tdfast._run import cpus, threads
from tdfast._run.pool import Pool
from tests.engine.processes import ROOT, python

SMALL = 'td.autocovariance([1, 2, 3, 6], 0, differencing="none")[0]'


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"])
@pytest.mark.parametrize(("value", "expected"), [("1", 1), ("3,2", 3), ("99", 8), ("", 8), ("0", 8), ("many", 8)])
def test_the_usual_variables_limit_the_threads(monkeypatch, name, value, expected):
    monkeypatch.setattr(cpus.os, "sched_getaffinity", lambda process: range(8), raising=False)
    monkeypatch.setattr(cpus, "quota", lambda: 7.5)
    monkeypatch.setattr(cpus.os, "environ", {name: value})
    assert (threads.worker_count(None), threads.worker_count(20)) == (expected, 20)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "150000 100000"}, 1.5),
        ({"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 0.5),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
    ],
)
def test_a_containers_quota(tmp_path, files, expected):
    for name, text in {**files, "membership": "0::/pod/job"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpus.quota(tmp_path, tmp_path / "membership") == expected


@pytest.mark.parametrize("slow", [False, True])
@pytest.mark.parametrize("most", [0, 1])
def test_no_task_is_lost_when_a_thread_cannot_start(monkeypatch, slow, most):
    def limited(thread, start=threading.Thread.start):
        tries.append(thread)
        if len(tries) > most:
            raise RuntimeError("can't start new thread")
        start(thread)

    def do(task):
        threading.Event().wait(0.01 if threading.current_thread() is threading.main_thread() else 0.2)
        done.append(task)

    done, tries = [], []
    monkeypatch.setattr(threads, "_pool", Pool())
    monkeypatch.setattr(threading.Thread, "start", limited)
    threads.share(6, lambda: do, 4, slow)
    assert (sorted(done), len(tries)) == (list(range(6)), most + 1)


def test_the_pool_keeps_its_threads_and_the_process_waits_for_a_busy_one():
    code = """
        import threading, time
        from tdfast._run.pool import Pool
        pool, begun = Pool(), threading.Event()
        for _ in range(50):
            pool.submit(begun.set)
            begun.wait(), begun.clear(), time.sleep(0.002)
        print(threading.active_count() < 20)
        pool.submit(lambda: (begun.set(), time.sleep(0.3), print("done")))
        begun.wait()
    """
    assert python(code).split() == ["True", "done"]


@pytest.mark.parametrize("slow", [False, True])
def test_compiling_is_left_to_the_calling_thread(slow):
    def do(task):
        threading.Event().wait(0.005)
        seen.append((threading.get_ident(), in_calling_thread(threading.get_ident)))

    seen = []
    threads.share(20, lambda: do, 3, slow)
    assert len({worker for worker, _ in seen}) > 1
    assert {compiler for _, compiler in seen} == {threading.get_ident()}
    assert gc.isenabled()


@pytest.mark.slow
def test_after_ctrl_c_in_a_first_call_nothing_compiles_on(tmp_path):
    code = """
        import gc, os, signal, threading, time
        from numba.core.compiler_lock import global_compiler_lock as lock
        signal.signal(signal.SIGINT, signal.default_int_handler)
        td.lrv, threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            td.lrv(np.resize(x, (3 * 10**6, 2)))
        except KeyboardInterrupt:
            time.sleep(0.3)
            print(gc.isenabled(), lock._lock.acquire(blocking=False), flush=True)
            os._exit(0)  # Python remembers an interrupt that came inside exec, and would exit by it
    """
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "True True"


@pytest.mark.slow
def test_only_a_person_is_told_of_compiling_and_numba_disable_jit_is_ignored(tmp_path):
    code = f"""
        import io, sys
        sys.stderr = type("Terminal", (io.StringIO,), {{"isatty": lambda self: TERMINAL}})()
        print({SMALL}, sys.stderr.getvalue().count("compiling"))
    """
    cache = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    assert [python(code.replace("TERMINAL", "True"), **cache) for _ in range(2)] == ["3.5 1", "3.5 0"]
    assert python(code.replace("TERMINAL", "True"), NUMBA_OPT="1", **cache) == "3.5 1"
    assert python(code.replace("TERMINAL", "False"), NUMBA_OPT="2", **cache) == "3.5 0"


@pytest.mark.parametrize("form", ["zip", "bytecode"])
@pytest.mark.slow
def test_an_upgrade_without_source_files_runs_no_stale_code(tmp_path, form):
    found, home = [], tmp_path / "home"
    for factor in ("1.0", "2.0"):
        shutil.rmtree(home, ignore_errors=True)
        for package in ("tdfast", "kernels_jit"):
            shutil.copytree(ROOT / package, home / package, ignore=shutil.ignore_patterns("__pycache__"))
        helper = home / "kernels_jit" / "primitives" / "pairwise.py"
        helper.write_text(helper.read_text().replace("total(present), 1.0)", f"total(present), {factor})"))
        path = shutil.make_archive(tmp_path / "packed", "zip", home) if form == "zip" else home
        if form == "bytecode":
            compileall.compile_dir(home, legacy=True, quiet=1)
            for source in list(home.rglob("*.py")):
                source.unlink()
        caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(tmp_path / "cache"))
        found.append(python(f"print({SMALL})", cwd=tmp_path, PYTHONPATH=str(path), **caches))
    assert found == ["3.5", "14.0"]


def test_precompile_leaves_no_loop_to_compile():
    code = """
        import importlib, pkgutil, kernels_jit
        from tdfast._cli.commands import run
        run(["precompile"])
        found = pkgutil.walk_packages(kernels_jit.__path__, "kernels_jit.")
        items = [item for each in found for item in vars(importlib.import_module(each.name)).items()]
        loops = {name: item for name, item in items if type(item).__name__ == "_Loop"}
        print(len(loops) > 30, [name for name, item in loops.items() if len(item.signatures) != 1])
    """
    assert python(code) == "True []"


def test_kernels_are_equal_by_value():
    kernel = td.theory.kernel("smooth")
    assert {kernel: 1}[pickle.loads(pickle.dumps(kernel))] == 1
    assert kernel != td.theory.kernel("smooth", 3)
    assert td.theory.dual_flat(0.3, 0.6) != td.theory.dual_flat(0.3, 0.6, "continuous")
