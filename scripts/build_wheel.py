"""Build a wheel that holds the compiled loops: `python -m scripts.build_wheel [directory]`.

They serve the Python, Numba and operating system that built them, on any x86-64 CPU with AVX2. Elsewhere the wheel
installs all the same, and compiles on first use.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from kernels_jit.runtime import target

ROOT = Path(__file__).parents[1]


def build(destination: Path) -> None:
    """Compile in a copy of the sources, so that the checkout gets no binary."""
    if not target.runs_generic_code():
        sys.exit(f"the loops are run as they are compiled, so this needs a CPU of the level {target.GENERIC_CPU}")
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(directory)
        for package in ("tdfast", "kernels_jit"):
            shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, copy)
        variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        variables["NUMBA_CPU_NAME"] = target.GENERIC_CPU
        variables["NUMBA_CPU_FEATURES"] = target.GENERIC_FEATURES
        variables["NUMBA_CACHE_DIR"] = str(copy / "cache")
        precompile = [sys.executable, "-B", "-c", "import tdfast; tdfast.precompile()"]
        subprocess.run(precompile, cwd=copy, env=variables, check=True)
        (copy / "cache" / "tdfast").rename(copy / "kernels_jit" / target.SHIPPED.name)
        pip = [sys.executable, "-m", "pip", "--quiet", "wheel", "--no-deps", "--no-build-isolation"]
        subprocess.run([*pip, "--wheel-dir", destination.resolve(), copy], check=True)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist")
