"""A trend and seasons in true time, by least squares, for series that share their times and their gaps.

    x_i = level between steps + F(t_i) + sum over periods P and harmonics h of (a cos + b sin)(2 pi h t_i / P) + u_i

F is a polynomial. Each period in turn keeps its first so many harmonics, by a penalised likelihood of what the others
leave. The noise is taken for an AR(1) in the order of the rows, so an orthonormal column whose first autocorrelation is
r has a coordinate of variance sigma^2 (1 - rho^2) / (1 + rho^2 - 2 rho r).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from kernels_jit.records import TINY, Floats, Integers

_VALUES_PER_DEGREE = 30
_VALUES_PER_HARMONIC = 8
_MOST_HARMONICS = 48  # of a named period; one that is only looked for gets half
_MOST_CELLS = 1 << 24  # of the design
_ALIASED = 0.02  # the root mean square of what a wave adds to the columns before it, below which it is left out
_SWEEPS = 4  # over the periods, in which a strong one takes back what a weak one had borrowed
_COLUMN_PENALTY = 3.0  # a little above Akaike's, as the best of many lengths is taken


class Terms(NamedTuple):
    """The highest `degree` of the trend, and the `periods`, which are always fitted if they were `named`."""

    degree: int
    periods: tuple[float, ...]
    named: bool


class TimedMean(NamedTuple):
    """With a row for each series. `jitter` is the trend less its projection on polynomials in the order of the rows.

    A line rises by `slope` in a step of time, and by `row_slope` in a row once jitter and seasons are gone. `stretch`
    is the spread of the times over that of the rows.
    """

    jitter: Floats
    seasonal: Floats
    period: Floats
    slope: Floats
    row_slope: Floats
    stretch: float


def _polynomials(places: Floats, present: Any, degree: int) -> Floats:
    low, high = places[present][[0, -1]]
    return np.asarray(legvander(np.clip(2 * (places - low) / (high - low) - 1, -1, 1), degree))


def _projected(column: Floats, onto: Floats, present: Any) -> Floats:
    return np.asarray(onto @ np.linalg.lstsq(onto[present], column[present], rcond=None)[0])


def _trend(times: Floats, levels: Any, present: Any, degree: int) -> Floats:
    """The line, and then each polynomial less what the levels and the lower degrees explain."""
    trend = _polynomials(times, present, degree)[:, 1:]
    for k in range(1, degree):
        trend[:, k] -= _projected(trend[:, k], np.hstack([levels, trend[:, :k]]), present)
    return trend


def _in_row_order(trend: Floats, places: Floats, present: Any) -> Floats:
    """For each column the nearest polynomial of its own degree in the order of the rows, so a line stays a line."""
    polynomials = _polynomials(places, present, trend.shape[1])
    return np.column_stack([_projected(column, polynomials[:, : k + 2], present) for k, column in enumerate(trend.T)])


def _waves(times: Floats, terms: Terms, count: int) -> tuple[Floats, Integers]:
    """The columns of all harmonics, and the number of the period that each belongs to."""
    size = max(len(terms.periods), 1)
    most = _MOST_HARMONICS if terms.named else _MOST_HARMONICS // 2
    harmonics = max(min(most, count // (_VALUES_PER_HARMONIC * size), _MOST_CELLS // (2 * size * len(times))), 1)
    frequencies = np.outer(1 / np.array(terms.periods), np.arange(1, harmonics + 1)).ravel()
    waves = np.exp(2j * np.pi * np.outer(times, frequencies)).view(np.float64)
    return waves, np.repeat(np.arange(len(terms.periods)), 2 * harmonics)


def _chosen(
    values: Floats, basis: Floats, triangle: Floats, coordinates: Floats, owners: Integers, terms: Terms
) -> tuple[Any, Floats]:
    """Which columns each series keeps, and its strongest period. The columns are the `basis` times the `triangle`."""
    count, size = basis.shape
    residuals = values - coordinates @ basis.T
    squares = np.maximum(np.einsum("st,st->s", residuals, residuals), TINY)[:, None]
    lagged = basis[1:].T @ basis[:-1]
    rho = np.einsum("st,st->s", residuals[:, 1:], residuals[:, :-1])[:, None] / squares
    rho = np.clip(rho + np.trace(lagged) / count, -0.99, 0.99)  # the fit has taken some of it
    innovations = np.maximum(squares / max(count - size, 1) * (1 - rho**2), TINY)

    waving = owners >= 0
    periods = np.unique(owners[waving])
    bases = [np.linalg.qr(triangle[:, owners == number] * waving[:, None])[0] for number in periods]
    fits = np.zeros((len(periods), *coordinates.shape))
    gains = np.full((len(terms.periods) + 1, len(values)), -np.inf)
    kept = np.tile(~waving, (len(values), 1))
    for _ in range(_SWEEPS if len(periods) > 1 else 1):
        for number, own, fit in zip(periods, bases, fits, strict=True):
            shares = (coordinates - fits.sum(axis=0) + fit) @ own
            smoothness = np.einsum("ij,ij->j", own, lagged @ own)
            totals = np.cumsum(shares**2 * (1 + rho**2 - 2 * rho * smoothness) / innovations - _COLUMN_PENALTY, axis=1)
            last = totals.argmax(axis=1) | 1  # a wave needs both its cosine and its sine
            found = terms.named | (totals.max(axis=1) > 2 * math.log(count))
            gains[number + 1] = np.where(found, -number if terms.named else totals.max(axis=1), -np.inf)
            kept[:, owners == number] = (np.arange(own.shape[1]) <= last[:, None]) & found[:, None]
            fit[:] = (shares * kept[:, owners == number]) @ own.T
    return kept, np.array([0.0, *terms.periods])[gains.argmax(axis=0)]


def _coefficients(triangle: Floats, coordinates: Floats, kept: Any) -> Floats:
    """By least squares on the columns that each series keeps."""
    coefficients = np.zeros_like(coordinates)
    patterns, kinds = np.unique(kept, axis=0, return_inverse=True)
    for kind, pattern in enumerate(patterns):
        alike = np.flatnonzero(kinds.ravel() == kind)
        coefficients[np.ix_(alike, pattern)] = coordinates[alike] @ np.linalg.pinv(triangle[:, pattern]).T
    return coefficients


def fit_in_true_time(values: Floats, times: Floats, places: Floats, steps: Any, terms: Terms) -> TimedMean:
    """`values` has a row for each series, with its gaps as NaN. `places` number the rows, and `steps` start at some."""
    present = ~np.isnan(values[0])
    count = int(present.sum())
    degree = min(terms.degree, max(count // _VALUES_PER_DEGREE, 1), len(np.unique(times[present])) - 1)
    levels = np.arange(len(times))[:, None] >= np.r_[0, steps]
    trend = _trend(times, levels, present, max(degree, 1))
    waves, owners = _waves(times, terms, count)
    columns = np.hstack([levels, trend, waves])
    line = levels.shape[1]
    first_wave = line + trend.shape[1]
    owners = np.r_[np.full(first_wave, -1), owners]

    added = np.abs(np.diagonal(np.linalg.qr(columns[present][:, : count - 1], mode="r")))
    usable = np.flatnonzero((np.arange(len(added)) < first_wave) | (added > _ALIASED * math.sqrt(count)))
    columns = columns[:, usable]
    basis, triangle = np.linalg.qr(columns[present])

    centred = values[:, present] - values[:, present][:, :1]
    scales = np.maximum(np.abs(centred).max(axis=1, keepdims=True), TINY)
    centred /= scales
    coordinates = centred @ basis
    kept, periods = _chosen(centred, basis, triangle, coordinates, owners[usable], terms)
    coefficients = _coefficients(triangle, coordinates, kept) * scales

    seasonal = coefficients[:, first_wave:] @ columns[:, first_wave:].T
    seasonal -= seasonal[:, present].mean(axis=1, keepdims=True)
    uneven = trend - _in_row_order(trend, places, present)
    jitter = coefficients[:, line:first_wave] @ uneven.T * (degree > 0)

    rows = places[present] - basis[:, :line] @ (places[present] @ basis[:, :line])
    half_span = np.ptp(times[present]) / 2
    row_slopes = (centred * scales - (seasonal + jitter)[:, present]) @ rows / (rows @ rows)
    stretch = abs(triangle[line, line]) * half_span / math.sqrt(rows @ rows)
    return TimedMean(jitter, seasonal, periods, coefficients[:, line] / half_span, row_slopes, stretch)
