"""A study's estimators and tests, and what one gives for a block of series."""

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
from tdfast.simulate._noise import Noise


class Method(NamedTuple):
    """An estimator or a test. A `batched` one takes a whole block and `axis`. One that is `ours` is tdfast's own."""

    name: Any
    function: Callable[..., Any]
    is_test: bool
    batched: bool
    ours: bool


class Outcomes(NamedTuple):
    """With a row for each replication: the `values`, of which a spectrum has several, and any interval and status.

    A replication that `raised` has NaN, and `error` is the first of those errors.
    """

    values: Floats
    truth: Any
    low: Floats | None
    high: Floats | None
    status: Floats | None
    raised: int
    error: str


def as_method(name: Any, given: Any, is_test: bool) -> Method:
    """From a callable or, for an estimator, the options of `lrv`."""
    function = functools.partial(lrv, **given) if isinstance(given, Mapping) and not is_test else given
    if not callable(function):
        allowed = "callable" if is_test else "callable or lrv's options"
        raise TypeError(f"method {name!r} must be {allowed}, got {given!r}")
    try:
        batched = "axis" in inspect.signature(function).parameters
    except ValueError:
        batched = False
    inner = function.func if isinstance(function, functools.partial) else function
    return Method(name, function, is_test, batched, str(getattr(inner, "__module__", "")).startswith("tdfast."))


def _value(method: Method, result: Any) -> Any:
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


def _results(method: Method, rows: Floats, strict: bool) -> tuple[list[Any], Any, str]:
    """Its results, the rows that gave one, and the first error. A user's method gets copies, which it may write to."""
    kept = np.ones(len(rows), bool)
    if method.batched:
        try:
            return [method.function(rows if method.ours else np.array(rows, order="C"), axis=-1)], kept, ""
        except Exception:  # the rows that cause it are found one by one
            if strict or method.ours:
                raise
    results = []
    error = ""
    for i in range(len(rows)):
        try:
            own = np.array(rows[i])
            results.append(method.function(own[None], axis=-1) if method.batched else method.function(own))
        except Exception as raised:
            if strict or method.ours:
                raise
            kept[i] = False
            error = error or f"{type(raised).__name__}: {raised}"
    return results, kept, error


def outcomes_of(method: Method, noise: Noise, rows: Floats, coverage: float | None, strict: bool) -> Outcomes:
    """An estimator's interval is taken if a `coverage` is given. If `strict`, any error of the user's is raised."""
    results, kept, error = _results(method, rows, strict)
    count = int(kept.sum())
    if not count:
        return Outcomes(np.full((len(rows), 1), np.nan), math.nan, None, None, None, len(rows), error)
    truth = math.nan if method.is_test else _truth(noise, results[0])

    def gathered(parts: list[Any], width: int = np.size(truth)) -> Floats:
        given = np.array(parts, dtype=np.float64)
        if given.size != count * width:
            raise ValueError(f"method {method.name!r} must give one number a series, got {given.size} for {count}")
        if count == len(rows):
            return given.reshape(count, width)
        whole = np.full((len(rows), width), np.nan)
        whole[kept] = given.reshape(count, width)
        return whole

    values = gathered([_value(method, result) for result in results])
    if method.is_test and ((values < 0) | (values > 1)).any():
        raise ValueError(f"test {method.name!r} must give p-values, got {np.nanmin(values):g} to {np.nanmax(values):g}")
    low = high = status = None
    if coverage is not None and not method.is_test and hasattr(results[0], "confidence_interval"):
        bounds = [result.confidence_interval(coverage) for result in results]
        low, high = (gathered([pair[side] for pair in bounds]) for side in (0, 1))
    if hasattr(results[0], "status"):
        status = gathered([result.status for result in results], 1)
    return Outcomes(values, truth, low, high, status, len(rows) - count, error)
