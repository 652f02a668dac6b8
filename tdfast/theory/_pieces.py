"""Any kernel as Chebyshev pieces, which compiled loops can evaluate and quadrature can follow."""

import itertools
from collections.abc import Callable, Iterable

import numpy as np
from numpy.polynomial import chebyshev

from kernels_jit.records import Floats

_TERMS = 18
_MOST_PIECES = 4000
_TOLERANCE = 1e-13
_NODES = chebyshev.chebpts1(_TERMS)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))
_CHECKS = np.linspace(0, 1, 67)


def approximate(function: Callable[[Floats], Floats], breaks: Iterable[float]) -> Floats:
    """Cover [0, 1) with rows of: left end, right end, the value at the left end, Chebyshev coefficients.

    Halving finds undeclared jumps and kinks to the last bit.
    """
    pending = list(itertools.pairwise(sorted({0.0, 0.5, 1.0, *breaks})))
    rows = []
    while pending:
        left, right = pending.pop()
        width = right - left
        inner = np.nextafter(left, 1), np.nextafter(right, 0)
        coefficients = _FIT @ function(np.clip(left + (_NODES + 1) * width / 2, *inner))
        points = np.clip(left + _CHECKS * width, *inner)
        error = np.abs(chebyshev.chebval(2 * (points - left) / width - 1, coefficients) - function(points)).max()
        if error > _TOLERANCE and inner[0] < right and width > 1e-20:
            pending += [(left, left + width / 2), (left + width / 2, right)]
        else:
            rows.append([left, right, function(np.array([left]))[0], *coefficients])
        if len(rows) > _MOST_PIECES:
            raise ValueError("kernel must be smooth, to double precision, between a few jumps and kinks")
    return np.array(sorted(rows))


def slope_before(pieces: Floats, t: float) -> float:
    """The derivative at `t`, from the left."""
    # The slivers that close in on a kink are too narrow to differentiate.
    left, right, _, *coefficients = pieces[(pieces[:, 0] < t) & (pieces[:, 1] - pieces[:, 0] > 1e-6)][-1]
    x = min(2 * (t - left) / (right - left) - 1, 1.0)
    return float(chebyshev.chebval(x, chebyshev.chebder(coefficients)) * 2 / (right - left))
