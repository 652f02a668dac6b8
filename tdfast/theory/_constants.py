"""What differencing makes of a kernel: the effective kernel, and its bias and variance constants."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from kernels_jit.records import Floats
from tdfast._support import checks
from tdfast._support.alerts import warn
from tdfast._support.storing import stored
from tdfast.theory._deltas import autocorrelations, checked_sequence
from tdfast.theory._families import KernelLike, as_kernel
from tdfast.theory._kernel import Kernel

MAX_POWER = 4
RATIOS = {"tight": 1.0, "loose": 2.0, "none": 0.0}


@stored
@dataclass(frozen=True)
class Constants:
    """The estimator of v_p has bias `bias * v_{p+rate} / l^rate` and variance `4 * variance * v^2 * l^(1+2p) / n`.

    Attributes
    ----------
    variance : float
        A_d.
    bias : float
        B_d.
    rate : float
        The order of the effective kernel; infinite if it is flat, and 0 if the estimator is inconsistent.
    """

    variance: float
    bias: float
    rate: float


def checked_ratio(differencing: Any) -> float:
    """h / l, which is 0 for no differencing."""
    if isinstance(differencing, str) or differencing is None:
        return RATIOS[checks.choice("differencing", differencing, RATIOS, "a ratio above 0")]
    return checks.real("differencing", differencing, 0, 1000)


def checked_design(kernel: KernelLike, sequence: ArrayLike, differencing: Any, p: Any) -> tuple[Kernel, Floats, float]:
    """The kernel, sequence and ratio, checked with one another and with `p`."""
    window, ratio, weights = as_kernel(kernel), checked_ratio(differencing), checked_sequence(sequence)
    if ratio == 0 or len(weights) == 1:
        ratio, weights = 0.0, np.ones(1)
    check_kernel(window, ratio, checks.integer("p", p, 0, MAX_POWER))
    return window, weights, ratio


def check_kernel(kernel: Kernel, ratio: float, p: int) -> None:
    """Refuse the uses of an unbounded kernel that are inconsistent or have infinite variance."""
    if not kernel._bounded and (ratio > 0 or p > 0):
        raise ValueError(f"kernel {kernel.name!r} never reaches zero, so it needs differencing='none' and p=0")


@functools.lru_cache(maxsize=512)
def overlap(kernel: Kernel, shift: float, p: int) -> float:
    """The integral over the line of G(t) G(t - shift), where G(t) = abs(t)^p K(t)."""
    if not kernel._bounded:
        return 1.0  # the quadratic spectral kernel is scaled to this
    if shift >= 2:
        return 0.0
    ends = np.r_[kernel._pieces[:, 1], 0, -kernel._pieces[:, 1]]
    edges = np.unique(np.clip(np.r_[ends, ends + shift], shift - 1, 1))
    nodes, weights = legendre.leggauss(24)
    halves = np.diff(edges)[:, None] / 2
    t = edges[:-1, None] + halves * (nodes + 1)
    return float(np.sum(halves * weights * np.abs(t * (t - shift)) ** p * kernel(t) * kernel(t - shift)))


def variance_form(overlaps: ArrayLike) -> Floats:
    """The matrix Q for which A_d = delta' Q delta, from the overlaps at 0, 1, ..., 2m differencing lags."""
    values = np.asarray(overlaps, dtype=np.float64)
    shifts = np.arange(len(values)) - len(values) // 2
    fold = (np.abs(shifts)[:, None] == np.arange(len(values) // 2 + 1)).astype(float)
    form: Floats = fold.T @ values[np.abs(shifts[:, None] - shifts)] @ fold / 2
    return form


def kernel_form(kernel: Kernel, order: int, ratio: float, p: int) -> Floats:
    """`variance_form` of a kernel."""
    return variance_form([overlap(kernel, ratio * lag, p) for lag in range(2 * order + 1)])


def leading_constants(kernel: Kernel, delta: Floats, ratio: float, p: int) -> Constants:
    """`constants` for checked arguments. An inconsistent design gets the paper's formula and the kernel's order."""
    variance = float(delta @ kernel_form(kernel, len(delta) - 1, ratio, p) @ delta)
    q, bias = kernel.origin_exponent, kernel.origin_flatness
    if ratio != 1 or abs(delta[1]) < 1e-6:
        return Constants(variance, bias, q)
    # Lag k also gets the weight delta_1 (l - k)^p K(1 - k/l), of order l^(p - q').
    echo_rate = kernel.boundary_exponent - (p if kernel.boundary_exponent > p else 0)
    rate = min(q, echo_rate) or q
    return Constants(
        variance, bias * (q == rate) - float(delta[1]) * kernel.boundary_flatness * (echo_rate == rate), rate
    )


def inconsistency(kernel: Kernel, delta: Floats, ratio: float, p: int) -> str | None:
    """Why the estimator does not converge to its target, if it does not."""
    if 0 < ratio < 1:
        return f"differencing={ratio:g} is below 1, so the estimator is inconsistent"
    if ratio == 1 and kernel.boundary_exponent <= p and abs(delta[1]) >= 1e-6:
        return (
            f"the tight estimator with p={p} is inconsistent for {kernel!r}, as its boundary order q' does not "
            f"exceed p: use a centrosymmetric kernel of order {p + 2}, or differencing='loose'"
        )
    return None


def constants(kernel: KernelLike, sequence: ArrayLike, *, differencing: str | float = "tight", p: int = 0) -> Constants:
    """The variance constant A_d, the bias constant B_d, and the rate at which the bias falls.

    Examples
    --------
    >>> found = td.theory.constants("bartlett", td.theory.hall_sequence(1))
    >>> round(found.variance, 4), round(found.bias, 4), found.rate
    (0.3333, -1.5, 1)
    """
    window, weights, ratio = checked_design(kernel, sequence, differencing, p)
    delta = autocorrelations(weights)
    found = leading_constants(window, delta, ratio, int(p))
    if reason := inconsistency(window, delta, ratio, int(p)):
        warn(reason)
        return Constants(found.variance, found.bias, 0)
    return found


@stored
def _effective(kernel: Kernel, delta: Floats, ratio: float, p: int, t: ArrayLike) -> Any:
    shifts = np.arange(1 - len(delta), len(delta))
    points = np.asarray(t, dtype=np.float64)[..., None] + ratio * shifts
    return (np.abs(points) ** p * kernel(points)) @ delta[np.abs(shifts)]


def effective_kernel(
    kernel: KernelLike, sequence: ArrayLike, *, differencing: str | float = "tight", p: int = 0
) -> Callable[[ArrayLike], Any]:
    """K_d, the weight that the noise's autocovariance at lag t l ends up with. For p > 0, that weight over l^p.

    Examples
    --------
    >>> weight = td.theory.effective_kernel("bartlett", td.theory.hall_sequence(1))
    >>> weight([0, 1, 2]).round(6).tolist()
    [1.0, -0.5, 0.0]
    """
    window, weights, ratio = checked_design(kernel, sequence, differencing, p)
    return functools.partial(_effective, window, autocorrelations(weights), ratio, p)
