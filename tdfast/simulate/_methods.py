"""One block of a study: draw it, apply each method, and keep only moments."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats
from tdfast._methods.spectra.frequencies import scaling_factors
from tdfast._methods.spectra.spectrum import Spectrum
from tdfast._methods.variance import LongRunVariance, lrv
from tdfast._run.threads import one_block
from tdfast.simulate._moments import Moments, moments_of
from tdfast.simulate._noise import Noise


class Method(NamedTuple):
    """An estimator or a test. A `batched` one takes a whole block and `axis`."""

    name: Any
    function: Callable[..., Any]
    is_test: bool
    batched: bool


class Tally(NamedTuple):
    """The moments of errors ("error"), of mean squared errors over a grid ("curve") or of rejections ("test")."""

    kind: str
    moments: Moments


def as_method(name: Any, given: Any, is_test: bool) -> Method:
    """From a callable or, for an estimator, the options of `lrv`."""
    function = functools.partial(lrv, **given) if isinstance(given, Mapping) and not is_test else given
    if not callable(function):
        raise TypeError(
            f"method {name!r} must be callable" + ("" if is_test else " or lrv's options") + f", got {given!r}"
        )
    try:
        batched = "axis" in inspect.signature(function).parameters
    except ValueError:
        batched = False
    return Method(name, function, is_test, batched)


def _outcome(method: Method, result: Any) -> Any:
    if method.is_test:
        return getattr(result, "pvalue", result)
    if hasattr(result, "pvalue"):
        raise TypeError(f"method {method.name!r} is a test: pass it in tests, not in estimators")
    return result.density if isinstance(result, Spectrum) else getattr(result, "estimate", result)


def _truth(noise: Noise, result: Any) -> Any:
    if isinstance(result, Spectrum):
        cycles = result.frequencies / result.fs
        return 2 * math.pi * noise.spectrum(cycles, result.p) * scaling_factors(cycles, result.fs, result.scaling)
    if isinstance(result, LongRunVariance) and result.p:
        return 2 * math.pi * noise.spectrum(0.0, result.p)
    return noise.long_run_variance


def _tally(method: Method, noise: Noise, rows: Floats, level: float) -> Tally:
    results = [method.function(rows, axis=-1)] if method.batched else [method.function(row) for row in rows]
    truth = _truth(noise, results[0])
    outcomes = np.array([_outcome(method, result) for result in results], dtype=np.float64)
    if outcomes.size != len(rows) * np.size(truth):
        raise ValueError(f"method {method.name!r} must give one number a series, got {outcomes.size} for {len(rows)}")
    outcomes = outcomes.reshape(len(rows), -1)
    if method.is_test:
        if ((outcomes < 0) | (outcomes > 1)).any():
            raise ValueError(f"test {method.name!r} must give p-values, got {outcomes.min():g} to {outcomes.max():g}")
        return Tally("test", moments_of(np.where(np.isnan(outcomes), np.nan, outcomes <= level)))
    if outcomes.shape[1] > 1:
        return Tally("curve", moments_of(np.mean((outcomes - truth) ** 2, axis=1)))
    return Tally("error", moments_of(outcomes - truth))


def run_block(
    noise: Noise, means: list[Any], methods: list[Method], level: float, seed: int, n: int, count: int, block: int
) -> list[Tally]:
    """A tally for each mean and method, all on the same noise."""
    draws, times, tallies = noise._block(n, count, seed, block), np.arange(1, n + 1) / n, []
    with one_block():
        for mean in means:
            levels = np.asarray(mean(times) if callable(mean) else mean, dtype=np.float64)
            if levels.shape not in ((), (n,)) or not np.isfinite(levels).all():
                raise ValueError(f"each mean must give one finite value for each of the {n} times, got {levels!r}")
            rows = np.add(draws.T, levels, order="C")
            for method in methods:  # a method of the user's may write to its input
                tallies.append(_tally(method, noise, rows if _is_ours(method) else rows.copy(), level))
    return tallies


def _is_ours(method: Method) -> bool:
    function = method.function.func if isinstance(method.function, functools.partial) else method.function
    return str(getattr(function, "__module__", "")).startswith("tdfast.")
