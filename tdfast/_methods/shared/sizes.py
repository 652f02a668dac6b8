"""How far each series moved at some given times, by least squares.

A series is taken less its seasons and its steps at other times. Its own smooth trend may have taken up part of a faint
step, so that is put back as far as a cubic can follow it. The steps are then fitted beside a level, a line or a cubic,
whichever Schwarz's criterion prefers.
"""

import math

import numpy as np
from numpy.polynomial.legendre import legvander

from kernels_jit.records import Floats, Integers

_DEGREES = np.array([0, 1, 3])


def _alike(
    values: Floats, trends: Floats, variances: Floats, present: Integers, cuts: Integers
) -> tuple[Floats, Floats]:
    """For series that have the same times `present`, of which so many lie before each change."""
    count = len(present)
    curves = legvander(2 * (present - present[0]) / np.ptp(present) - 1, _DEGREES[-1])
    basis, triangle = np.linalg.qr(np.c_[np.arange(count)[:, None] >= cuts, curves])
    smooth = np.linalg.qr(curves)[0]
    coordinates = values @ basis + trends @ smooth @ (smooth.T @ basis)
    gains = np.cumsum(coordinates[:, len(cuts) :] ** 2, axis=1)[:, _DEGREES] / variances[:, None]
    chosen = _DEGREES[np.argmax(gains - math.log(count) * _DEGREES, axis=1)]
    kept = np.arange(basis.shape[1]) <= len(cuts) + chosen[:, None]
    inverse = np.linalg.pinv(triangle)[: len(cuts)]
    return (coordinates * kept) @ inverse.T, np.sqrt(variances[:, None] * (kept @ inverse.T**2))


def sizes_at(places: Integers, values: Floats, trends: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The sizes and their standard errors, with a row for each series. Both are NaN where it has no value on a side."""
    sizes, errors = np.full((2, len(values), len(places)), np.nan)
    groups: dict[bytes, list[int]] = {}
    patterns = np.packbits(np.isnan(values), axis=1)
    for i in np.flatnonzero(variances > 0).tolist():
        groups.setdefault(patterns[i].tobytes(), []).append(i)
    for series in map(np.array, groups.values()):
        present = np.flatnonzero(~np.isnan(values[series[0]]))
        cuts = np.searchsorted(present, places)
        sides = np.diff(np.r_[0, cuts, len(present)])
        known = np.flatnonzero((sides[:-1] > 0) & (sides[1:] > 0))
        distinct = np.unique(cuts[(cuts > 0) & (cuts < len(present))])
        if known.size and len(present) > len(distinct) + _DEGREES[-1] + 1:
            own = [
                each[series] if len(present) == values.shape[1] else each[np.ix_(series, present)]
                for each in (values, trends)
            ]
            found = _alike(own[0], own[1], variances[series], present, distinct)
            for out, estimates in zip((sizes, errors), found, strict=True):
                out[np.ix_(series, known)] = estimates[:, np.searchsorted(distinct, cuts[known])]
    return sizes, errors
