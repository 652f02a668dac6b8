"""If a release of Numba changes what the quick compiler rests on, its public interface takes over."""

import numpy as np
import pytest

import tdfast as td
from tests.engine.processes import python

pytestmark = pytest.mark.slow
CODE = """
    import warnings
    from kernels_jit.runtime import fallback
    made, make = [], fallback._dispatcher
    fallback._dispatcher = lambda *arguments: made.append(make(*arguments)) or made[-1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = {}
    compiled = any(each.stats.cache_misses for each in made)
    print(sum("quick way" in str(each.message) for each in caught), bool(made), compiled, *np.ravel(found))
"""


def run(tmp_path, removed, call):
    (tmp_path / "sitecustomize.py").write_text(f"import numba.core.compiler\ndel numba.core.{removed}\n")
    variables = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return python(CODE.format(call), NUMBA_OPT="1", **variables).split()  # which compiles sooner


def test_the_default_goes_through_it_with_one_warning_and_is_cached(tmp_path):
    call = "td.lrv(x[:, :4] + 9 * (np.arange(500) > 99)[:, None], workers=1).estimate"
    cold, warm = (run(tmp_path, "typed_passes.AnnotateTypes", call) for _ in range(2))
    assert (cold[:3], warm[:3]) == (["1", "True", "True"], ["1", "True", "False"])
    x = np.random.default_rng(0).standard_normal((500, 2000))
    assert np.array(warm[3:], float) == pytest.approx(eval(call, {"td": td, "np": np, "x": x}), rel=1e-6)


@pytest.mark.parametrize("removed", ["untyped_passes.FixupArgs", "compiler.CompileResult._rebuild"])
def test_a_name_that_is_missed_at_import_or_at_the_first_call(tmp_path, removed):
    found = run(tmp_path, removed, 'td.autocovariance([1, 2, 3, 6], 0, differencing="none")')
    assert found == ["1", "True", "True", "3.5"]
