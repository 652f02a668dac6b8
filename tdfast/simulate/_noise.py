"""A noise model: how to draw it, and what is true of it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from kernels_jit.primitives.gather import gather_columns
from kernels_jit.random import STREAMS
from kernels_jit.records import Floats
from kernels_jit.simulation import GROUP, draw_rows, run_recursion
from tdfast._panel.arrays import real_array
from tdfast._pipeline.loading import borrowed
from tdfast._run.rows import copy_values, read_only
from tdfast._support import checks
from tdfast._support.generators import LAWS, GeneratorName, Source, checked_generator
from tdfast._support.storing import stored
from tdfast.simulate._shocks import Shocks, checked_shocks
from tdfast.theory._constants import MAX_POWER

MAX_LENGTH = 10**9
_MAX_VALUES = 1 << 32
_BLOCK_VALUES = 1 << 18


@stored
@dataclasses.dataclass(frozen=True)
class Recursion:
    """The terms of `kernels_jit.simulation.run_recursion`."""

    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    pairs: tuple[float, ...] = ()
    bilinear: float = 0.0
    arch: float = 0.0

    def terms(self) -> tuple[Floats, Floats, Floats, float, float]:
        """As the loops take them."""
        return np.array(self.ar), np.array(self.ma), np.array(self.pairs), self.bilinear, self.arch

    def run(self, shocks: Floats, room: Floats) -> Floats:
        """The response to time-major shocks, which is written over them or to the `room`."""
        if self == Recursion():
            return shocks
        out = room if self.ma or self.pairs or self.bilinear or self.arch else shocks
        run_recursion(shocks, *self.terms(), out)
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

    def sample(
        self, n: int, replications: int | None = None, *, rng: Any = None, generator: GeneratorName = "numpy"
    ) -> Floats:
        """One series of `n` values, or an array of shape (n, replications).

        `generator="fast"` gives other draws of the same law, several times as quickly.
        """
        n = checks.integer("n", n, 1, MAX_LENGTH)
        count = 1 if replications is None else checks.integer("replications", replications, 0, _MAX_VALUES // n)
        checked_generator(generator)
        seed = checks.seed(rng)
        size = self._block_size(n, generator)
        out = np.empty((n, count))
        for block, start in enumerate(range(0, count, size)):
            with borrowed("sampled rows", (min(size, count - start), n)) as rows:
                self._fill(rows, Source(generator, seed, (n, block)))
                out[:, start : start + size] = rows.T
        return out[:, 0] if replications is None else out

    def _block_size(self, n: int, generator: str) -> int:
        """Fast draws come in larger blocks, or Python's share of the time would keep the threads waiting."""
        size = max(_BLOCK_VALUES // (n + self._burn_in), 1)
        return size if generator == "numpy" or size < GROUP else 2 * size // GROUP * GROUP

    def _fill(self, rows: Floats, source: Source) -> None:
        """Write a series to each row."""
        count, n = rows.shape
        length = n + self._burn_in
        shocks = self._shocks
        if source.state is None:
            with borrowed("shocks", (length, count)) as drawn, borrowed("responses", (length, count)) as room:
                source.fill(drawn, shocks.law, shocks.df)
                gather_columns(read_only(self._recursion.run(drawn, room)[self._burn_in :]), 0, rows)
        else:
            with borrowed("shocks", (2, length * min(GROUP, count) + 2 * STREAMS)) as scratch:
                terms = self._recursion.terms()
                draw_rows(source.state, LAWS[shocks.law], shocks.df, *terms, self._burn_in, scratch, rows)
        if self._exponentiated:
            np.exp(rows / 2, out=rows)
        if self._centre:
            rows -= self._centre


@stored
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class OwnNoise(Noise):
    """A model of the user's, of which only the long-run variance may be known."""

    _draw: Any = None
    _variance: float = math.nan

    @property
    def long_run_variance(self) -> float:
        """v as it was given, or else NaN."""
        return self._variance

    def autocovariance(self, max_lag: int) -> Floats:
        raise ValueError(f"the autocovariances of {self!r} are not known, as it is a model of your own")

    def spectrum(self, frequencies: ArrayLike, p: int = 0) -> Any:
        raise ValueError(f"the spectrum of {self!r} is not known, as it is a model of your own")

    def _block_size(self, n: int, generator: str) -> int:
        return super()._block_size(n, "numpy")

    def _fill(self, rows: Floats, source: Source) -> None:
        count, n = rows.shape
        values = real_array(self._draw(source.numpy, n, count), "what draw returns")
        if values.shape != (n, count):
            raise ValueError(f"draw must return an array of shape (n, count) = {(n, count)}, got {values.shape}")
        copy_values(rows, values.T)


def noise(draw: Callable[[np.random.Generator, int, int], ArrayLike], long_run_variance: float | None = None) -> Noise:
    """A model of your own, for `study`.

    Parameters
    ----------
    draw : callable
        `draw(rng, n, count)` returns `count` independent series, as an array of shape (n, count). It must take all its
        randomness from `rng`, which is a NumPy Generator under either `generator`, for a seed to fix the study.
    long_run_variance : float, optional
        The true v, which estimators are measured against. Tests need none.

    Examples
    --------
    >>> coins = td.simulate.noise(lambda rng, n, count: rng.choice([-1, 1], (n, count)), long_run_variance=1)
    >>> coins.sample(100, 3, rng=0).shape
    (100, 3)
    """
    if not callable(draw):
        raise TypeError(f"draw must be a function of rng, n and count, got {draw!r}")
    variance = math.nan if long_run_variance is None else checks.real("long_run_variance", long_run_variance)
    if variance < 0:
        raise ValueError(f"long_run_variance must not be negative, got {long_run_variance}")
    name = f"noise({getattr(draw, '__name__', type(draw).__name__)})"
    return OwnNoise(name, Recursion(), checked_shocks("normal", None), np.empty(0), 0, _draw=draw, _variance=variance)
