"""The tables of Wang and Chan, from the formulas. The printed figures are the expected values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tdfast import theory

# For q = 1 to 4, each with m = 2, 3, 4. The first order is the same for the three joins.
_FIRST_ORDER = ".2712 .5314 -.8026 | .2065 .2227 .4240 -.8532 | .1506 .1765 .2066 .3500 -.8837"
SEQUENCES = {
    "discontinuous": [
        _FIRST_ORDER,
        ".3341 .4781 -.8123 | .2147 .2890 .3579 -.8616 | .1585 .1949 .2567 .2802 -.8902",
        ".3413 .4717 -.8130 | .2161 .2984 .3477 -.8622 | .1580 .2007 .2624 .2696 -.8906",
        ".3395 .4734 -.8128 | .2141 .2988 .3490 -.8620 | .1559 .2014 .2619 .2713 -.8905",
    ],
    "continuous": [
        _FIRST_ORDER,
        ".3145 .4953 -.8098 | .2060 .2734 .3799 -.8593 | .1522 .1877 .2433 .3052 -.8884",
        ".3117 .4977 -.8094 | .2016 .2752 .3821 -.8589 | .1480 .1882 .2432 .3085 -.8879",
        ".3049 .5035 -.8084 | .1969 .2717 .3893 -.8578 | .1442 .1862 .2397 .3168 -.8870",
    ],
    "smooth": [
        _FIRST_ORDER,
        ".3203 .4902 -.8106 | .2084 .2781 .3736 -.8601 | .1540 .1898 .2474 .2978 -.8890",
        ".3201 .4904 -.8106 | .2053 .2819 .3727 -.8599 | .1506 .1915 .2488 .2979 -.8888",
        ".3144 .4954 -.8098 | .2011 .2793 .3787 -.8591 | .1472 .1900 .2461 .3048 -.8881",
    ],
}


def parsed(row):
    return [np.array(part.split(), dtype=float) for part in row.split("|")]


def ar1(phi):
    return phi ** np.arange(2000) / (1 - phi**2)


@pytest.mark.parametrize(
    ("name", "q", "exponents"),
    [
        ("triweight", 2, (2, 3)),
        ("parzen", 2, (2, 3)),
        ("bartlett", 2, (1, 1)),
        ("tukey-hanning", 2, (2, 2)),
        ("polynomial", 2, (2, 1)),
        ("polynomial", 3, (3, 1)),
    ],
)
def test_exponents_both_declared_and_found(name, q, exponents):
    built_in = theory.kernel(name, q)
    found = theory.Kernel(built_in.__call__)
    for kernel in (built_in, found):
        assert (kernel.origin_exponent, kernel.boundary_exponent) == exponents
    assert found.origin_flatness == pytest.approx(built_in.origin_flatness, rel=1e-5)
    assert found.boundary_flatness == pytest.approx(built_in.boundary_flatness, rel=1e-5)


@pytest.mark.parametrize("join", SEQUENCES)
@pytest.mark.parametrize("q", [1, 2, 3, 4])
def test_optimal_sequences(join, q):
    for printed in parsed(SEQUENCES[join][q - 1]):
        assert_allclose(theory.optimal_sequence(theory.kernel(join, q), len(printed) - 1), printed, atol=3e-4)


def test_loose_sequences_through_their_deltas():
    for printed in parsed(".8090 -.5 -.3090 | .1942 .2809 .3832 -.8582 | .2708 -.0142 .6909 -.4858 -.4617"):
        found = theory.optimal_sequence("polynomial", len(printed) - 1, differencing="loose")
        assert_allclose(theory.deltas(found), theory.deltas(printed), atol=2e-4)


@pytest.mark.parametrize(
    ("q", "m", "printed"),
    [
        (2, 2, [3.024, 3.615, 3.186, 3.036, 3.079]),
        (2, 3, [3.024, 3.421, 2.977, 2.851, 2.888]),
        (2, 4, [3.024, 3.323, 2.869, 2.755, 2.788]),
        (3, 2, [3.386, 4.100, 3.287, 3.001, 3.077]),
        (3, 3, [3.386, 3.864, 3.054, 2.815, 2.878]),
        (3, 4, [3.386, 3.746, 2.937, 2.719, 2.777]),
    ],
)
def test_optimal_mean_squared_errors(q, m, printed):
    designs = [("polynomial", "none"), ("polynomial", "loose"), *((join, "tight") for join in SEQUENCES)]
    gamma = [0.0, 0.5]  # makes v = v_q = 1
    for (name, differencing), expected in zip(designs, printed, strict=True):
        kernel = theory.kernel(name, q)
        sequence = theory.optimal_sequence(kernel, m, differencing=differencing)
        found = theory.asymptotics(kernel, sequence, gamma, 1, differencing=differencing)
        assert found.optimal_mse == pytest.approx(expected, abs=2e-3)
        assert found.variance / found.bias**2 == pytest.approx(2 * q)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("bartlett", ".33 -1.50 8.00 21.33 | .34 -1.28 6.84 22.04 | .33 -1.22 6.51 21.34 | .33 -1.17 6.26 21.29"),
        ("smooth", ".54 -1.50 24.00 34.51 | .49 -1.24 19.85 31.35 | .47 -1.16 18.55 29.92 | .46 -1.12 17.84 29.21"),
        ("tukey-hanning", ".44 -3.70 59.22 28 | .41 -3.17 50.75 26.53 | .40 -3.01 48.16 25.45 | .39 -2.91 46.63 24.95"),
    ],
)
def test_kernel_comparison_over_orders(name, rows):
    for m, printed in enumerate(parsed(rows), 1):
        sequence = theory.optimal_sequence(name, m)
        found, leading = theory.constants(name, sequence), theory.asymptotics(name, sequence, ar1(0.5), 1, bandwidth=1)
        # The last column is headed A_d v^2 but holds 4 A_d v^2.
        assert_allclose([found.variance, found.bias, -leading.bias, leading.variance], printed, atol=0.021)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("bartlett", "0 1.38 | 1.73 5.74 | 15.03 53.82 | 1.21e3 1.38e4"),
        ("smooth", "0 1.96 | 3.10 8.16 | 58.14 76.53 | 2.23e4 1.96e4"),
        ("tukey-hanning", "0 1.66 | 7.93 6.91 | 148.68 64.78 | 5.71e4 1.66e4"),
    ],
)
def test_kernel_comparison_over_dependence(name, rows):
    for phi, printed in zip([0, 0.3, 0.6, 0.9], parsed(rows), strict=True):
        leading = theory.asymptotics(name, theory.optimal_sequence(name, 2), ar1(phi), 1, bandwidth=1)
        assert_allclose([-leading.bias, leading.variance], printed, rtol=5e-3)


@pytest.mark.parametrize("q", [1, 2, 3, 5])
@pytest.mark.parametrize("t", [0.1, 0.25, 1 / 3, 0.4, 0.49])
def test_closed_form_of_kappa_2(q, t):
    printed = (
        78 + 54 * t - 9 * q * t ** (q - 1) + 6 * (6 * q - 17) * t**q
        - 12 * (3 * q**2 - 14 * q + 18) / (q + 1) * t ** (q + 1)
        + q**2 * t ** (2 * q - 2) + 6 * q * (3 - q) * t ** (2 * q - 1) + 6 * (2 * q**2 - 12 * q + 17) * t ** (2 * q)
        - 8 * (q - 1) * (q - 3) * (2 * q - 9) / (2 * q + 1) * t ** (2 * q + 1)
    ) / 210  # fmt: skip
    kernel = theory.centrosymmetrize(theory.kernel("polynomial", q), t0=t)
    assert theory.constants(kernel, [1], differencing="none").variance == pytest.approx(printed, abs=1e-11)


@pytest.mark.parametrize(
    ("join", "rows"),
    [
        ("discontinuous", ".3090 .5 -.8090 | .1942 .2809 .3831 -.8582 | .1409 .1901 .2464 .3099 -.8873"),
        ("continuous", ".2700 .5323 -.8023 | .1768 .2486 .4262 -.8516"),
        ("smooth", ".2803 .5240 -.8043 | .1808 .2572 .4155 -.8535"),
    ],
)
def test_dual_flat_sequences_as_corrected(join, rows):
    for corrected in parsed(rows):
        assert_allclose(theory.optimal_sequence(theory.dual_flat(join=join), len(corrected) - 1), corrected, atol=3e-4)


@pytest.mark.parametrize(
    ("join", "rows"),
    [
        ("continuous", ".1808 .2572 .4155 -.8535 | .1319 .1777 .2269 .3464 -.8829"),
        ("smooth", ".1843 .2640 .4067 -.8550 | .1343 .1809 .2325 .3366 -.8843"),
    ],
)
def test_printed_dual_flat_rows_are_slightly_off_the_optimum(join, rows):
    kernel = theory.dual_flat(join=join)
    for printed in parsed(rows):
        best = theory.constants(kernel, theory.optimal_sequence(kernel, len(printed) - 1)).variance
        assert 1 + 1e-5 < theory.constants(kernel, printed).variance / best < 1.002
