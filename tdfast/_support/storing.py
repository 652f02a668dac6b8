"""Private classes and functions that end up in pickles. Those name only `tdfast`, so that the code can move."""

import copyreg
import importlib
from typing import Any, TypeVar

PREFIX = "_stored_"
_HOLDERS = (
    "_panel",
    "_results.sample",
    "_methods.mann_kendall.mann_kendall",
    "simulate",
    "theory",
)  # what must be imported for all of them to be known
_Thing = TypeVar("_Thing")
_things: dict[str, Any] = {}


def find(name: str) -> Any:
    """What was stored under a name."""
    if name not in _things:
        for holder in _HOLDERS:
            importlib.import_module(f"tdfast.{holder}")
    if name not in _things:
        raise AttributeError(f"this was stored by a later release, which has {name!r}: upgrade tdfast to open it")
    return _things[name]


def _reduced(instance: Any) -> tuple[Any, ...]:
    _, (kind, *arguments), *others = instance.__reduce_ex__(2)
    return _restore, (kind.__name__, *arguments), *others


def stored(thing: _Thing) -> _Thing:
    """Mark a class or a function. Its name is then part of the format, and must stay."""
    own: Any = thing
    _things[own.__name__] = own
    if isinstance(own, type):
        copyreg.pickle(own, _reduced)
    else:
        own.__module__ = "tdfast"
        own.__qualname__ = PREFIX + own.__name__
    return thing


@stored
def _restore(name: str, *arguments: Any) -> Any:
    kind = find(name)
    return kind.__new__(kind, *arguments)
