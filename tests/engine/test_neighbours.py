"""Series share buffers on their way through the stages. None may leave a trace in the result of another."""

import dataclasses
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdfast as td
from tdfast._methods.index import methods
from tests.samples import CLASSICAL, arma, unflagged

pytestmark = unflagged

CALLS = {
    "lrv": td.lrv,
    "spectrum": partial(td.spectrum, frequencies=[0, 0.2, 0.5]),
    "kpss around a level": td.kpss_test,
    "kpss around a line": partial(td.kpss_test, trend="ct"),
    "mean": td.mean_test,
    "white noise": td.white_noise_test,
    "trend": td.trend_test,
    "change": td.change_test,
}
OPTIONS = [
    {},
    {"detrend": False},
    {"detrend": "steps"},
    {"prewhiten": False},
    {"bandwidth": "ar1", "prewhiten": True},
    {"bandwidth": 5, "period": 12},
    {"bandwidth": 5, "detrend": True},
    CLASSICAL,
]
# The white-noise test refuses to prewhiten.
CASES = [(name, one) for name in CALLS for one in OPTIONS if not (name == "white noise" and one.get("prewhiten"))]


def mixed_panel(gaps):
    x, t = arma(300, 8), np.arange(300)
    x[:, 1] += 6 * (t > 100) + 6 * (t > 170) + 6 * (t > 220)
    x[:, 2] += 5 * np.sin(2 * np.pi * t / 12)
    x[:, 3] = x[:, 3].cumsum()
    x[:, 4] = 1.0
    x[:, 5] += 40 * np.exp(-t / 15)
    x[:23, 6] = np.nan
    x[50:280:9, 7] = np.nan if gaps else 0.0
    return x


def assert_each_as_if_alone(call, x):
    together = call(x, workers=1)
    for i in range(x.shape[1]):
        alone = call(x[:, [i]])
        for field in dataclasses.fields(alone):
            own = getattr(alone, field.name)
            if isinstance(own, np.ndarray) and own.shape[-1] == 1 and own.dtype.kind in "fi":
                found = getattr(together, field.name)[..., [i]]
                assert_allclose(found, own, rtol=1e-7, atol=1e-9, err_msg=f"{field.name} of series {i}")


@pytest.mark.parametrize("nan_policy", ["propagate", "omit", "pairwise"])
@pytest.mark.parametrize(("name", "options"), CASES, ids=str)
def test_estimates_and_tests(name, options, nan_policy):
    call = partial(CALLS[name], nan_policy=nan_policy, **options)
    assert_each_as_if_alone(call, mixed_panel(nan_policy != "propagate"))


@pytest.mark.parametrize(
    "method",
    [each for each in methods() if each.result and not each.pools and each.function is not td.Stream],
    ids=lambda each: each.function.__name__,
)
def test_every_method(method):
    assert_each_as_if_alone(method, mixed_panel(gaps=False))
