"""The cache and the ways to fill it, on a copy of the packages. `autocovariance` is the quickest loop to compile."""

import os
import shutil
import stat

import pytest

from kernels_jit.runtime.trust import is_trusted_file
from tests.engine.processes import ROOT, finish, python, start

pytestmark = pytest.mark.slow
CODE = """
    from kernels_jit.estimate.differences import difference_rows as loop
    variance = td.autocovariance([1, 2, 3, 6], 0, differencing="none")[0]
    print(variance, "compiled" if loop.stats.cache_misses else "cached")
"""


@pytest.fixture
def copy(tmp_path, monkeypatch):
    for package in ("tdfast", "kernels_jit"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return tmp_path


def test_a_shared_cold_start_then_a_warm_one_then_an_edited_helper(copy):
    together = [start(CODE, copy) for _ in range(3)]
    assert [finish(process).split()[0] for process in together] == ["3.5"] * 3
    assert python(CODE, cwd=copy) == "3.5 cached"
    helper = copy / "kernels_jit" / "primitives" / "pairwise.py"
    helper.write_text(helper.read_text().replace("total(present), 1.0)", "total(present), 2.0)"))
    assert python(CODE, cwd=copy) == "14.0 compiled"


def test_no_writable_directory(copy):
    blocked = copy / "kernels_jit" / "estimate" / "__pycache__"
    blocked.touch()  # a file in the way stops root too
    assert python(CODE, cwd=copy, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "3.5 compiled"


@pytest.mark.parametrize("named", [False, True])
def test_a_filled_cache_serves_though_nothing_can_be_written(copy, named):
    variables = {"NUMBA_CACHE_DIR": str(copy / "cache")} if named else {}
    assert python(CODE, cwd=copy, **variables) == "3.5 compiled"
    refusing = """
    import os, pathlib
    def refuse(*arguments, **keywords): raise PermissionError
    pathlib.Path.write_bytes = pathlib.Path.touch = pathlib.Path.mkdir = refuse  # permissions would not stop root
    os.access = lambda *arguments: False"""
    assert python(refusing + CODE, cwd=copy, **variables) == "3.5 cached"


def test_a_damaged_file_is_rebuilt(copy):
    python(CODE, cwd=copy)
    (path,) = copy.rglob("*difference_rows*.nbc")
    whole = path.read_bytes()
    code = whole.index(b"\x7fELF") + 200 if b"\x7fELF" in whole else len(whole) // 4
    for damaged in (whole[:code] + bytes(500) + whole[code + 500 :], whole[: len(whole) // 2], b""):
        path.write_bytes(damaged)
        assert python(CODE, cwd=copy) == "3.5 compiled"
    assert python(CODE, cwd=copy) == "3.5 cached"


def test_the_default_is_compiled_side_by_side_even_with_nowhere_to_keep_it(tmp_path):
    code = """
        from kernels_jit.runtime import cache, pipelines
        here = []
        pipelines.announce_compiling = lambda: here.append(1)
        cache.LoopCache.keep = lambda *arguments: None
        print(td.lrv(x[:, 0] + 9 * (np.arange(500) > 99), workers=2).jumps, len(here))
    """
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "1 0"


def test_an_upgrade_under_a_running_process_stores_no_old_code_as_new(copy):
    upgrade = """
    import pathlib, kernels_jit.estimate.differences
    helper = pathlib.Path("kernels_jit/primitives/pairwise.py")
    helper.write_text(helper.read_text().replace("total(present), 1.0)", "total(present), 2.0)"))"""
    assert python(upgrade + CODE, cwd=copy) == "3.5 compiled"
    assert python(CODE, cwd=copy) == "14.0 compiled"


def test_a_file_that_others_could_have_written_is_not_run(copy):
    python(CODE, cwd=copy)
    (path,) = copy.rglob("*difference_rows*.nbc")
    path.chmod(0o666)
    assert [python(CODE, cwd=copy) for _ in range(2)] == ["3.5 compiled", "3.5 cached"]
    status = list(path.stat())
    status[stat.ST_UID] = 54321
    assert not is_trusted_file(os.stat_result(status))


def test_a_named_directory_that_cannot_be_made_gives_way_to_the_next(copy):
    (copy / "file").touch()
    found = [python(CODE, cwd=copy, NUMBA_CACHE_DIR=str(copy / "file" / "cache")) for _ in range(2)]
    assert found == ["3.5 compiled", "3.5 cached"]
