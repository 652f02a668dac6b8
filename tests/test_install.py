"""The package as pip installs it, away from the checkout and without the extras."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.engine.processes import ROOT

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
