"""The comparisons again, in builds that are compiled afresh: the narrowest vectors, and the widest with bounds checked.

Vectors of any width build for any CPU, so each machine can check those of the others.
"""

import numpy as np
import pytest

import tdfast as td
from bench import series
from tests.engine.processes import python
from tests.samples import unflagged

pytestmark = pytest.mark.slow
BUILDS = {8: {"NUMBA_BOUNDSCHECK": "1"}, 2: {"NUMBA_CPU_NAME": "generic"}}


def default_intervals():
    """For each length and kind of series, the lower and upper limits of 40 series."""
    rng = np.random.default_rng(0)
    panels = [
        series.panel(rng, noise, 40, n) + series.panel(rng, mean, 40, n)
        for n in (64, 110, 700)
        for noise, mean in [(series.slow_under_fast, series.constant), (series.short_memory, series.settling)]
    ]
    return np.array([td.lrv(panel).confidence_interval() for panel in panels])


@unflagged
@pytest.mark.parametrize("width", BUILDS)
def test_against_the_naive_reference_and_this_build(width, tmp_path):
    code = f"""
        import pytest
        from kernels_jit.runtime import target
        target._width_for = lambda features: {width}
        from kernels_jit.runtime import side_by_side
        side_by_side._may_start_processes = lambda: False  # they would use the CPU's own width
        from kernels_jit.runtime.simd import WIDTH
        from tests.kernels.test_other_builds import default_intervals
        assert WIDTH == {width}
        np.save({str(tmp_path / "intervals.npy")!r}, default_intervals())
        tests = ["tests/kernels/test_against_naive.py", "tests/kernels/test_guards.py", "tests/kernels/test_stages.py"]
        raise SystemExit(pytest.main(["-q", "--hypothesis-profile=brief", "-p", "no:cacheprovider", *tests]))
    """
    assert " passed" in python(code, NUMBA_CACHE_DIR=str(tmp_path), **BUILDS[width])
    same = np.isclose(np.load(tmp_path / "intervals.npy"), default_intervals(), rtol=1e-6, atol=0)
    assert same.mean(axis=(1, 2)).min() >= 0.95  # rounding may decide a near tie between two fits
