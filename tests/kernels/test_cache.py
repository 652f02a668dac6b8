"""The on-disk cache and the ways to fill it, on a private copy of the packages. `autocovariance` is the quickest loop to compile."""

import shutil

import pytest

from tests.engine.processes import ROOT, finish, python, start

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
