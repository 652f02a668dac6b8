import numpy as np
import pytest
import statsmodels.api as sm

import tdfast as td
from tests.samples import CLASSICAL, NOISES, arma, times, unflagged

pytestmark = unflagged


def test_the_classical_test_is_a_hac_regression_on_a_constant():
    x = 0.1 + arma(300)
    fit = sm.OLS(x, np.ones(300)).fit(cov_type="HAC", cov_kwds={"maxlags": 10, "use_correction": False})
    found = td.mean_test(x, **CLASSICAL)
    assert (found.statistic, found.pvalue) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))
    assert found.confidence_interval(0.9) == pytest.approx(tuple(fit.conf_int(0.1)[0]))


@pytest.mark.parametrize(("alternative", "end"), [("two-sided", 0), ("greater", 0), ("less", 1)])
def test_the_interval_ends_where_the_test_rejects(alternative, end):
    x = arma(300, 4)
    bound = td.mean_test(x, alternative=alternative).confidence_interval(0.9)[end]
    assert td.mean_test(x, bound, alternative=alternative).pvalue == pytest.approx([0.1] * 4)


def test_the_repr_states_null_and_verdict():
    assert "the mean is at most 2. Rejected" in repr(td.mean_test(5 + arma(300), 2, alternative="greater"))
    assert "Not rejected" in repr(td.mean_test(arma(300), 2, alternative="greater"))


@pytest.mark.parametrize("noise", NOISES)
def test_size_with_default_options(noise):
    assert 0.02 <= np.mean(td.mean_test(arma(400, 4000, *NOISES[noise])).pvalue < 0.05) <= 0.09


@pytest.mark.parametrize(
    ("prewhiten", "differencing", "printed"),
    [
        ("global", "none", [0.0830, 0.0693, 0.0605, 0.0518]),
        ("global", "loose", [0.0811, 0.0635, 0.0596, 0.0527]),
        ("global", "tight", [0.0801, 0.0713, 0.0576, 0.0527]),
        ("local", "none", [0.0234, 0.0225, 0.0190, 0.0200]),
        ("local", "loose", [0.0410, 0.0459, 0.0459, 0.0483]),
        ("local", "tight", [0.0444, 0.0474, 0.0464, 0.0488]),
    ],
)
def test_the_papers_prewhitened_type_one_errors(prewhiten, differencing, printed):
    for n, expected in zip([400, 800, 1600, 3200], printed, strict=True):
        t = times(n)
        moving = 5 * (0.4 * (t > 0.25) - (t > 0.5) + 0.8 * (t > 0.75) + t**3 - 0.25)
        x = arma(n, 4000, [0.9]) + moving * (prewhiten == "local")
        pvalues = td.mean_test(x, bandwidth="ar1", differencing=differencing, prewhiten=prewhiten).pvalue
        assert np.mean(pvalues < 0.05) == pytest.approx(expected, abs=0.02)
