"""The named kernels, and the two ways to build more: centrosymmetrization and dual flatness."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from kernels_jit.records import Floats
from tdfast._support import checks
from tdfast._support.storing import stored
from tdfast.theory._kernel import Kernel, UnboundedKernel
from tdfast.theory._pieces import slope_before

KernelLike: TypeAlias = Kernel | str | Callable[[Any], Any]

MAX_KERNEL_ORDER = 14
JOINS = ("smooth", "continuous", "discontinuous")
FAMILIES = (*JOINS, "polynomial")  # these take an order


@stored
def _polynomial(q: int, t: Floats) -> Floats:
    return 1 - t**q


@stored
def _parzen(t: Floats) -> Floats:
    return np.where(t <= 0.5, 1 - 6 * t**2 + 6 * t**3, 2 * (1 - t) ** 3)


@stored
def _tukey_hanning(t: Floats) -> Floats:
    return np.cos(np.pi * t / 2) ** 2


@stored
def _triweight(t: Floats) -> Floats:
    return (1 - t**2) ** 3


@stored
def _quadratic_spectral(t: Floats) -> Floats:
    x = 1.2 * np.pi * t
    far = np.maximum(x, 0.3)  # nearer than that the closed form cancels
    series = sum((-x * x) ** j * (6 * (j + 1) / math.factorial(2 * j + 3)) for j in range(7))
    return np.where(x < 0.3, series, 3 * (np.sin(far) / far - np.cos(far)) / far**2)


# The function, then q, B, q' and B'.
_FIXED: dict[str, tuple[Callable[[Floats], Floats], int, float, int, float | None]] = {
    "bartlett": (functools.partial(_polynomial, 1), 1, -1.0, 1, -1.0),
    "parzen": (_parzen, 2, -6.0, 3, -2.0),
    "tukey-hanning": (_tukey_hanning, 2, -(math.pi**2) / 4, 2, -(math.pi**2) / 4),
    "triweight": (_triweight, 2, -3.0, 3, -8.0),
    "quadratic-spectral": (_quadratic_spectral, 2, -18 * math.pi**2 / 125, 0, None),
}
NAMES = (*FAMILIES, *_FIXED, "dual-flat")


def _declare(name: str, function: Any, *ends: Any, breaks: tuple[float, ...] = ()) -> Kernel:
    kind = UnboundedKernel if name == "quadratic-spectral" else Kernel
    keys = ("origin_exponent", "origin_flatness", "boundary_exponent", "boundary_flatness")
    return kind(function, name=name, breaks=breaks, **dict(zip(keys, ends, strict=True)))


def _bridge(join: str, height: float, slope: float, u: Floats) -> Floats:
    """From `height` at u = -1, with `slope` there if smooth, through (0, 1/2) to its mirror image."""
    drop = 0.5 - height
    if join == "smooth":
        return 0.5 + u * (3 * drop - slope + (slope - drop) * u * u) / 2
    return 0.5 + u * (drop if join == "continuous" else 0.0)


@stored
def _mirrored(base: Kernel, join: str, t0: float, slope: float, t: Floats) -> Floats:
    half_width = 0.5 - t0
    middle = _bridge(join, base(t0), slope * half_width, (t - 0.5) / (half_width or 1))
    return np.where(t < t0, base(t), np.where(1 - t < t0 - 2e-16, 1 - base(1 - t), middle))


def centrosymmetrize(kernel: KernelLike, join: str = "smooth", t0: float | None = None) -> Kernel:
    """Keep a kernel below `t0` and mirror that part about (1/2, 1/2), so that q' = q.

    Parameters
    ----------
    kernel : Kernel, name or callable
    join : {"smooth", "continuous", "discontinuous"}
        Between the two parts: a cubic, a line, or the constant 1/2.
    t0 : float in (0, 1/2], optional
        By default 1/3, or 1/2 for the discontinuous join, as in the paper.

    Examples
    --------
    >>> td.theory.centrosymmetrize("parzen")
    Kernel(parzen with a smooth join, q=2, q'=2)
    """
    base = as_kernel(kernel)
    return _centrosymmetric(base, checks.choice("join", join, JOINS), t0, f"{base.name} with a {join} join")


def _centrosymmetric(base: Kernel, join: str, t0: float | None, name: str) -> Kernel:
    t0 = (0.5 if join == "discontinuous" else 1 / 3) if t0 is None else checks.real("t0", t0)
    if not 0 < t0 <= 0.5:
        raise ValueError(f"t0 must be above 0 and at most 0.5, got {t0}")
    function = functools.partial(_mirrored, base, join, t0, slope_before(base._pieces, t0))
    inner = [point for point in (*base._breaks, t0) if point <= t0]
    end = base.origin_exponent, base.origin_flatness
    return _declare(name, function, *end, *end, breaks=(*inner, *(1 - point for point in inner)))


@stored
def _flat(c1: float, c2: float, join: str, t: Floats) -> Floats:
    middle = _bridge(join, 1.0, 0.0, (2 * t - c1 - c2) / (c2 - c1 or 1))
    return np.where(t < c1, 1.0, np.where(t > c2, 0.0, middle))


def dual_flat(c1: float = 1 / 3, c2: float = 2 / 3, join: str = "smooth") -> Kernel:
    """The kernel that is 1 up to `c1` and 0 from `c2`, for autocovariances that decay geometrically.

    Between them lies a cubic (`join="smooth"`), a line ("continuous") or a step half way ("discontinuous").

    Examples
    --------
    >>> td.theory.dual_flat(0.25, 0.75, "continuous")([0.2, 0.375, 0.8]).tolist()
    [1.0, 0.75, 0.0]
    """
    c1, c2 = checks.real("c1", c1, 0.01, 0.99), checks.real("c2", c2, 0.01, 0.99)
    if c1 > c2:
        raise ValueError(f"c1 must not exceed c2, got {c1} and {c2}")
    if checks.choice("join", join, JOINS) == "discontinuous":
        c1 = c2 = (c1 + c2) / 2
    flat = _declare("dual-flat", functools.partial(_flat, c1, c2, join), math.inf, 0, math.inf, 0, breaks=(c1, c2))
    flat._origin, flat._boundary = flat._origin._replace(flat_width=c1), flat._boundary._replace(flat_width=1 - c2)
    return flat


@functools.cache
def truncated() -> Kernel:
    """The b-dependent estimator's kernel."""
    return dual_flat(0.5, 0.5)


@functools.cache
def _named(name: str, q: int) -> Kernel:
    if name == "polynomial":
        return _declare(name, functools.partial(_polynomial, q), q, -1.0, 1, -float(q))
    if name in JOINS:
        return _centrosymmetric(_named("polynomial", q), name, None, name)
    return dual_flat() if name == "dual-flat" else _declare(name, *_FIXED[name])


def kernel(name: str, q: int = 2) -> Kernel:
    """A built-in kernel.

    Parameters
    ----------
    name : str
        "polynomial" (1 - abs(t)^q); its centrosymmetrizations "smooth", "continuous" and "discontinuous";
        "bartlett", "parzen", "tukey-hanning", "triweight", "dual-flat" or "quadratic-spectral".
    q : int
        The order of the first four.

    Examples
    --------
    >>> td.theory.kernel("polynomial", q=3)
    Kernel(polynomial, q=3, q'=1)
    """
    name = checks.choice("kernel", name, NAMES, "a Kernel")
    q = checks.integer("q", q, 1, MAX_KERNEL_ORDER)
    return _named(name, q) if name in FAMILIES else with_order(_named(name, 2), q)


def with_order(given: Kernel, q: int) -> Kernel:
    """Refuse a `q` that would be ignored."""
    if q not in (2, given.origin_exponent):
        raise ValueError(f"q must be left out for {given!r}, whose order is fixed, got {q}")
    return given


def as_kernel(given: KernelLike) -> Kernel:
    """A Kernel from itself, its name or its function."""
    if isinstance(given, Kernel):
        return given
    return Kernel(given) if callable(given) else kernel(given)
