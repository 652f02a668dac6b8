"""Checks of arguments. Each error names the argument, the rule and the value."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from kernels_jit.records import Floats

_BOOLEANS = (bool, np.bool_)


def integer(name: str, value: Any, least: int, most: int) -> int:
    """A whole number in a closed range; 16.0 counts as one."""
    if type(value) is not int and (isinstance(value, _BOOLEANS) or not isinstance(value, numbers.Real)):
        raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}")
    number: Any = value
    if not least <= number <= most or number != int(number):
        raise ValueError(f"{name} must be an integer from {least:,} to {most:,}, got {value}")
    return int(number)


def real(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """A number in an open range."""
    if isinstance(value, _BOOLEANS) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    if not above < float(value) < below:
        bounds = [f"{word} {end:g}" for word, end in (("above", above), ("below", below)) if math.isfinite(end)]
        raise ValueError(f"{name} must be a finite number {' and '.join(bounds)}".rstrip() + f", got {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely converts to one."""
    if not isinstance(value, _BOOLEANS):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def choice(name: str, value: Any, allowed: Collection[str], otherwise: str = "") -> str:
    """One of some words; `otherwise` describes what else the caller accepts."""
    if isinstance(value, str) and value in allowed:
        return value
    words = ", ".join(map(repr, allowed)) + (f" or {otherwise}" if otherwise else "")
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {words}, got {reprlib.repr(value)}")


def vector(name: str, value: Any, least: int = 1, most: float = math.inf) -> Floats:
    """A new one-dimensional array of finite numbers; a scalar counts as one of them."""
    try:
        size = 1 if isinstance(value, numbers.Number) else len(value)
        array = np.atleast_1d(value if size <= most else [])
    except (TypeError, ValueError):
        size, array = 1, np.array([None])
    if not least <= size <= most:
        limit = f"at least {least:,}" if size < least else f"at most {most:,}"
        raise ValueError(f"{name} must hold {limit} values, got {size:,}")
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    if not np.isfinite(array).all() or np.ma.is_masked(array):
        raise ValueError(f"{name} must be finite, got {reprlib.repr(value)}")
    return np.array(array, dtype=np.float64)


def seed(rng: Any) -> int:
    """Entropy for many independent streams, drawn from whatever `numpy.random.default_rng` takes."""
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a non-negative seed or a numpy Generator, got {rng!r}") from None
