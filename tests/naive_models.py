"""Slow, obvious twins of the default's numerical pieces. Nothing of ours is imported."""

import numpy as np
from scipy.fft import dct
from scipy.linalg import solve_toeplitz


def cosines(x):
    """The orthonormal cosine transform down the first axis, without the constant."""
    return dct(x, norm="ortho", axis=0)[1:]


def season_by_phase(x, period):
    means = np.array([x[phase::period].mean() for phase in range(period)])
    return (means - means.mean())[np.arange(len(x)) % period]


def season_by_harmonics(x, period, harmonics):
    angles = 2 * np.pi * np.outer(np.arange(len(x)), harmonics) / period
    design = np.hstack([np.cos(angles), np.sin(angles)])
    return design @ np.linalg.lstsq(design, x)[0]


def cosine_products(powers, lags):
    """The lagged products that the squared cosines of a series stand for."""
    n = len(powers) + 1
    return np.cos(np.pi * np.outer(np.arange(lags), np.arange(1, n)) / n) @ powers


def yule_walker(products, order):
    """The whitening filter, and the sum of squares that it leaves."""
    taps = np.r_[1, -solve_toeplitz(products[:order], products[1 : order + 1])] if order else np.ones(1)
    return taps, taps @ products[: order + 1]


def expected_estimate(gamma, bandwidth, kernel, sequence):
    """The tight estimator's mean, for noise with these autocovariances from lag 0."""
    spaced = np.zeros((len(sequence) - 1) * bandwidth + 1)
    spaced[::bandwidth] = sequence
    both = np.convolve(np.r_[gamma[:0:-1], gamma], np.correlate(spaced, spaced, "full"))
    return both @ kernel(np.abs(np.arange(len(both)) - len(both) // 2) / bandwidth)


def pairwise_lrv(x, bandwidth, kernel, sequence):
    m, total = len(sequence) - 1, 0.0
    x = x - np.nanmean(x)
    d = sum(weight * x[(m - j) * bandwidth : len(x) - j * bandwidth] for j, weight in enumerate(sequence))
    for k in range(bandwidth):
        gamma = np.nanmean(d[k:] * d[: len(d) - k]) * (len(d) - k) / len(d)
        total += (2 if k else 1) * kernel(np.array(k / bandwidth)) * gamma
    return total


def corrected_local_linear(n, window):
    """The matrix of 2 m_b - m_{b sqrt 2}, for local linear fits with Gaussian weights."""

    def weights(time, width):
        design = np.column_stack([np.ones(n), np.arange(n) - time])
        weighted = design.T * np.exp(-((design[:, 1] / width) ** 2) / 2)
        return np.linalg.solve(weighted @ design, weighted)[0]

    return np.array([2 * weights(time, window) - weights(time, window * 2**0.5) for time in range(n)])
