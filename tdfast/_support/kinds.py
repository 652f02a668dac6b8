"""The types of inputs and of result fields, for type checkers and editors.

A result is generic in the types of its fields. Plain arrays give the concrete ones here. A frame, an xarray or a Dask
array gives fields in its own library's containers, which stay untyped.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = "NDArray[Any] | Sequence[float | None] | Sequence[Sequence[float | None]] | Sequence[NDArray[Any]]"
Axis: TypeAlias = int | str
NanPolicy: TypeAlias = Literal["propagate", "raise", "omit", "pairwise"]
Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"

# A scalar for one series, and an array for several.
Reals: TypeAlias = float | NDArray[np.float64]
Wholes: TypeAlias = int | NDArray[np.int64]
Curves: TypeAlias = NDArray[np.float64]

if TYPE_CHECKING:
    import typing_extensions

    Real = typing_extensions.TypeVar("Real", default=Any, covariant=True)
    Whole = typing_extensions.TypeVar("Whole", default=Any, covariant=True)
    Curve = typing_extensions.TypeVar("Curve", default=Any, covariant=True)
else:
    Real, Whole, Curve = TypeVar("Real"), TypeVar("Whole"), TypeVar("Curve")
