"""A noise model: how to draw it, and what is true of it."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from kernels_jit.records import Floats
from kernels_jit.simulation import run_recursion
from tdfast._support import checks
from tdfast._support.storing import stored
from tdfast.simulate._shocks import Shocks
from tdfast.theory._constants import MAX_POWER

MAX_LENGTH = 10**9
_MAX_VALUES = 1 << 32
_BLOCK_VALUES = 1 << 18


@stored
@dataclasses.dataclass(frozen=True)
class Recursion:
    """The terms of `kernels_jit.noise.run_recursion`."""

    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    pairs: tuple[float, ...] = ()
    bilinear: float = 0.0
    arch: float = 0.0

    def run(self, shocks: Floats) -> Floats:
        """The response to time-major shocks."""
        if self == Recursion():
            return shocks
        out = np.empty_like(shocks)
        run_recursion(shocks, np.array(self.ar), np.array(self.ma), np.array(self.pairs), self.bilinear, self.arch, out)
        return out


@stored
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """A stationary noise of mean zero, made by `arma` and its siblings. Its true values come from formulas."""

    _name: str
    _recursion: Recursion
    _shocks: Shocks
    _gamma: Floats  # until it is negligible
    _burn_in: int
    _centre: float = 0.0
    _exponentiated: bool = False

    def __repr__(self) -> str:
        return self._name

    @property
    def long_run_variance(self) -> float:
        """v, the sum of all autocovariances."""
        return max(2 * math.fsum(self._gamma) - float(self._gamma[0]), 0.0)

    def autocovariance(self, max_lag: int) -> Floats:
        """gamma_0..gamma_max_lag."""
        lags = checks.integer("max_lag", max_lag, 0, MAX_LENGTH) + 1
        return np.pad(self._gamma[:lags], (0, max(lags - len(self._gamma), 0)))

    def spectrum(self, frequencies: ArrayLike, p: int = 0) -> Any:
        """f, or f_p, at frequencies in cycles a sample; v_p is 2 pi f_p(0)."""
        lags = np.arange(len(self._gamma), dtype=np.float64)
        terms = lags ** checks.integer("p", p, 0, MAX_POWER) * self._gamma * np.where(lags, 2, 1)
        return chebyshev.chebval(np.cos(2 * np.pi * np.asarray(frequencies, dtype=np.float64)), terms) / (2 * np.pi)

    def sample(self, n: int, replications: int | None = None, *, rng: Any = None) -> Floats:
        """One series of `n` values, or an array of shape (n, replications)."""
        n = checks.integer("n", n, 1, MAX_LENGTH)
        count = 1 if replications is None else checks.integer("replications", replications, 0, _MAX_VALUES // n)
        seed, size, out = checks.seed(rng), self._block_size(n), np.empty((n, count))
        for block, start in enumerate(range(0, count, size)):
            out[:, start : start + size] = self._block(n, min(size, count - start), seed, block)
        return out[:, 0] if replications is None else out

    def _block_size(self, n: int) -> int:
        return max(_BLOCK_VALUES // (n + self._burn_in), 1)

    def _block(self, n: int, count: int, seed: int, block: int) -> Floats:
        """Time-major series from the stream that belongs to this length and block."""
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(n, block)))
        values = self._recursion.run(self._shocks.draw(generator, (n + self._burn_in, count)))[self._burn_in :]
        if self._exponentiated:
            values = np.exp(values / 2)
        return values - self._centre if self._centre else values
