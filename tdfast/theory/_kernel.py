"""The lag window."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import Floats
from tdfast._support import checks
from tdfast._support.storing import stored
from tdfast.theory._flatness import describe_end
from tdfast.theory._pieces import approximate


@stored
class Kernel:
    """An even lag window K with K(0) = 1 and K(t) = 0 from abs(t) = 1 on. Call it on numbers or arrays.

    Parameters
    ----------
    function : callable
        K on [0, 1).
    name : str, optional
        Shown in messages and plots.
    origin_exponent, origin_flatness : float, optional
        q and B in K(t) = 1 + B t^q + ...; found numerically if left out. A flat top has q = inf.
    boundary_exponent, boundary_flatness : float, optional
        q' and B' in K(1 - t) = -B' t^q' + ...; likewise.
    breaks : sequence of float, optional
        Jumps and kinks inside (0, 1). Naming them only saves the search.

    Examples
    --------
    >>> biweight = td.theory.Kernel(lambda t: (1 - t**2) ** 2)
    >>> biweight.origin_exponent, biweight.boundary_exponent, round(biweight.boundary_flatness, 4)
    (2, 2, -4.0)
    """

    _bounded = True

    def __init__(
        self,
        function: Callable[[Any], Any],
        *,
        name: str | None = None,
        origin_exponent: float | None = None,
        origin_flatness: float | None = None,
        boundary_exponent: float | None = None,
        boundary_flatness: float | None = None,
        breaks: Sequence[float] = (),
    ) -> None:
        if not callable(function):
            raise TypeError(f"function must be callable, got {function!r}")
        self._function = function
        self._name = name or str(getattr(function, "__name__", "custom"))
        self._breaks = tuple(checks.real("breaks", point, 0, 1) for point in breaks)
        if abs(self(0.0) - 1) > 1e-12:
            raise ValueError(f"kernel must be 1 at 0, got {self(0.0)}")
        self._origin = describe_end("origin", lambda t: self(t) - 1, origin_exponent, origin_flatness)
        self._boundary = describe_end("boundary", lambda t: -self(1 - t), boundary_exponent, boundary_flatness)

    def __call__(self, t: ArrayLike) -> Any:
        distance = np.abs(np.asarray(t, dtype=np.float64))
        inside = distance < (1 if self._bounded else np.inf)
        values = np.where(np.isnan(distance), np.nan, 0.0)
        try:
            values[inside] = self._function(distance[inside])
        except (TypeError, ValueError):  # written for one number at a time
            values[inside] = [self._function(point) for point in distance[inside].tolist()]
        if not np.isfinite(values[inside]).all():
            raise ValueError(f"kernel must be finite, and is not at t = {distance[inside & ~np.isfinite(values)][0]}")
        return values[()]

    def __eq__(self, other: object) -> bool:
        """By value, so that a copy sent to another process finds what was cached there for the last one."""
        return self is other or (isinstance(other, Kernel) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash(vars(self).get("_name"))

    @functools.cached_property
    def _identity(self) -> tuple[Any, ...]:
        return type(self).__name__, self._name, repr((self._origin, self._boundary)), self._pieces.tobytes()

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached identity, whose wording a later release may not share."""
        return {name: value for name, value in vars(self).items() if name != "_identity"}

    def __repr__(self) -> str:
        return f"Kernel({self.name}, q={self.origin_exponent}, q'={self.boundary_exponent})"

    @property
    def name(self) -> str:
        """What messages and plots call it."""
        return self._name

    @property
    def origin_exponent(self) -> float:
        """q, the order of the kernel."""
        return self._origin.exponent

    @property
    def origin_flatness(self) -> float:
        """B."""
        return self._origin.flatness

    @property
    def boundary_exponent(self) -> float:
        """q'. It is 0 where the kernel jumps to zero, or does not end."""
        return self._boundary.exponent

    @property
    def boundary_flatness(self) -> float:
        """B'."""
        return self._boundary.flatness

    @functools.cached_property
    def _pieces(self) -> Floats:
        return approximate(self, self._breaks)


@stored
class UnboundedKernel(Kernel):
    """A kernel that goes on beyond 1, which differencing cannot use."""

    _bounded = False
