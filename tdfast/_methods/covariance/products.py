"""Lagged products between series, by BLAS, and what is done to the matrices."""

from typing import NamedTuple

import numpy as np

from kernels_jit.records import Floats

_BAND = 64  # times smoothed by one matrix product
_LARGEST_BANDED = 256  # beyond this many lags the FFT smooths faster
_WORST_CONDITION = 1e12


def _smoothed(differences: Floats, weights: Floats) -> Floats:
    """At each time, the sum over lags k of weights[k] times the value k earlier."""
    lags, n = len(weights), differences.shape[1]
    if lags > _LARGEST_BANDED:
        from scipy.signal import oaconvolve

        return np.asarray(oaconvolve(differences, weights[None], axes=1)[:, :n])
    gaps = np.arange(_BAND) - np.arange(1 - lags, _BAND)[:, None]
    band = np.where((gaps >= 0) & (gaps < lags), weights[gaps % lags], 0.0)
    smoothed = np.empty_like(differences)
    for start in range(0, n, _BAND):
        first, stop = max(start + 1 - lags, 0), min(start + _BAND, n)
        part = band[first - start + lags - 1 : stop - start + lags - 1, : stop - start]
        smoothed[:, start:stop] = differences[:, first:stop] @ part
    return smoothed


def _pairwise_half(differences: Floats, weights: Floats) -> Floats:
    """Lag by lag, with each sum over the pairs that are present scaled up to all pairs."""
    present, n = ~np.isnan(differences), differences.shape[1]
    values, half = np.where(present, differences, 0.0), np.zeros((len(differences),) * 2)
    begun = np.logical_or.accumulate(differences != 0, axis=1)
    spans, counts = begun.astype(float), (present & begun).astype(float)
    for k, weight in enumerate(weights):
        sums, pairs, wanted = (rows[:, k:] @ rows[:, : n - k].T for rows in (values, counts, spans))
        half += weight * sums * wanted / np.maximum(pairs, 1)
    return half


def one_sided_products(differences: Floats, weights: Floats) -> Floats:
    """The sum over lags k from 0 of weights[k] times the products of each series with the others k earlier."""
    if np.isnan(differences).any():
        return _pairwise_half(differences, weights)
    return differences @ (differences if len(weights) == 1 and weights[0] == 1 else _smoothed(differences, weights)).T


def nearest_definite(matrix: Floats) -> Floats | None:
    """None if the matrix is positive semi-definite; else one with the same positive diagonal that is."""
    deviations = np.sqrt(np.diag(matrix))
    scales = np.outer(deviations, deviations)
    correlations, slack = matrix / scales, 1e-13 * len(matrix)
    try:
        np.linalg.cholesky(correlations + slack * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlations)
        roots = vectors * np.sqrt(np.maximum(values, 0))
        roots *= (deviations / np.linalg.norm(roots, axis=1))[:, None]
        return np.asarray(roots @ roots.T)
    return None


class VectorFilter(NamedTuple):
    """A VAR(1) without an intercept: its `residuals`, the inverse of I less its matrix, and the series' covariances."""

    residuals: Floats
    matrix: Floats
    inverse: Floats
    covariances: Floats

    def recolour(self, whole: Floats, one_sided: Floats) -> tuple[Floats, Floats]:
        """From the residuals' long-run matrices to the series'."""
        whole, one_sided = (self.inverse @ each @ self.inverse.T for each in (whole, one_sided))
        return (whole + whole.T) / 2, one_sided - self.covariances @ (self.inverse @ self.matrix).T


def fit_vector_filter(values: Floats) -> VectorFilter:
    """By least squares, for centred series in rows. Each is scaled for it, so that their units do not matter."""
    count, n = values.shape
    if n <= 2 * count + 1 or np.isnan(values).any():
        raise ValueError(
            f"prewhiten='var' needs no gaps and more than {2 * count + 1} times, got {np.isfinite(values).all(0).sum()}"
        )
    scales = np.abs(values).max(axis=1, keepdims=True)
    standard = values / scales
    matrix = np.linalg.lstsq(standard[:, :-1].T, standard[:, 1:].T, rcond=None)[0].T
    if count and np.linalg.cond(np.eye(count) - matrix) > _WORST_CONDITION:
        raise ValueError("prewhiten='var' needs series without a unit root, got a singular filter")
    inverse, units = np.linalg.inv(np.eye(count) - matrix), scales / scales.T
    residuals = (standard[:, 1:] - matrix @ standard[:, :-1]) * scales
    return VectorFilter(residuals, matrix * units, inverse * units, values @ values.T / n)
