"""The private modules that pickles of releases up to 0.3.0 name, and that have gone since."""

import importlib
import sys
import types
from typing import Any

_GONE = ("chains", "cross", "estimates", "means", "pieces", "regression", "rolling", "verdicts")


def _public(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(importlib.import_module("tdfast"), name)


def install() -> None:
    """Let each of them be imported, and answer with the package's own classes."""
    for name in (f"tdfast._results.{each}" for each in _GONE):
        module = sys.modules[name] = types.ModuleType(name)
        vars(module)["__getattr__"] = _public
