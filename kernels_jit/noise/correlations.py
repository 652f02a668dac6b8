"""The autocorrelations of a `NOISE_MODEL`."""

from kernels_jit.records import MAX_TAPS, Floats, Record
from kernels_jit.runtime.compiler import helper

_NEGLIGIBLE = 1e-5


@helper
def model_autocorrelations(model: Record, limit: int, filters: Floats, out: Floats) -> int:
    """Write them until they die out, at most `limit`, and return their count. `filters` needs MAX_TAPS^2 values."""
    order, zero = model.order, model.zero
    for j in range(order + 1):
        filters[order * MAX_TAPS + j] = model.taps[j]
    for m in range(order, 1, -1):  # Levinson's recursion backwards gives the best filter of each lower order
        top = filters[m * MAX_TAPS + m]
        for j in range(m):
            lower = filters[m * MAX_TAPS + j] - top * filters[m * MAX_TAPS + m - j]
            filters[(m - 1) * MAX_TAPS + j] = lower / max(1 - top * top, 1e-14)
    out[0], quiet, count = 1.0, 0, 1
    while count <= limit and quiet <= order + 1:
        m, value = min(count, order), 0.0
        for j in range(1, m + 1):
            value -= filters[m * MAX_TAPS + j] * out[count - j]
        out[count], quiet, count = value, quiet + 1 if abs(value) < _NEGLIGIBLE else 0, count + 1
    variance, before = 1 + zero * zero - 2 * zero * out[1], out[1]
    for k in range(count - 1):
        out[k], before = ((1 + zero * zero) * out[k] - zero * (before + out[k + 1])) / variance, out[k]
    return count - 1 if order or zero else 1
