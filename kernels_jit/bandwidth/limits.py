"""The bandwidths that a rule may choose among."""

from kernels_jit.primitives.filters import lag_for
from kernels_jit.records import MAX_RULE_BANDWIDTH, Record
from kernels_jit.runtime.compiler import helper


@helper
def largest_bandwidth(plan: Record, count: int) -> int:
    """The largest l that a rule may choose: m h + l <= n / 2."""
    bandwidth = min(int(count / (2 + 2 * plan.order * plan.ratio)) + 1, MAX_RULE_BANDWIDTH)
    while bandwidth > 1 and 2 * (plan.order * lag_for(plan.ratio, bandwidth) + bandwidth) > count:
        bandwidth -= 1
    return bandwidth
