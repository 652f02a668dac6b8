"""Stationary systems that people simulate. Each is `(rng, n, count) -> values`, a run a column, with mean 0."""

import numpy as np
from scipy.signal import lfilter

_WARM_UP = 1000


def _run(step, state, n):
    states = []
    for _ in range(_WARM_UP + n):
        state = step(state)
        states.append(state)
    return np.array(states[_WARM_UP:])


def queue(rng, n, count, load=0.6):
    """The waits of successive customers at one server, with exponential arrivals and services."""

    def step(wait):
        return np.maximum(wait + rng.exponential(load, count) - rng.exponential(1, count), 0)

    return _run(step, np.zeros(count), n) - load**2 / (1 - load)


def metropolis(rng, n, count, width=2.0):
    """A random-walk sampler of Laplace's law."""

    def step(now):
        offer = now + rng.uniform(-width, width, count)
        return np.where(rng.exponential(1, count) > np.abs(offer) - np.abs(now), offer, now)

    return _run(step, rng.laplace(size=count), n)


def switching(rng, n, count, stay=50):
    """Noise around a level that switches between -1 and 1, every `stay` steps on average."""
    flips = (rng.random((n, count)) < 1 / stay).cumsum(axis=0) + rng.integers(2, size=count)
    return 2.0 * (flips % 2) - 1 + 0.5 * rng.standard_normal((n, count))


def delayed(rng, n, count, lag=17):
    """Each value inherits half of that `lag` steps before."""
    shocks = rng.standard_normal((n + _WARM_UP, count))
    return lfilter([1], np.r_[1, np.zeros(lag - 1), -0.5], shocks, axis=0)[_WARM_UP:]


def fractional(rng, n, count, memory=0.3):
    """Fractionally integrated noise, whose correlations fall as lag^(2 memory - 1)."""
    size = 16 * n
    gains = np.abs(2 * np.sin(np.pi * np.maximum(np.fft.rfftfreq(size), 0.25 / size))) ** -memory
    return np.fft.irfft(gains[:, None] * np.fft.rfft(rng.standard_normal((size, count)), axis=0), axis=0)[:n]


SYSTEMS = (queue, metropolis, switching, delayed, fractional)
