"""The main job on a simulated panel whose truth is known."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from tdfast import simulate
from tdfast._methods.variance import lrv
from tdfast._run.threads import one_block, worker_count
from tdfast._support.text import aligned

_LENGTH, _EACH, _SIZE, _PERIOD = 1000, 1000, 3, 24
_MEANS = {
    "constant": ("A", 0),
    "trend": ("A", _SIZE),
    "a modest jump": ("B", 1),
    "a tall jump": ("B", _SIZE),
    "curve and 3 tall jumps": ("F", _SIZE),
}
_ESTIMATORS: dict[str, Any] = {
    "default": {},
    "paper, cleaned": {"prewhiten": False},
    "paper": {"bandwidth": 12},
    "classical": {"bandwidth": "newey-west"},
}
_LEGEND = """
default         td.lrv(x): tdfast's own model of the mean, and an average over models of the noise. Cite tdfast.
paper, cleaned  td.lrv(x, prewhiten=False): Wang and Chan's estimator on x less tdfast's fitted mean. Cite both.
paper           td.lrv(x, bandwidth=12): their estimator alone. It is the fastest, and is made for smooth trends and
                modest jumps, as in the first rows. Its formula as printed needs divisor="n". Cite Y. Wang and
                K. W. Chan, "Tight differencing in spectral density estimation with centrosymmetric kernels".
classical       td.lrv(x, bandwidth="newey-west"), which takes the mean to be constant."""


def run_demo(say: Callable[[str], None]) -> None:
    """Print the average estimates beside the truth, and the time they took."""
    noise, times = simulate.arma(ar=[0.5]), np.arange(1, _LENGTH + 1) / _LENGTH
    truth = noise.long_run_variance
    means = np.column_stack([simulate.mean_function(*mean, truth)(times) for mean in _MEANS.values()])
    season = _SIZE * truth**0.5 * np.sin(2 * np.pi * np.arange(_LENGTH) / _PERIOD)
    names, means = [*_MEANS, "season and a jump"], np.column_stack([means, season + means[:, 2]])
    x = noise.sample(_LENGTH, _EACH * len(names), rng=0) + np.repeat(means, _EACH, axis=1)
    averages, seconds, workers = [], [], worker_count(None)
    with one_block():
        for options in _ESTIMATORS.values():
            lrv(x[:, :2], workers=workers, **options)  # compiles
            start = time.perf_counter()
            estimates = lrv(x, workers=workers, **options).estimate
            seconds.append(time.perf_counter() - start)
            averages.append(estimates.reshape(len(names), _EACH).mean(axis=1).tolist())
    say(f"Average long-run variance of {x.shape[1]:,} AR(1) series of {_LENGTH:,} points, by their mean:\n")
    say(aligned(["mean", "truth", *_ESTIMATORS], zip(names, [truth] * len(names), *averages, strict=True), digits=4))
    say("\nTime: " + "; ".join(f"{name} {1000 * s:.0f} ms" for name, s in zip(_ESTIMATORS, seconds, strict=True)))
    say(_LEGEND)
