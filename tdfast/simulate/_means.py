"""The paper's mean functions."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdfast._support import checks
from tdfast._support.storing import stored

_MAX_JUMPS = 10**6


@stored
def _mean(name: str, size: float, unit: float, times: ArrayLike) -> Any:
    t = np.asarray(times, dtype=np.float64)
    if name == "D":
        return unit * (np.searchsorted(np.arange(1, size + 1) / (size + 1), t) % 2)
    line, jump = t, 1.0 * (t > 0.5)
    jumps = 0.4 * (t > 0.25) - jump + 0.8 * (t > 0.75)
    return unit * size * {"A": line, "B": jump, "C": line + jump, "E": jumps, "F": t**3 + jumps}[name]


def mean_function(name: str, size: float = 1.0, variance: float = 1.0) -> Callable[[ArrayLike], Any]:
    """One of the paper's means, as a function of t = i / n.

    Parameters
    ----------
    name : {"A", "B", "C", "D", "E", "F"}
        A line; a jump half way; both; `size` jumps that alternate; three jumps; those with a cubic.
    size : float
        The paper's Delta.
    variance : float
        The long-run variance of the noise, whose root is the unit of the mean.

    Examples
    --------
    >>> td.simulate.mean_function("B", 5, variance=4)([0.25, 0.75]).tolist()
    [0.0, 10.0]
    """
    checks.choice("name", name, tuple("ABCDEF"))
    size = checks.integer("size", size, 0, _MAX_JUMPS) if name == "D" else checks.real("size", size)
    return functools.partial(_mean, name, size, math.sqrt(checks.real("variance", variance, 0)))
