"""Difference sequences: the classical ones, and the optimal one for a kernel."""

import functools
import math

import numpy as np
from numpy.polynomial import Polynomial

from kernels_jit.records import MAX_ORDER, OVERLAP_STEPS, Floats
from tdfast._support import checks
from tdfast.theory._constants import MAX_POWER, check_kernel, checked_ratio, kernel_form, variance_form
from tdfast.theory._deltas import autocorrelations, least_spectrum, sequence_from_deltas, standard_form
from tdfast.theory._families import KernelLike, as_kernel
from tdfast.theory._kernel import Kernel


def hall_sequence(order: int) -> Floats:
    """The sequence of Hall, Kay and Titterington, best for independent data and for loose differencing.

    Examples
    --------
    >>> td.theory.hall_sequence(3).round(4).tolist()
    [0.1942, 0.2809, 0.3832, -0.8582]
    """
    m = checks.integer("order", order, 0, MAX_ORDER)
    return sequence_from_deltas([1] + [-1 / (2 * m)] * m) if m else np.ones(1)


def binomial_sequence(order: int) -> Floats:
    """The m-fold first difference, normalised. It cancels polynomials of degree m - 1, at a cost in variance.

    Examples
    --------
    >>> td.theory.binomial_sequence(2).round(4).tolist()
    [0.4082, -0.8165, 0.4082]
    """
    m = checks.integer("order", order, 0, MAX_ORDER)
    return np.array([(-1) ** j * math.comb(m, j) / math.sqrt(math.comb(2 * m, m)) for j in range(m + 1)])


def _least_variance_line(form: Floats) -> tuple[Floats, Floats]:
    """The deltas of least A_d for a given delta_1 are `base + delta_1 * direction`."""
    size = len(form)
    rules = np.vstack([np.eye(size)[:2], np.ones(size)])
    system = np.block([[form / form[0, 0], rules.T], [rules, np.zeros((3, 3))]])
    base, direction = np.linalg.solve(system, np.r_[np.zeros((size, 2)), [[1, 0], [0, 1], [0.5, 0]]])[:size].T
    return base, direction


def _search_sequences(form: Floats, echo: float, weight: float) -> Floats:
    """Minimise over the sequence itself, which keeps the spectrum non-negative."""
    from scipy.optimize import minimize

    def normalised(free: Floats) -> Floats:
        centred: Floats = free - free.mean()
        return centred / np.linalg.norm(centred)

    def criterion(free: Floats) -> float:
        delta = autocorrelations(normalised(free))
        return math.log(delta @ form @ delta) + weight * math.log(abs(1 - echo * delta[1]))

    found = minimize(criterion, hall_sequence(len(form) - 1), jac="3-point", options={"gtol": 1e-9})
    return standard_form(normalised(found.x))


def _solve(form: Floats, echo: float = 0.0, weight: float = 0.0) -> Floats:
    """The sequence that minimises A_d abs(1 - echo delta_1)^weight."""
    if len(form) <= 2:
        return hall_sequence(len(form) - 1)
    base, direction = _least_variance_line(form)
    variance = Polynomial([base @ form @ base, 2 * base @ form @ direction, direction @ form @ direction])
    first = variance.deriv().roots()[0]
    turns = (variance.deriv() * Polynomial([1, -echo]) - variance * (weight * echo)).trim().roots()
    if np.isreal(turns).all():
        first = np.real(turns[np.abs(turns - first).argmin()])
    elif abs(echo) > 1:  # the criterion falls all the way to B_d = 0, where the expansion says nothing
        weight = 0.0
    else:
        return _search_sequences(form, echo, weight)
    delta = base + first * direction
    return sequence_from_deltas(delta) if least_spectrum(delta) > 1e-8 else _search_sequences(form, echo, weight)


@functools.lru_cache(maxsize=256)
def solved_sequence(kernel: Kernel, order: int, ratio: float, p: int) -> Floats:
    """`optimal_sequence` for checked arguments; shared, so not to be written to."""
    if ratio < 1 or ratio >= 2 or order < 2:
        return hall_sequence(order)
    form, q = kernel_form(kernel, order, ratio, p), kernel.origin_exponent
    if ratio == 1 and q == kernel.boundary_exponent < math.inf:
        return _solve(form, kernel.boundary_flatness / kernel.origin_flatness, (1 + 2 * p) / q)
    return _solve(form)


def optimal_sequence(kernel: KernelLike, order: int, *, differencing: str | float = "tight", p: int = 0) -> Floats:
    """The d_0..d_m of least asymptotic mean squared error, whatever the data.

    Under tight differencing with q = q' it minimises (B - delta_1 B')^(2 + 4p) A_d^(2q), and otherwise A_d.
    As in the paper the minimum is the one near Hall's sequence; for p > 0 another lies where B - delta_1 B' vanishes.

    Examples
    --------
    >>> td.theory.optimal_sequence("smooth", 2).round(3).tolist()
    [0.32, 0.49, -0.811]
    """
    window, ratio = as_kernel(kernel), checked_ratio(differencing)
    m, power = checks.integer("order", order, 0, MAX_ORDER), checks.integer("p", p, 0, MAX_POWER)
    check_kernel(window, ratio * m, power)
    return solved_sequence(window, m if ratio else 0, ratio, power).copy()


@functools.cache
def dependent_sequences(order: int) -> Floats:
    """The b-dependent estimator's best sequence for each overlap from -1/2 to 1/2; see `kernels_jit.dependent`."""
    overlaps = np.linspace(-0.5, 0.5, OVERLAP_STEPS + 1)
    return np.array([_solve(variance_form([1, overlap] + [0] * (2 * order - 1))) for overlap in overlaps])
