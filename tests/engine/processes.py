"""Running code in a new interpreter."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
_PRELUDE = "import numpy as np, tdfast as td\nx = np.random.default_rng(0).standard_normal((500, 2000))\n"


def start(code, cwd=ROOT, **variables):
    """`np`, `td` and a panel `x` are at hand."""
    line, environment = [sys.executable, "-c", _PRELUDE + textwrap.dedent(code)], {**os.environ, **variables}
    return subprocess.Popen(line, cwd=cwd, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    try:
        out, err = process.communicate(timeout=800)
    finally:
        process.kill()
    assert process.returncode == 0, out[-3000:] + err[-3000:]
    return out.strip()


def python(code, **keywords):
    return finish(start(code, **keywords))
