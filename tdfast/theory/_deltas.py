"""A difference sequence and its autocorrelations, each from the other."""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from kernels_jit.records import MAX_ORDER, Floats
from tdfast._support import checks

_ROUNDING = 0.01  # what a sequence printed to two or more decimals can be off by


def checked_sequence(sequence: ArrayLike) -> Floats:
    """d_0..d_m with sum 0 and sum of squares 1, or the single 1 that stands for no differencing."""
    given = checks.vector("sequence", sequence, 1, MAX_ORDER + 1)
    centred = given - given.mean() if len(given) > 1 else given
    norm = float(np.linalg.norm(centred))
    if abs(norm - 1) > _ROUNDING or abs((given - centred).sum()) > _ROUNDING:
        raise ValueError(
            f"sequence must sum to 0 and its squares to 1, got {given.sum():.4g} and {given @ given:.4g} "
            f"for {given.tolist()}"
        )
    return centred / norm


def autocorrelations(sequence: Floats) -> Floats:
    """`deltas` of a sequence known to be valid."""
    return np.correlate(sequence, sequence, "full")[len(sequence) - 1 :]


def deltas(sequence: ArrayLike) -> Floats:
    """delta_0..delta_m, the sums of d_j d_{j-s}: all that the asymptotic error depends on.

    Examples
    --------
    >>> td.theory.deltas(td.theory.hall_sequence(2)).round(6).tolist()
    [1.0, -0.25, -0.25]
    """
    return autocorrelations(checked_sequence(sequence))


def _cofactor(delta: Floats) -> Floats:
    """The autocovariances that remain when the spectrum's zero at frequency 0 is divided out."""
    return -np.cumsum(np.cumsum(delta[:0:-1]))[::-1]


def least_spectrum(delta: Floats) -> float:
    """The minimum of that remaining spectrum. Some sequence has these deltas unless it is negative."""
    series = _cofactor(delta) * np.where(np.arange(len(delta) - 1), 2, 1)
    turns = chebyshev.chebroots(chebyshev.chebder(chebyshev.chebtrim(series, 1e-14)))
    return float(chebyshev.chebval(np.r_[-1, 1, np.clip(np.real(turns), -1, 1)], series).min())


def _from_roots(roots: ArrayLike) -> Floats:
    """The sequence whose heaviest entry is last, from all roots but the one at 1, each within the unit circle."""
    sequence = np.array(-np.convolve(np.real(np.poly(np.asarray(roots))), [1, -1])[::-1], dtype=np.float64)
    return sequence / np.linalg.norm(sequence) * (-1 if sequence[0] < -1e-9 else 1)


def standard_form(sequence: Floats) -> Floats:
    """The sequence with the same deltas whose large negative entry is last."""
    found = np.roots(np.cumsum(sequence)[:-1])
    roots = np.pad(np.asarray(found, dtype=complex), (0, len(sequence) - 2 - len(found)))
    return _from_roots(roots / np.maximum(np.abs(roots), 1) ** 2)


def sequence_from_deltas(deltas: ArrayLike) -> Floats:
    """The sequence with given delta_0..delta_m, its large negative entry last.

    Examples
    --------
    >>> td.theory.sequence_from_deltas([1, -0.25, -0.25]).round(4).tolist()
    [0.309, 0.5, -0.809]
    """
    delta = checks.vector("deltas", deltas, 2, MAX_ORDER + 1)
    if abs(delta[0] - 1) > 1e-9 or abs(delta[1:].sum() + 0.5) > 1e-9 or least_spectrum(delta) < -1e-9:
        raise ValueError(
            f"deltas must be 1 and then values that sum to -1/2, with a non-negative spectrum, got {delta.tolist()}"
        )
    cofactor = _cofactor(delta)
    # Each root x of the spectrum in cos(omega) gives the pair z, 1/z. Lifting a spectrum that touches zero
    # moves its double roots off the real line, so that the choice of z stays conjugate.
    series = cofactor * np.where(np.arange(len(cofactor)), 2, 1)
    series[0] += max(1e-13 - least_spectrum(delta), 0.0)
    cosines = np.asarray(chebyshev.chebroots(chebyshev.chebtrim(series, 1e-14)), dtype=complex)
    roots = 1 / (cosines + np.sqrt(cosines - 1) * np.sqrt(cosines + 1))
    return _from_roots(np.r_[roots, np.zeros(len(delta) - 2 - len(roots))])
