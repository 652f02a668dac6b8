"""Inputs that several test modules share."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from tdfast._methods.index import methods

_REAL_FILES = Path(__file__).parents[2] / "shared" / "data"
CLASSICAL = {"differencing": "none", "kernel": "bartlett", "bandwidth": 11}
NOISES = {
    "white": ((), ()),
    "AR .5": ((0.5,), ()),
    "AR -.5": ((-0.5,), ()),
    "AR .9": ((0.9,), ()),
    "ARMA11": ((0.6,), (0.6,)),
    "MA -.5": ((), (-0.5,)),
    "MA lag2": ((), (0, 0.8)),
    "ARMA44": ((0.8, -0.6, 0.4, -0.2), (0.7, 0.5, 0.3, 0.1)),
}

unflagged = pytest.mark.filterwarnings("ignore::tdfast.TdfastWarning")


def arma(n, count=None, ar=(0.5,), ma=(), seed=0):
    """Time runs down the first axis. It is drawn without the simulation module."""
    shocks = np.random.default_rng(seed).standard_normal((count or 1, n + 200))
    values = lfilter([1, *ma], [1, *(-a for a in ar)], shocks)[:, 200:].T
    return values if count else values[:, 0].copy()


def true_variance(ar=(), ma=()):
    return ((1 + sum(ma)) / (1 - sum(ar))) ** 2


def times(n):
    return np.arange(1, n + 1)[:, None] / n


def real_file(name):
    """A third-party file that is not distributed with the project."""
    if not (_REAL_FILES / name).exists():
        pytest.skip(f"{name} is not at hand")
    return _REAL_FILES / name


def sea_level():
    table = np.loadtxt(real_file("GMSL_TPJAOS_5.2.txt"), comments="HDR", encoding="latin-1")
    return table[(table[:, 2] >= 2012) & (table[:, 2] < 2024), 11]


def four_means(n):
    """A column each: none, a step, a transient with a season, and a tall wave."""
    t = np.arange(n)
    return np.column_stack([0 * t, 9 * (t > n // 3), 40 * np.exp(-t / 9) + 5 * np.sin(t), 30 * np.sin(9 * t / n)])


def taking(option):
    """The methods that have a result and take an option."""
    return [each for each in methods() if each.result and option in each.options.__annotations__]
