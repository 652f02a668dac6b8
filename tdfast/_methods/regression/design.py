"""A regression's design, as an orthonormal basis at the times that a series has.

The regressors are centred if there is a constant, scaled, and made orthogonal in Loewdin's symmetric way. So the basis
does not depend on their order, origins or units, and each vector stays as near to its own regressor as can be.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels_jit.primitives.loading import ROUNDING
from kernels_jit.records import Floats, Integers

_COLLINEAR = 1e-9  # the least singular value of the scaled regressors, below which errors would be mostly rounding
_INVOLVED = 1e-4


class Collinear(ValueError):
    """Its argument lists the coefficients that cannot be told apart."""


class Design(NamedTuple):
    """At some `rows`, which have these `places` in time. The coefficients are `transform` times the coordinates.

    `columns` and `basis` have a row for each coefficient.
    """

    rows: Integers
    places: Integers
    columns: Floats
    basis: Floats
    transform: Floats

    @property
    def span(self) -> int:
        """The number of times from the first to the last."""
        return int(self.places[-1]) + 1

    def spread(self, curves: Floats, spare: int = 0) -> Floats:
        """Curves along the rows, at their places and 0 between them, with so many `spare` zeros after."""
        laid = np.zeros((len(curves), self.span + spare))
        laid[:, self.places if len(self.places) < self.span else slice(self.span)] = curves
        return laid


def make_design(regressors: Floats, constant: bool, rows: Integers, places: Integers) -> Design:
    """From a row for each regressor. Raises `Collinear`."""
    given = regressors[:, rows]
    n, first = len(rows), int(constant)
    sizes = np.abs(given).max(axis=1, initial=0)
    origins = given[:, :1] * constant
    means = (given - origins).mean(axis=1, keepdims=True) * constant
    centred = (given - origins - means) / np.where(sizes > 0, sizes, 1.0)[:, None]
    norms = np.linalg.norm(centred, axis=1)
    if (flat := norms <= ROUNDING * np.sqrt(n)).any():
        raise Collinear([0] * first + (np.flatnonzero(flat) + first).tolist())
    left, values, right = np.linalg.svd(centred / norms[:, None], full_matrices=False)
    # Regressors far from 0 are collinear if they are so up to their own rounding.
    if (weak := values < max(_COLLINEAR, 4 * ROUNDING * np.sqrt(n) / norms.min(initial=np.inf))).any():
        raise Collinear((np.flatnonzero(np.abs(left[:, weak]).max(axis=1) > _INVOLVED) + first).tolist())
    slopes = (left / values) @ left.T / (norms * sizes)[:, None]
    if not constant:
        return Design(rows, places, given, left @ right, slopes)
    transform: Any = np.zeros((len(given) + 1,) * 2)
    transform[1:, 1:] = slopes
    transform[0] = np.r_[n**-0.5, -(origins + means)[:, 0] @ slopes]
    return Design(rows, places, np.r_[np.ones((1, n)), given], np.r_[np.full((1, n), n**-0.5), left @ right], transform)
