"""The laws of the independent shocks."""

import math
from typing import Any, NamedTuple

from tdfast._support import checks
from tdfast._support.storing import stored


@stored
class Shocks(NamedTuple):
    """A symmetric law in its standard form, which has unit variance only if normal."""

    law: str
    df: float
    variance: float
    fourth_moment: float


def checked_shocks(law: Any, df: Any) -> Shocks:
    """The law that a model's `shocks` and `df` name."""
    if checks.choice("shocks", law, ("normal", "laplace", "t")) != "t":
        if df is not None:
            raise ValueError(f"df must be left out unless shocks is 't', got {df}")
        return Shocks(law, math.inf, *((1.0, 3.0) if law == "normal" else (2.0, 24.0)))
    df = checks.real("df", 5 if df is None else df, 2)
    return Shocks(law, df, df / (df - 2), 3 * df**2 / ((df - 2) * (df - 4)) if df > 4 else math.inf)
