"""Compiling ahead of use."""

import warnings
from typing import get_args

import numpy as np

from tdfast import simulate
from tdfast._methods.index import methods
from tdfast._methods.variance import lrv
from tdfast._support.alerts import TdfastWarning
from tdfast._support.generators import GeneratorName


def precompile() -> None:
    """Compile every loop now and cache it on disk, so that no later process has to.

    Run it once when you build a container image, or before you start the workers of a cluster that share a disk. The
    cache lies beside the installed package, or in `NUMBA_CACHE_DIR` if that is set, and may be read-only afterwards. It
    serves one model of CPU.
    """
    x = np.random.default_rng(0).standard_normal((200, 16))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TdfastWarning)
        for method in methods():
            method(x)
            for example in method.examples:
                example(x)
        lrv(x.cumsum(axis=0))  # the advice on flagged series has a loop of its own
        for generator in get_args(GeneratorName):
            simulate.arma([0.5]).sample(10, rng=0, generator=generator)
