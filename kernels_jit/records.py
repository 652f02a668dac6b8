"""The codes, limits and record layouts that the façade and several stages share.

Stages pass a chunk on as rows of sealed values and a `SERIES` record for each row.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.int64]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any

OK, NEGATIVE, FALLBACK, CONSTANT, GAP, INFINITE, ALL_MISSING, TOO_SHORT, OUT_OF_RANGE = range(9)
ADJUSTED, PERSISTENT, UNRESOLVED, MOVING, SUSPECT = range(9, 14)
REFUSE_GAPS, CLOSE_GAPS, KEEP_GAPS = range(3)
FIXED_RULE, AUTO_RULE, AR1_RULE, NONPARAMETRIC_RULE, CUBE_ROOT_RULE, NEWEY_WEST_RULE, ANDREWS_RULE = range(7)
NO_WHITENING, GLOBAL_WHITENING, LOCAL_WHITENING, CHOSEN_WHITENING, VAR_WHITENING = range(5)
AUTO_TRIM = -1

MAX_ORDER = 10
MAX_MOMENT = 20
MAX_RULE_BANDWIDTH = 1 << 16
MAX_TAPS = 48  # of a prewhitening filter
TABLED_BANDWIDTHS = 64
OVERLAP_STEPS = 100  # the b-dependent sequences are solved on this many steps of their one parameter
TINY = 1e-300  # keeps a divisor or a logarithm finite, and is lost beside any real value
HUGE = 1e300
PADDING = 64  # spare values after each buffer: enough for any vector, tile or filter


def layout(whole: str = "", real: str = "", flags: str = "", **others: Any) -> np.dtype[np.void]:
    """A record of named integers, floats and booleans. Each of `others` is a record, or the shape of a float array.

    Those start on cache lines, as a vector that straddles two costs double.
    """
    kinds = {name: kind if isinstance(kind, np.dtype) else np.dtype(("f8", kind)) for name, kind in others.items()}
    for names, kind in ((whole, "i8"), (real, "f8"), (flags, "?")):
        kinds.update(dict.fromkeys(names.split(), np.dtype(kind)))
    sizes = [-(-kind.itemsize // 64) * 64 if name in others else kind.itemsize for name, kind in kinds.items()]
    unit, offsets = 64 if others else 8, np.cumsum([0, *sizes]).tolist()
    shape = {"names": list(kinds), "formats": list(kinds.values()), "offsets": offsets[:-1]}
    return np.dtype({**shape, "itemsize": -(-offsets[-1] // unit) * unit}, align=True)  # type: ignore[call-overload,no-any-return]


# The estimator that the options describe. No loop writes to it.
PLAN = layout(
    whole="rule order power trim dependence gaps whitening least_bandwidth least_length rate kernel_order",
    real="ratio bias variance least_variance flat_width",
    flags="divide_by_n fall_back unbounded pointwise integrated",
    deltas=MAX_ORDER + 1,
    sequences=(OVERLAP_STEPS + 2, MAX_ORDER + 1),  # row 0, then the b-dependent family
    polylogs=(2, 2 * MAX_MOMENT + 1),  # Li_{-r} and Li_{-2r} as polynomials in z / (1 - z)
    weights=(TABLED_BANDWIDTHS + 1, TABLED_BANDWIDTHS),
)

# A row holds `length` values in units of `scale`, of which `missing` are NaN. It began at place `first` of the input,
# where `nobs` values with that `mean` were present; `offset` is the mean less the first of them, in the row's units.
# No value is further than `spread` from that first one, the `origin`.
SERIES = layout(whole="status nobs first length missing", real="mean offset scale rounding origin spread")

# The filter is the sum of taps[j] x[t - j] up to `order`. The estimate from its output is multiplied by `gain`, and
# `variance` is added to its relative variance. White noise of size `dither` is added before the filter.
WHITENING = layout(whole="order", real="gain variance dither", taps=MAX_TAPS)


def has_estimate(status: Any) -> Any:
    """Whether a series goes on to the next stage."""
    return (status < CONSTANT) | (status > OUT_OF_RANGE)


def differencing_lag(ratio: float, bandwidth: int) -> int:
    """h = ceil(ratio l), where 1.1 * 10 is 11 despite its rounding."""
    return math.ceil(ratio * bandwidth * (1 - 1e-13))
