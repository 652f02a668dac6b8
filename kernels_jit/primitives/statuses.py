"""Statuses in compiled code."""

from kernels_jit.records import OK, has_estimate
from kernels_jit.runtime.compiler import helper

usable = helper(has_estimate)


@helper
def graver(earlier: int, later: int) -> int:
    """One without an estimate outranks the rest, and otherwise the earlier stage's stands."""
    return later if earlier == OK or (usable(earlier) and not usable(later)) else earlier
