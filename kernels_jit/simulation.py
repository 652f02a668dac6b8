"""Simulated noise. Recursions run across series, which are the lanes of a time-major block."""

import math

from kernels_jit.records import Floats
from kernels_jit.runtime.compiler import ordinary_loop


@ordinary_loop
def run_recursion(
    shocks: Floats, ar: Floats, ma: Floats, pairs: Floats, bilinear: float, arch: float, out: Floats
) -> None:
    """Write, from a start at zero, with e the shocks and j counted from 1:

    Z_t = sqrt(1 + arch Z_{t-1}^2) e_t + bilinear Z_{t-1} e_{t-1}
          + the sums of ar_j Z_{t-j}, ma_j e_{t-j} and pairs_j e_{t-j} e_{t-j-1}.
    """
    length, lanes = shocks.shape
    for t in range(length):
        now, shock = out[t], shocks[t]
        if t > 0 and (arch != 0 or bilinear != 0):
            last, last_shock = out[t - 1], shocks[t - 1]
            for i in range(lanes):
                now[i] = math.sqrt(1 + arch * last[i] * last[i]) * shock[i] + bilinear * last[i] * last_shock[i]
        else:
            for i in range(lanes):
                now[i] = shock[i]
        for j in range(min(len(ar), t)):
            weight, past = ar[j], out[t - 1 - j]
            for i in range(lanes):
                now[i] += weight * past[i]
        for j in range(min(len(ma), t)):
            weight, past = ma[j], shocks[t - 1 - j]
            for i in range(lanes):
                now[i] += weight * past[i]
        for j in range(min(len(pairs), t - 1)):
            weight, past, older = pairs[j], shocks[t - 1 - j], shocks[t - 2 - j]
            for i in range(lanes):
                now[i] += weight * past[i] * older[i]
