"""No loop may touch memory outside its arrays, and one that would by a negative index is refused."""

import numpy as np
import pytest

from kernels_jit.runtime.compiler import helper
from tests.engine.processes import python

BACK = 2


@pytest.mark.slow
def test_no_method_leaves_its_arrays(tmp_path):
    code = "from tests.kernels.sweep import sweep; print(sweep())"
    assert float(python(code, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path))) > 0.5


def last(a):
    return a[0, -1]


def all_but_last(a):
    return len(a[0][:-1])


def written(a):
    a[0][-BACK] = 1.0


@pytest.mark.parametrize("function", [last, all_but_last, written])
def test_a_negative_constant_index_is_refused(function):
    with pytest.raises(ValueError, match=r"negative index.*test_bounds\.py"):
        helper(function)(np.zeros((2, 5)))
