"""Lifelike and real panels, with time down the first axis as the default layout has it."""

import functools
import os

import numpy as np
from statsmodels import datasets

from bench import series, trials

COUNT, LENGTH = 2000, 1000


@functools.cache
def lifelike(noise, mean):
    rng = np.random.default_rng(0)
    return np.ascontiguousarray(series.panel(rng, noise, COUNT, LENGTH) + series.panel(rng, mean, COUNT, LENGTH))


@functools.cache
def stepped():
    """A panel with seasons and steps, and those steps."""
    x, steps = trials.stepped_panel(np.random.default_rng(0), series.short_memory, series.peaked_season, COUNT, LENGTH)
    return np.ascontiguousarray(x), steps


def _windows(values, length, count=400):
    starts = np.linspace(0, len(values) - length, count).astype(int)
    return values[np.arange(length)[:, None] + starts]


@functools.cache
def real():
    """Windows of two series that ship with statsmodels, and each array of the .npz or .npy file that PANELS names.

    That file holds one series a row, padded with NaN.
    """
    weekly = datasets.co2.load_pandas().data["co2"].interpolate().to_numpy()
    monthly = datasets.elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel()
    found = {"CO2, weekly": _windows(weekly, 1000), "sea temperature, monthly": _windows(monthly, 480)}
    if path := os.environ.get("PANELS"):
        arrays = np.load(path)
        arrays = {"your panel": arrays} if isinstance(arrays, np.ndarray) else arrays
        found = {name: np.ascontiguousarray(arrays[name].T, float) for name in arrays} | found
    return found
