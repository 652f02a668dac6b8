"""Long-run variances and spectra of many time series whose means drift and jump."""

import importlib
from typing import TYPE_CHECKING, Any

import numba as _numba  # noqa: F401  # every estimate needs it: paid for here rather than in the first call

from tdfast._methods import index as _index
from tdfast._run.status import Status as Status
from tdfast._support import old_names as _old_names, storing as _storing
from tdfast._support.alerts import TdfastWarning as TdfastWarning

__version__ = "0.4.0"
_SUBPACKAGES = ("plot", "simulate", "theory")


def _load(name: str) -> Any:
    """Names are imported on first use, so that importing the package costs little more than importing Numba."""
    if name in _SUBPACKAGES:
        return importlib.import_module(f"tdfast.{name}")
    if name.startswith(_storing.PREFIX):
        return _storing.find(name.removeprefix(_storing.PREFIX))
    if home := "tdfast._warming" if name == "precompile" else _index.homes().get(name):
        return globals().setdefault(name, getattr(importlib.import_module(home), name))
    raise AttributeError(f"module 'tdfast' has no attribute {name!r}")


if TYPE_CHECKING:
    from tdfast import plot as plot, simulate as simulate, theory as theory
    from tdfast._methods.table import *  # noqa: F403
    from tdfast._warming import precompile as precompile
else:
    __all__ = sorted([*_index.homes(), *_SUBPACKAGES, "Status", "TdfastWarning", "precompile"])
    __getattr__ = _load

    def __dir__():
        return [*__all__, "__version__"]


_old_names.install()
