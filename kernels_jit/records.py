"""The codes, limits and record layouts that the façade and the loops share."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any

OK, NEGATIVE, FALLBACK, CONSTANT, GAP, INFINITE, ALL_MISSING, TOO_SHORT, OUT_OF_RANGE = range(9)  # by severity
FIXED_RULE, AUTO_RULE, AR1_RULE, NONPARAMETRIC_RULE, CUBE_ROOT_RULE = range(5)
NO_WHITENING, GLOBAL_WHITENING, LOCAL_WHITENING, CHOSEN_WHITENING = range(4)
NO_STATISTIC, KPSS_RAW, KPSS_LEVEL, KPSS_TREND, HONG = range(5)
AUTO_TRIM = -1

MAX_ORDER = 10
MAX_MOMENT = 20
MAX_RULE_BANDWIDTH = 1 << 16
MAX_AR_ORDER = 55
MAX_DEGREE = 48
MAX_JUMPS = 64
TABLED_BANDWIDTHS = 64
OVERLAP_STEPS = 100  # the b-dependent sequences are solved on this many steps of their one parameter
PADDING = 64  # spare values after each buffer: enough for any vector, tile or filter

PLAN = np.dtype(
    [
        *((name, "i8") for name in ("rule", "bandwidth", "least_bandwidth", "least_length", "order", "power")),
        *((name, "i8") for name in ("whitening", "trim", "dependence", "statistic", "rate", "kernel_order")),
        *((name, "f8") for name in ("ratio", "bias", "variance", "least_variance", "flat_width")),
        *((name, "?") for name in ("detrend", "divide_by_n", "omit", "fall_back", "unbounded")),
        *((name, "?") for name in ("pointwise", "integrated", "adaptive_sequence", "for_test")),
        ("deltas", "f8", MAX_ORDER + 1),
        ("sequences", "f8", (OVERLAP_STEPS + 2, MAX_ORDER + 1)),  # row 0, then the b-dependent family
        ("polylogs", "f8", (2, 2 * MAX_MOMENT + 1)),  # Li_{-r} and Li_{-2r} as polynomials in z / (1 - z)
        ("weights", "f8", (TABLED_BANDWIDTHS + 1, TABLED_BANDWIDTHS)),
    ],
    align=True,
)

SUMMARY = np.dtype(
    [
        *((name, "i8") for name in ("status", "nobs", "bandwidth", "jumps", "degree")),
        *((name, "f8") for name in ("whitening", "mean", "statistic")),
    ]
)

# One thread's working state for the series in hand.
STATE = np.dtype(
    [
        *((name, "i8") for name in ("count", "fft_size", "fitted_order", "max_order", "halt", "for_test")),
        *((name, "f8") for name in ("origin", "sum", "scale", "rounding", "innovation", "level", "model_error")),
        *((name, "f8", MAX_AR_ORDER + 1 + PADDING) for name in ("products", "reflections", "filter", "spike", "spare")),
        *(
            (name, "i8")
            for name in (
                "degree",
                "projected_degree",
                "jumps",
                "best_degree",
                "best_jumps",
                "best_is_present",
                "step_is_plain",
            )
        ),
        *((name, "f8") for name in ("best_cost", "best_weakest", "best_squares", "step_score", "degree_score")),
        *((name, "i8") for name in ("next_position", "next_degree")),
        *((name, "i8", MAX_JUMPS) for name in ("positions", "best_positions")),
        *((name, "f8", MAX_JUMPS) for name in ("heights", "best_heights", "strengths", "solution")),
        ("recurrence_length", "i8", 2),
        ("recurrences", "f8", (2, 2, MAX_DEGREE + 3)),
        *((name, "f8", MAX_DEGREE + 1) for name in ("coefficients", "raw_coefficients", "block_coefficients")),
        ("moments", "f8", (MAX_DEGREE + 1) * 16),
        ("blocks", "f8", 128 + PADDING),
        ("tails", "f8", (MAX_JUMPS, MAX_DEGREE + 1)),
        ("factor", "f8", (MAX_JUMPS, MAX_JUMPS)),
    ],
    align=True,
)


def differencing_lag(ratio: float, bandwidth: int) -> int:
    """h = ceil(ratio l), where 1.1 * 10 is 11 despite its rounding."""
    return math.ceil(ratio * bandwidth * (1 - 1e-13))
