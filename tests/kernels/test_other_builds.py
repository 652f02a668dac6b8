"""The comparisons again, in builds that are compiled afresh."""

import pytest

from tests.engine.processes import python


@pytest.mark.parametrize("setting", [{"NUMBA_BOUNDSCHECK": "1"}, {"NUMBA_CPU_NAME": "generic"}], ids=str)
def test_against_the_naive_reference(setting, tmp_path):
    code = """
        import pytest
        tests = ["tests/kernels/test_against_naive.py", "tests/kernels/test_guards.py", "tests/kernels/test_stages.py"]
        raise SystemExit(pytest.main(["-q", "--hypothesis-profile=brief", "-p", "no:cacheprovider", *tests]))
    """
    assert " passed" in python(code, NUMBA_CACHE_DIR=str(tmp_path), **setting)
