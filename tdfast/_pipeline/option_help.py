"""What `help` says of each option. It is written once, and added to every function that takes the option."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])

_HELP = """
bandwidth : {"auto", "ar1", "nonparametric", "newey-west", "andrews"}, number or array, default "auto"
    The automatic estimator; Wang and Chan's, by one of their two pilots or at l itself; or a classical rule. Weights
    are K(k / l), so L lags are l = L + 1. It may be fractional if nothing is differenced. The classical rules
    difference nothing, and take Bartlett's and the quadratic spectral kernel unless another is named.
differencing : {"tight", "loose", "none"} or float, default "tight"
    The ratio of the differencing lag h to the bandwidth l.
order : int, default 3
    The order m of the differences.
sequence : array_like, optional
    d_0..d_m; by default the optimal one for the kernel, the ratio and p.
kernel : str, Kernel or callable, optional
    See `theory.kernel`. By default "smooth" if tight, else "polynomial".
q : int, default 2
    The kernel's order. Under tight differencing the default kernel has order p + q.
divisor : {"differences", "n"}, default "differences"
    Divide the lagged products by n - m h, or by n as the paper's formula is printed.
trim : int or "auto", default 0
    Set this many of the most extreme differences to zero, half on each side.
max_dependence : int, optional
    Use the paper's estimator for noise that is uncorrelated beyond this lag. It fixes kernel and bandwidth.
detrend : bool or {"steps", "smooth"}, optional
    Remove steps and a smooth trend first, or one of the two. Unless said otherwise above, the automatic estimator
    does. False states that the series is stationary, but for its seasons.
period : "auto", None, float or sequence of float, optional
    A seasonal mean to remove, by its length in observations, such as 12, 365.25 or (24, 168), or from the calendar,
    such as "year" or ["day", "week"]. Unless said otherwise above, the automatic estimator looks for one.
prewhiten : bool or {"global", "local", "var"}, optional
    Take out an AR(1), fitted to the demeaned series, to local differences, or as R's sandwich does. By default the
    automatic estimator fits its own filter; with False it runs the paper's estimator on the cleaned series.
calendar : "auto" or bool, default "auto"
    Where the input has times, sort by them and lay the values on their regular grid, so that an absent row is a gap
    that keeps its place. "auto" does so unless a bandwidth is named. Positions and curves refer to the rows as given.
by : name or list of names, optional
    The columns or index levels that name the series of a long frame.
value : name or list of names, optional
    The column that holds a long frame's values, or the columns to take from a wide one.
time : name, optional
    The column or index level that orders a frame's rows.
"""


def _entries() -> dict[str, str]:
    entries: dict[str, str] = {}
    for line in _HELP.strip().splitlines(keepends=True):
        name = next(reversed(entries)) if line.startswith(" ") else line.partition(" ")[0]
        entries[name] = entries.get(name, "") + line
    return entries


def takes(options: Any, but: str = "") -> Callable[[_Documented], _Documented]:
    """Add the options of a `TypedDict`, `but` for some, to a docstring, after its parameters. Nothing is wrapped."""
    names = options.__annotations__.keys() - set(but.split())
    listed = "".join(entry.rstrip("\n") + "\n" for name, entry in _entries().items() if name in names)

    def document(function: _Documented) -> _Documented:
        text = inspect.cleandoc(function.__doc__ or "")
        following = min(text.find(f"\n{name}\n---") % (len(text) + 1) for name in ("Returns", "Notes", "Examples"))
        function.__doc__ = f"{text[:following]}\nOther Parameters\n----------------\n{listed}{text[following:]}"
        return function

    return document
