"""The one warning class, raised at the user's own line."""

import inspect
import warnings


class TdfastWarning(UserWarning):
    """Some series have no ordinary estimate, or the options or the times make the estimate doubtful."""

    __module__ = "tdfast"


def warn(message: str) -> None:
    """Warn, naming the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "tdfast":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TdfastWarning, stacklevel=level)
