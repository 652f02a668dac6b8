"""The bandwidths of Newey and West (1994) and of Andrews (1991), as arch and R's sandwich take them."""

import numpy as np

from kernels_jit import records
from kernels_jit.bandwidth.classical import andrews_rows, newey_west_rows
from kernels_jit.records import Floats, Records
from tdfast._pipeline.options import CLASSICAL_KERNELS, Specification

_NARROWEST = 1e-6  # a quadratic spectral window that leaves no weight beyond lag 0


def alphas_of(spec: Specification, values: Floats, series: Records) -> tuple[Floats, Floats]:
    """Each row's alpha, and for Andrews' rule the long-run variance whose square weighs it among others."""
    q, (alphas, variances) = int(spec.kernel.origin_exponent), np.empty((2, len(series)))
    if spec.rule == records.ANDREWS_RULE:
        andrews_rows(values, series, q, np.empty(records.PADDING), alphas, variances)
        return alphas, variances
    whitened, rate = spec.whitening != records.NO_WHITENING, CLASSICAL_KERNELS[spec.kernel.name][1]
    lags = ((3 if whitened else 4) * ((series["length"] + whitened) / 100) ** rate).astype(np.int64)
    newey_west_rows(values, series, q, lags, np.empty(lags.max(initial=0) + records.PADDING), alphas)
    return alphas, variances


def bandwidths_for(spec: Specification, alphas: Floats, lengths: np.ndarray) -> Floats:
    """For series that have these lengths after any prewhitening."""
    whitened = spec.rule == records.NEWEY_WEST_RULE and spec.whitening != records.NO_WHITENING
    constant, q = CLASSICAL_KERNELS[spec.kernel.name][0], spec.kernel.origin_exponent
    widths = constant * (np.nan_to_num(alphas, posinf=1e100) * (lengths + whitened)) ** (1 / (2 * q + 1))
    if whitened and spec.kernel.name == "bartlett":  # sandwich's NeweyWest takes whole lags
        widths = np.floor(widths) + 1
    return np.asarray(np.maximum(np.minimum(widths, lengths - 1), 1.0 if spec.kernel._bounded else _NARROWEST))
