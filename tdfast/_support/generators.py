"""The two sources of random numbers. Each block of a simulation has its own stream, known by a key."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np

from kernels_jit import random
from kernels_jit.records import Floats
from tdfast._support import checks

GeneratorName: TypeAlias = Literal["numpy", "fast"]
LAWS = {"normal": random.NORMAL, "laplace": random.LAPLACE, "t": random.STUDENT}


def checked_generator(name: Any) -> str:
    """One of `GeneratorName`."""
    return checks.choice("generator", name, ("numpy", "fast"))


def numpy_stream(seed: int, key: tuple[int, ...]) -> np.random.Generator:
    """That of a block."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Source:
    """Independent draws for a block, from a `generator`. The fast one has a `state`."""

    def __init__(self, generator: str, seed: int, key: tuple[int, ...]) -> None:
        self.numpy = numpy_stream(seed, key)
        self.state = None
        if generator == "fast":
            words = self.numpy.bit_generator.random_raw(random.STATE_WORDS * random.STREAMS)
            self.state = words.view(np.int64)

    def fill(self, out: Floats, law: str = "normal", df: float = math.inf) -> None:
        """Write draws of a law in its standard form to a contiguous array."""
        if self.state is not None:
            random.fill_draws(self.state, LAWS[law], df, np.empty(2 * random.STREAMS), out.reshape(-1))
        elif law == "normal":
            self.numpy.standard_normal(out=out)
        else:
            out[:] = self.numpy.laplace(size=out.shape) if law == "laplace" else self.numpy.standard_t(df, out.shape)
