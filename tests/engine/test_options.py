import numpy as np
import pytest

import tdfast as td
from tests.samples import arma

X = arma(200, 3)


@pytest.mark.parametrize(
    "options",
    [
        {"differencing": "tite"},
        {"differencing": 0},
        {"differencing": np.nan},
        {"order": 11},
        {"order": 2.5},
        {"order": True},
        {"order": 2, "differencing": "none"},
        {"order": 3, "sequence": [0.7071, -0.7071]},
        {"sequence": [1, -2, 1]},
        {"sequence": "hall"},
        {"kernel": "gauss"},
        {"kernel": "quadratic-spectral"},
        {"kernel": 3},
        {"q": 0},
        {"q": 3, "kernel": "parzen"},
        {"bandwidth": 0},
        {"bandwidth": 2.5},
        {"bandwidth": True},
        {"bandwidth": None},
        {"bandwidth": "silverman"},
        {"bandwidth": [3, 4]},
        {"bandwidth": [3, 4, np.nan]},
        {"max_dependence": -1},
        {"max_dependence": 1, "bandwidth": 5},
        {"max_dependence": 1, "kernel": "parzen"},
        {"detrend": "yes"},
        {"prewhiten": "both"},
        {"prewhiten": True, "p": 1},
        {"trim": 0.1},
        {"trim": "yes"},
        {"divisor": "n-1"},
        {"p": -1},
        {"axis": 2},
        {"axis": "time"},
        {"nan_policy": "drop"},
        {"workers": 0},
        {"progress": "yes"},
        {"by": "id"},
        {"bandwith": 3},
    ],
    ids=str,
)
def test_a_wrong_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        td.lrv(X, **options)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (td.spectrum, {"frequencies": []}),
        (td.spectrum, {"frequencies": [np.inf]}),
        (td.spectrum, {"frequencies": [[0.1]]}),
        (td.spectrum, {"fs": 0}),
        (td.spectrum, {"scaling": "power"}),
        (td.autocovariance, {"max_lag": -1, "lag": 1}),
        (td.autocovariance, {"lag": None, "max_lag": 1}),
        (td.autocovariance, {"bandwidth": 3, "max_lag": 1, "lag": 1}),
        (td.kpss_test, {"trend": "t"}),
        (td.kpss_test, {"rng": 1}),
        (td.kpss_test, {"rng": "a", "replications": 10}),
        (td.white_noise_test, {"bandwidth": 1}),
        (td.white_noise_test, {"prewhiten": True}),
        (td.mean_test, {"popmean": np.nan}),
        (td.mean_test, {"popmean": [1, 2]}),
        (td.mean_test, {"alternative": "larger"}),
        (td.long_run_covariance, {"bandwidth": [3, 4, 5]}),
    ],
)
def test_a_wrong_argument_is_named(function, options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        function(X, **options)


@pytest.mark.parametrize(
    ("implicit", "explicit"),
    [
        ({}, {"kernel": "smooth", "order": 3, "detrend": False, "prewhiten": False}),
        ({"differencing": 2}, {"differencing": "loose", "kernel": "polynomial"}),
        ({"prewhiten": True}, {"prewhiten": "local"}),
        ({"prewhiten": True, "differencing": "none"}, {"prewhiten": "global", "order": 0, "kernel": "polynomial"}),
        ({"p": 1, "q": 3}, {"p": 1, "kernel": td.theory.kernel("smooth", 4)}),
        ({"sequence": [0.71, -0.71]}, {"order": 1}),
    ],
)
def test_defaults(implicit, explicit):
    assert td.lrv(X, bandwidth=5, **implicit).estimate == pytest.approx(td.lrv(X, bandwidth=5, **explicit).estimate)


def test_a_kernel_that_loses_the_rate_warns_at_every_call():
    for _ in range(2):
        with pytest.warns(td.TdfastWarning, match="centrosymmetrize"):
            td.lrv(X, kernel="polynomial", bandwidth=5)
