"""The package as pip installs it, away from the checkout and without the extras."""

import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import tdfast as td
from kernels_jit.runtime import target
from tests.engine.processes import ROOT, python

pytestmark = pytest.mark.slow
CODE = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "narwhals", "matplotlib", "click", "tqdm", "typing_extensions"]))
import tdfast as td
print(td.autocovariance([1, 2, 3, 6], 0, differencing="none")[0], td.__file__)
[getattr(td, name) for name in td.__all__]
from tdfast.__main__ import main
main()
"""


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs the git repository")
def test_a_wheel_from_the_git_url_runs(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", f"git+{ROOT.as_uri()}"], cwd=tmp_path, check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    assert {"tdfast/py.typed", "kernels_jit/estimate/fused.py"} <= set(zipfile.ZipFile(wheel).namelist())
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path, wheel], check=True)
    done = subprocess.run([sys.executable, "-c", CODE], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["3.5", str(tmp_path / "tdfast" / "__init__.py")]
    assert "pip install 'tdfast[cli]'" in done.stderr


SHIPPED = """
    from kernels_jit.runtime import pipelines
    compiled = []
    pipelines.announce_compiling = lambda: compiled.append(1)
    {}
    print(td.autocovariance([1, 2, 3, 6], 0, differencing="none")[0], bool(compiled), td.__file__)
"""


@pytest.mark.skipif(not target.runs_generic_code(), reason="needs an x86-64 CPU with AVX2")
def test_the_built_wheel_compiles_nothing_unless_its_loops_do_not_fit(tmp_path):
    subprocess.run([sys.executable, "-m", "scripts.build_wheel", tmp_path], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    installed, cache = tmp_path / "elsewhere", tmp_path / "cache"
    subprocess.run([sys.executable, "-m", "pip", "--quiet", "install", "--no-deps", "-t", installed, wheel], check=True)

    def run(calls="", **variables):
        return python(SHIPPED.format(calls), cwd=installed, NUMBA_CACHE_DIR=str(cache), **variables).split()

    *estimates, variance, compiled, home = run("td.precompile(); print(*td.lrv(x[:, :3]).estimate)")
    assert (variance, compiled, home) == ("3.5", "False", str(installed / "tdfast" / "__init__.py"))
    assert not cache.exists()
    here = td.lrv(np.random.default_rng(0).standard_normal((500, 2000))[:, :3]).estimate
    assert np.array(estimates, float) == pytest.approx(here, rel=1e-6)

    assert run(NUMBA_CPU_FEATURES="+sse2")[:2] == ["3.5", "True"]
    for path in (installed / "kernels_jit" / "compiled").glob("*difference_rows*"):
        path.write_bytes(path.read_bytes()[:-1])
    assert run()[:2] == ["3.5", "True"]
