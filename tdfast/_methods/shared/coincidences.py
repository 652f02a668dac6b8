"""Times at which more series have a step of their own than chance would put together.

If K series have steps at unrelated times, the number that have one in a window of w of the n times is about binomial,
with a chance of w / n times their steps a series. Its tail, times the number of windows, bounds the p-value.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels_jit.records import Floats, Integers

_WIDTHS = (1, 5, 21)  # tall steps are dated exactly, and faint ones are not
_LEAST_EXCESS = 3.0  # times the expected count: among very many series, false steps are not quite even in time
_NEARBY = 0.1  # of the length, on each side, from which a local rate is taken
_SHARP = 2  # the width of the interval of a step that is dated well
_MISDATED = 3  # times the width of a step's 95% interval


class Steps(NamedTuple):
    """The steps that series have of their own, with the `widths` of the intervals for their times."""

    owners: Integers
    places: Integers
    widths: Integers
    sizes: Floats
    errors: Floats


def near(steps: Steps, place: int, free: Any) -> Integers:
    """Of the steps that are still `free`, each series' nearest to a place, if that may well be its true time."""
    distances = np.abs(steps.places - place)
    close = np.flatnonzero(free & (distances <= _MISDATED * steps.widths + 1))
    close = close[np.argsort(distances[close], kind="stable")]
    return np.asarray(close[np.unique(steps.owners[close], return_index=True)[1]])


def astray(steps: Steps, places: list[int], length: int) -> Any:
    """Which may be one of these changes, misdated. Among very many series they would pass for further changes."""
    distances = np.abs(steps.places[:, None] - np.array(places)).min(axis=1, initial=length)
    return (distances <= _NEARBY * length) & (steps.widths > _SHARP)


def _in_windows(counts: Any, width: int) -> Any:
    """The sum over the window that is centred on each time."""
    sums = np.r_[0, np.cumsum(counts)]
    times = np.arange(len(counts))
    return sums[np.minimum(times + width // 2 + 1, len(counts))] - sums[np.maximum(times - width // 2, 0)]


def _likeliest(steps: Steps, free: Any, length: int, width: int) -> tuple[int, float]:
    """The middle of the window with the least p-value, and that."""
    from scipy.special import bdtrc

    owners = steps.owners[free]
    places = steps.places[free]
    series = len(np.unique(owners))
    repeated = np.r_[False, (np.diff(owners) == 0) & (np.diff(places) < width)]  # a series counts once in a window
    counts = np.bincount(places[~repeated[: len(places)]], minlength=length)
    inside = _in_windows(counts, width)
    reach = width + 2 * max(int(_NEARBY * length), width)
    local = (_in_windows(counts, reach) - inside) / np.maximum(_in_windows(np.ones(length), reach) - width, 1)
    expected = width * np.maximum(len(places) / length, local)
    crowded = np.flatnonzero((inside >= 2) & (inside >= _LEAST_EXCESS * expected))
    if not crowded.size:
        return 0, 1.0
    tails = bdtrc(inside[crowded] - 1, series, np.minimum(expected[crowded] / series, 1.0))
    pvalues = tails * length * np.minimum(inside[crowded] / width, 1.0) * len(_WIDTHS)
    best = np.lexsort((-inside[crowded], pvalues))[0]
    return int(crowded[best]), float(pvalues[best])


def coincidences(steps: Steps, length: int, level: float, counted: Any) -> tuple[dict[int, float], Any]:
    """The p-value at each place where the `counted` steps pass the `level`, and which of all are near no such place."""
    found: dict[int, float] = {}
    free = np.ones(len(steps.owners), bool)
    for width in _WIDTHS:
        while True:
            middle, pvalue = _likeliest(steps, free & counted, length, width)
            if pvalue > level:
                break
            members = free & counted & (np.abs(steps.places - middle) <= width // 2)
            place = int(np.quantile(steps.places[members], 0.5, method="lower"))
            free[near(steps, place, free)] = False
            free[members] = False
            counted = counted & ~astray(steps, [place], length)
            if all(abs(place - other) > width // 2 for other in found):
                found[place] = pvalue
    return found, free
